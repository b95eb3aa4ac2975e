package main_test

import (
	"context"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"golang.org/x/crypto/bcrypt"
)

func browser(t *testing.T) context.Context {
	options := append(chromedp.DefaultExecAllocatorOptions[:], chromedp.ExecPath(need(t, "chromium", "chromium-browser", "google-chrome")),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("disable-component-update", true), chromedp.Flag("disable-quic", true),
		chromedp.DisableGPU, chromedp.WSURLReadTimeout(time.Minute))
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	ctx, closeTab := chromedp.NewContext(ctx)
	t.Cleanup(closeTab)
	ctx, cancel := context.WithTimeout(ctx, 2*time.Minute)
	t.Cleanup(cancel)
	return ctx
}

func evaluate[T any](ctx context.Context, t *testing.T, script string) T {
	t.Helper()
	v, err := chromedp.Run(ctx, chromedp.Evaluate[T](script))
	check(t, err)
	return v
}

func TestStatusPageInABrowser(t *testing.T) {
	t.Parallel()
	ctx := browser(t)
	check(t, chromedp.Do(ctx))
	p := spawn(t, t.TempDir(), "env", "TMPDIR="+t.TempDir(), "driftcar", "demo", "--web.listen-address=127.0.0.1:0", "--web.enable-lifecycle")
	p.url = p.await(`Status page: (http://\S+)/`)
	const markup = `"><img src=x onerror=document.title=1><b>bold</b>`
	appendTo(t, strings.Replace(p.await(`tailing (\S+)`), ".jsonl", "-more.jsonl", 1),
		fmt.Sprintf(`{"model":%q,"id":"odd","probability":1,"predicted":1}`+"\n<script>document.title=1</script>\n", markup))
	p.await(`webhook received: FIRING\s+classifier_errors\{`)

	check(t, chromedp.Do(ctx, chromedp.EmulateViewport(360, 740), chromedp.Navigate(p.url)))
	first := evaluate[string](ctx, t, `document.querySelector("article").innerText`)
	text := evaluate[string](ctx, t, `document.querySelector("main").innerText`)
	chart := evaluate[[]float64](ctx, t, `(r => [r.width, r.height])(document.querySelector(".firing .chart .level").getBoundingClientRect())`)
	labelled := evaluate[float64](ctx, t, `document.querySelector(".firing .chart .labelled").getBoundingClientRect().width`)
	injected := evaluate[int](ctx, t, `document.querySelectorAll("img, script, h3 b").length`)
	requests := evaluate[int](ctx, t, `performance.getEntriesByType("resource").length`)
	fitsAPhone := evaluate[bool](ctx, t, `document.documentElement.scrollWidth <= 360`)
	if !strings.Contains(first, "model=main-thermometer") || !strings.Contains(first, "Firing") || chart[0] < 200 || chart[1] < 10 {
		t.Errorf("the first series is %q, with a chart of %v", first, chart)
	}
	if labelled <= 0 || labelled >= chart[0] {
		t.Errorf("the labelled line is %v wide, want it to end before the estimate's, which is %v wide", labelled, chart[0])
	}
	if !strings.Contains(text, "model="+markup) || !strings.Contains(text, "<script>document") || injected+requests > 0 || !fitsAPhone {
		t.Errorf("%d injected, %d requests, fits a phone: %v\n%s", injected, requests, fitsAPhone, text)
	}

	// By keyboard: filter, and accept the new rate.
	_, err := chromedp.RunResponse(ctx, chromedp.SendKeys(chromedp.CSS("input[type=search]"), "model=main\r"))
	check(t, err)
	shown := evaluate[int](ctx, t, `document.querySelectorAll(".chart").length`)
	check(t, chromedp.Do(ctx, chromedp.SendKeys(chromedp.CSS(".chart + .legend + .story button"), "\r"), chromedp.WaitReady(chromedp.CSS(".view .warn"))))
	if p.await("accepted as its new baseline"); shown != 1 {
		t.Error(shown, "series pass the filter")
	}
}

// manySeries starts a sidecar with n series, of which the last is firing.
func manySeries(t testing.TB, n int) *process {
	dir, _ := setup(t)
	var text strings.Builder
	for i := range n {
		text.WriteString(strings.ReplaceAll(evenly(40, 20), "m1", fmt.Sprintf("m%05d", i)))
	}
	text.WriteString(strings.ReplaceAll(evenly(100, 1), "m1", fmt.Sprintf("m%05d", n-1)))
	write(t, dir+"/app.log", text.String())
	p := start(t, dir)
	p.awaitCount("errors", 40*n+100)
	return p
}

func TestPagingAndHistoryAcrossARestart(t *testing.T) {
	t.Parallel()
	p := manySeries(t, 45)
	cards := func(path string) []string {
		series, _, _ := strings.Cut(p.get(path), `id="events"`)
		return strings.Split(series, "<article")[1:]
	}
	before := cards("/")
	if len(before) != 20 || !strings.Contains(before[0], "m00044") || len(cards("/?page=99")) != 5 || len(cards("/?q=M0001+errors")) != 10 {
		t.Error(len(before), before[0])
	}
	p.stop()
	if p = start(t, p.cmd.Dir); cards("/")[0] != before[0] {
		t.Errorf("before: %s\nafter: %s", before[0], cards("/")[0])
	}
}

func BenchmarkStatusPage(b *testing.B) {
	p := manySeries(b, 10_000)
	for b.Loop() {
		p.get("/?q=model%3Dm0&page=200")
	}
}

func TestTLSAndBasicAuth(t *testing.T) {
	t.Parallel()
	dir, _ := setup(t)
	donor := httptest.NewTLSServer(http.NotFoundHandler()) // of a certificate for 127.0.0.1
	defer donor.Close()
	key, err := x509.MarshalPKCS8PrivateKey(donor.TLS.Certificates[0].PrivateKey)
	check(t, err)
	hash, err := bcrypt.GenerateFromPassword([]byte("hunter2"), bcrypt.MinCost)
	check(t, err)
	write(t, dir+"/key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	write(t, dir+"/cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: donor.Certificate().Raw})))
	write(t, dir+"/web.yml", fmt.Sprintf("tls_server_config: {cert_file: cert.pem, key_file: key.pem}\nbasic_auth_users: {ops: %q}", hash))
	address := launch(t, dir, "--web.config.file=web.yml").await(listening)
	for prefix, want := range map[string]int{"https://ops:hunter2@": 200, "https://ops:wrong@": 401, "https://": 401, "http://": 400} {
		resp, err := donor.Client().Get(prefix + address + "/metrics")
		check(t, err)
		if resp.Body.Close(); resp.StatusCode != want {
			t.Error(prefix, resp.Status)
		}
	}

	// A polled source is the client side of the same.
	watcher := t.TempDir()
	write(t, watcher+"/config.hcl", fmt.Sprintf(`source "prometheus" "other" {
  url = "https://%s/metrics"
  tls { ca_file = "%s/cert.pem" }
  basic_auth {
    username = "ops"
    password = "hunter2"
  }
}`+"\n", address, dir)+fileSource+errorsMetric)
	start(t, watcher).awaitMetric(1, "driftcar_source_up", `source="other"`)

	write(t, dir+"/web.yml", "tls_server_confg: {}")
	launch(t, dir, "--web.config.file=web.yml").await("--web.config.file: .*\n?.*tls_server_confg")
}
