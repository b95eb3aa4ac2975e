package main_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"net"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlplog/otlploghttp"
	otellog "go.opentelemetry.io/otel/log"
	sdklog "go.opentelemetry.io/otel/sdk/log"
)

func TestPushedInferenceResponseJoinsPostedLabels(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	example := regexp.MustCompile("(?s)## CloudEvents.*?```hcl\n(.*?)```").FindStringSubmatch(read(t, repo+"/docs/push.md"))[1]
	write(t, dir+"/config.hcl", regexp.MustCompile(`:948\d`).ReplaceAllString(example, ":0"))
	p := start(t, dir)
	responses, labels := "http://"+p.await(`source_name=responses address=(\S+)`), "http://"+p.await(`source_name=labels address=(\S+)`)
	const response = `{"model_name": "iris", "id": "r1", "outputs": [{"name": "predict", "shape": [3], "datatype": "INT64", "data": [0, 2, 1]}]}`
	for _, status := range []int{
		postRecords(http.DefaultClient, responses, response, "Content-Type: application/json", "Ce-Specversion: 1.0", "Ce-Id: r1",
			"Ce-Type: org.kubeflow.serving.inference.response", "Ce-Source: http://localhost/", "Ce-Inferenceservicename: iris"),
		postRecords(http.DefaultClient, labels, "request,row,actual\nr1,0,0\nr1,1,1\nr1,2,1\n", "Content-Type: text/csv"),
	} {
		if status != http.StatusOK {
			t.Fatalf("a request got %d, want 200", status)
		}
	}
	if ones := p.awaitCount("classifier_errors", 3); ones != 1 || !strings.Contains(p.get("/metrics"), `service="iris"`) {
		t.Errorf("the series are %+v, want 1 error in 3 with the label service=iris", p.series())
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
