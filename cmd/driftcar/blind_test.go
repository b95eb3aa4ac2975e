package main_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
)

// withAlert returns the errors metric with the given settings in its alert block.
func withAlert(settings string) string {
	return strings.Replace(errorsMetric, "\n}", "\nalert {\n"+settings+"\n}\n}", 1)
}

const blindSoon = `blind_after = "2s"`

type linkedEvent struct{ Type, Kind, Cause, Link, Summary string }

func (p *process) latestEvent() linkedEvent {
	p.t.Helper()
	events := decode[struct{ Events []linkedEvent }](p.t, p.get("/api/v1/events")).Events
	if len(events) == 0 {
		p.t.Fatal("the API lists no event, want at least one")
	}
	return events[len(events)-1]
}

func TestBlindAlertNamesItsCause(t *testing.T) {
	t.Parallel()
	const joined = `
metric "joined" {
  source = "joined"
  extractor "join" {
    truth_source = "truth"
    key          = record.n
    within       = "1h"
    bit          = record.predicted != truth.actual
  }
  alert { ` + blindSoon + ` }
}
`
	cases := []struct{ metric, line, cause, words string }{
		{"silent", "", "source_silent", `Source "silent" has given no record`},
		{"absent", "", "source_failing", `Source "absent" is failing`},
		{"renamed", `{"model":"m1","prediction":"private","actual":"private"}`, "records_skipped", `no field "predicted"`},
		{"filtered", `{"model":"shadow","predicted":"private","actual":"private"}`, "records_filtered", "left out"},
		{"joined", `{"n":1,"predicted":"private"}`, "truth_silent", `truth source "truth" has given no record`},
	}
	dir := t.TempDir()
	config := `source "file" "truth" { paths = ["truth.log"] }` + joined
	write(t, dir+"/truth.log", "")
	for _, c := range cases {
		config += fmt.Sprintf("source \"file\" %q { paths = [\"%[1]s.log\"] }\n", c.metric)
		if c.metric != "joined" {
			config += strings.NewReplacer(`"errors"`, `"`+c.metric+`"`, `"log"`, `"`+c.metric+`"`,
				"bit ", "where = record.model != \"shadow\"\nbit ").Replace(withAlert(blindSoon))
		}
		if c.metric != "absent" {
			write(t, dir+"/"+c.metric+".log", "")
		}
	}
	write(t, dir+"/config.hcl", config+strings.Replace(errorsMetric, `"log"`, `"silent"`, 1))
	p := start(t, dir)
	eventually(t, "all blind alerts", func() bool {
		for _, c := range cases {
			if c.line != "" {
				appendTo(t, dir+"/"+c.metric+".log", c.line+"\n")
			}
		}
		return p.metric("driftcar_blind_alert_firing") >= float64(len(cases))
	})
	got := map[string]linkedEvent{}
	for _, e := range decode[struct{ Events []linkedEvent }](t, p.get("/api/v1/events")).Events {
		got[strings.Fields(e.Summary)[0]] = e
	}
	for _, c := range cases {
		if e := got[c.metric]; e.Kind != "blind" || e.Cause != c.cause || !strings.Contains(e.Summary, c.words) || strings.Contains(e.Summary, "private") {
			t.Errorf("metric %s gave %+v, want a blind alert with cause %s that says %q and quotes no record", c.metric, e, c.cause, c.words)
		}
	}
	if e, fired := got["errors"]; fired {
		t.Errorf("a metric without blind_after gave %+v, want no event", e)
	}
	if n := strings.Count(p.get("/"), "A metric is blind."); n != len(cases) {
		t.Errorf("the status page tells of %d blind metrics, want %d", n, len(cases))
	}
	if page := p.get("/"); !strings.Contains(page, " metrics blind</p>") {
		t.Error("the status page's heading does not count the blind metrics")
	}
}

func TestBlindAlertPagesOnceThroughRestartsAndEdits(t *testing.T) {
	t.Parallel()
	dir, r := t.TempDir(), newReceiver(t)
	configure := func(metric string) { write(t, dir+"/config.hcl", fileSource+metric+webhookBlock(r.URL)) }
	configure(withAlert(blindSoon))
	p := start(t, dir, "--web.enable-lifecycle")
	r.await("firing")
	p.stop()
	p = start(t, dir, "--web.enable-lifecycle")
	configure(strings.Replace(withAlert(blindSoon), "!=", "==", 1))
	p.request(http.MethodPost, "/-/reload", nil)
	if got := p.metric("driftcar_blind_alert_firing"); got != 1 {
		t.Errorf("after a restart and an edit the gauge is %v, want 1", got)
	}
	appendTo(t, dir+"/app.log", newLog(1).next(1, 0)...)
	r.await("firing", "resolved:recovered", "firing")
	configure(errorsMetric)
	p.request(http.MethodPost, "/-/reload", nil)
	r.await("firing", "resolved:recovered", "firing", "resolved:removed")
}

