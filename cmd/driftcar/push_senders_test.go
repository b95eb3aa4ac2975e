package main_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploghttp"
	otellog "go.opentelemetry.io/otel/log"
	sdklog "go.opentelemetry.io/otel/sdk/log"
)

// The line is longer than a record may be, and the file ends in the middle of it for a while.
func TestRunAndScanReadTheCollectorsLongLine(t *testing.T) {
	t.Parallel()
	const records = 8192
	logs := make([]string, records)
	for i := range logs {
		logs[i] = fmt.Sprintf(`{"body":{"stringValue":"%0200d"},"attributes":[{"key":"bad","value":{"boolValue":%t}}]}`, i, i%8 == 0)
	}
	line := `{"resourceLogs":[{"resource":{"attributes":[{"key":"app","value":{"stringValue":"model"}}]},"scopeLogs":[{"logRecords":[` +
		strings.Join(logs, ",") + "]}]}]}\n"
	dir := t.TempDir()
	write(t, dir+"/config.hcl", `source "file" "app" { paths = ["otlp.json"] }
metric "pushed" {
  source = "app"
  extractor "expr" { bit = record.bad && record.app == "model" }
}`)
	const firstPart = 6000
	path := write(t, dir+"/otlp.json", line[:strings.Index(line, logs[firstPart])+50])
	p := start(t, dir)
	p.awaitCount("pushed", firstPart)
	p.stop()
	file, err := os.OpenFile(path, os.O_APPEND|os.O_WRONLY, 0)
	check(t, err)
	_, err = file.WriteString(line[strings.Index(line, logs[firstPart])+50:] + line)
	check(t, errors.Join(err, file.Close()))
	if ones := start(t, dir).awaitCount("pushed", 2*records); ones != records/4 {
		t.Errorf("run counted %d ones in two batches, want %d", ones, records/4)
	}
	_, sum := scan(t, dir, "--config.file=config.hcl")
	if got, ones := totals(sum.Series, "pushed"); got != 2*records || ones != records/4 {
		t.Errorf("scan counted %d ones in %d, want %d in %d", ones, got, records/4, 2*records)
	}
}

func TestPushTakesVectorsLargestBatch(t *testing.T) {
	t.Parallel()
	const records, size = 10_000, 1000
	events := make([]string, records)
	for i := range events {
		events[i] = fmt.Sprintf(`{"host":"%0*d","message":"{\"id\":%d,\"bad\":%t}"}`, size-50, 0, i, i%10 == 0)
	}
	p, address := startPush(t, t.TempDir(), "id = record.id")
	for _, body := range []string{"[" + strings.Join(events, ",") + "]", strings.Join(events, "\n")} {
		if status := postRecords(http.DefaultClient, "http://"+address, body); status != http.StatusOK {
			t.Errorf("%d bytes that begin with %.10s got %d, want 200", len(body), body, status)
		}
		if got, ones := totals(p.series(), "pushed"); got != records || ones != records/10 {
			t.Errorf("there are %d ones in %d, want %d in %d", ones, got, records/10, records)
		}
	}
}

func TestPushTakesOpenTelemetrysExporter(t *testing.T) {
	t.Parallel()
	p, address := startPush(t, t.TempDir(), `bearer_token = "right"`)
	for _, compression := range []otlploghttp.Compression{otlploghttp.NoCompression, otlploghttp.GzipCompression} {
		exporter, err := otlploghttp.New(t.Context(), otlploghttp.WithEndpointURL("http://"+address+"/v1/logs"),
			otlploghttp.WithCompression(compression), otlploghttp.WithHeaders(map[string]string{"Authorization": "Bearer right"}))
		check(t, err)
		provider := sdklog.NewLoggerProvider(sdklog.WithProcessor(sdklog.NewBatchProcessor(exporter)))
		for i := range 100 {
			var entry otellog.Record
			entry.AddAttributes(attribute.Bool("bad", i%10 == 0))
			provider.Logger("model").Emit(t.Context(), entry)
		}
		check(t, provider.Shutdown(t.Context()))
	}
	if ones := p.awaitCount("pushed", 200); ones != 20 {
		t.Errorf("the exporter's 200 records gave %d ones, want 20", ones)
	}
}

func TestPushWithClientCertificates(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	public, private, err := ed25519.GenerateKey(rand.Reader)
	check(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	check(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(private)
	check(t, err)
	certificatePEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	write(t, dir+"/cert.pem", string(certificatePEM))
	write(t, dir+"/key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	_, address := startPush(t, dir, "tls {\ncert_file = \"cert.pem\"\nkey_file = \"key.pem\"\nclient_ca_file = \"cert.pem\"\n}")
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(certificatePEM)
	for want, certificates := range map[int][]tls.Certificate{0: nil, 200: {{Certificate: [][]byte{certificate}, PrivateKey: private}}} {
		client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, Certificates: certificates}}}
		if got := postRecords(client, "https://"+address, pushBatch(0, 1)); got != want {
			t.Errorf("a sender with %d certificates got the status %d, want %d", len(certificates), got, want)
		}
	}
}

// Scan does not listen, so the address here is never opened.
func TestScanNeedsNoPushToken(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir+"/config.hcl", pushConfig(":9481", `bearer_token = env("A_TOKEN_THAT_IS_NOT_SET")`))
	_, sum := scan(t, dir, "--config.file=config.hcl", write(t, dir+"/sample.jsonl", pushBatch(0, 100)))
	if got, ones := totals(sum.Series, "pushed"); got != 100 || ones != 10 {
		t.Errorf("scanning a sample gave %d ones in %d, want 10 in 100", ones, got)
	}
}