func TestBlindAndRateAlertsAreApartInAlertmanagerAndLinked(t *testing.T) {
	t.Parallel()
	dir, am, messages := t.TempDir(), startAlertmanager(t), make(chan string, 100)
	slack := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		messages <- string(body)
	}))
	t.Cleanup(slack.Close)
	hooks := fmt.Sprintf("webhook \"am\" {\nformat = \"alertmanager\"\nurl = %q\n}\nwebhook \"chat\" {\nformat = \"slack\"\nurl = %q\n}\n", am.url, slack.URL)
	write(t, dir+"/config.hcl", fileSource+withAlert(blindSoon+"\nlabels = { alertname = \"Errors\" }")+hooks)
	const base = "http://127.0.0.1/driftcar/"
	const seriesPage = base + "series?metric=errors&model=a%26b+%3E%7C"
	p, l := start(t, dir, "--web.external-url="+base), newLog(1)
	lines := strings.Join(append(l.next(5000, 0.05), l.next(500, 0.5)...), "")
	appendTo(t, dir+"/app.log", strings.ReplaceAll(lines, "m1", "a&b >|"))

	awaitLinks := func(want map[string]string) {
		t.Helper()
		eventually(t, fmt.Sprint("Alertmanager to hold ", want), func() bool {
			got := map[string]string{}
			for _, a := range decode[[]struct {
				Labels       map[string]string
				GeneratorURL string
			}](t, am.get("/api/v2/alerts")) {
				got[a.Labels["alertname"]] = a.GeneratorURL
			}
			return fmt.Sprint(got) == fmt.Sprint(want)
		})
	}
	awaitLinks(map[string]string{"Errors": seriesPage, "DriftcarBlind": base})
	if e := p.latestEvent(); e.Link != base {
		t.Errorf("the latest event is %+v, want the link %s", e, base)
	}
	markup := "<" + strings.ReplaceAll(seriesPage, "&", "&amp;") + "|Open in driftcar>"
	eventually(t, "a Slack message with "+markup, func() bool {
		return len(messages) > 0 && strings.Contains(fmt.Sprint(decode[any](t, <-messages)), markup)
	})
	write(t, dir+"/next.hcl", fileSource+withAlert(`blind_after = "1h"`)+hooks)
	check(t, os.Rename(dir+"/next.hcl", dir+"/config.hcl"))
	p.await("Reloaded the config")
	appendTo(t, dir+"/app.log", l.next(1, 0)...)
	awaitLinks(map[string]string{"Errors": seriesPage})
}

func TestExternalURLMustBeAPlainAddress(t *testing.T) {
	t.Parallel()
	for _, address := range []string{"127.0.0.1:9479", "http://user:secret@127.0.0.1/", "http://127.0.0.1/?q=1"} {
		dir, _ := setup(t)
		p := launch(t, dir, "--web.external-url="+address)
		p.await("external URL .* must be like")
		if strings.Contains(p.log(), "secret") {
			t.Errorf("refusing %s wrote %q, want no password", address, p.log())
		}
	}
}

func TestBlindAlertNamesADeadPlugin(t *testing.T) {
	t.Parallel()
	dir, r := t.TempDir(), newReceiver(t)
	config := strings.Replace(pluginConfig(t, "faulty", ""), `extractor "p" {}`, "extractor \"p\" {}\nalert { blind_after = \"3s\" }", 1)
	write(t, dir+"/config.hcl", config+webhookBlock(r.URL))
	write(t, dir+"/app.log", "")
	p := start(t, dir)
	appendTo(t, dir+"/app.log", "cat\n")
	p.awaitCount("plugged", 1)
	write(t, dir+"/broken", "")
	appendTo(t, dir+"/app.log", "dog\n")
	r.await("firing")
	if e := p.latestEvent(); e.Cause != "plugin_down" {
		t.Errorf("a plugin that exits on every record gave %+v, want the cause plugin_down", e)
	}
}
