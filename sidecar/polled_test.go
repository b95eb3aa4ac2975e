package sidecar_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"
)

const countersConfig = `
source "prometheus" "s" {
  url        = "URL"
  interval   = "1ms"
  body_limit = 1000
}
metric "m" {
  source = "s"
  extractor "counters" {
    ones  = "r_total{code=~'5..'}"
    total = "r_total"
  }
}`

// requests writes a scrape from pairs of a code and a value.
func requests(pairs string) string {
	var text strings.Builder
	for f := strings.Fields(pairs); len(f) > 0; f = f[2:] {
		if f[0] == "start" {
			fmt.Fprintf(&text, "process_start_time_seconds %s\n", f[1])
		} else {
			fmt.Fprintf(&text, "r_total{code=%q} %s\n", f[0], f[1])
		}
	}
	return text.String()
}

func TestCountersAreExact(t *testing.T) {
	for name, c := range map[string]struct {
		polls []string
		want  string // after each
	}{
		"first poll is a starting point":      {[]string{"200 900 500 100", "200 990 500 110"}, "0/0 10/100"},
		"exponents and fractions":             {[]string{"200 1e+06 500 0.5", "200 1.00001e+06 500 1.25", "200 1.00001e+06 500 2"}, "0/0 1/11 2/12"},
		"one of two resets":                   {[]string{"200 1000 404 50 500 5", "200 1100 404 3 500 6"}, "0/0 1/104"},
		"repeated sample":                     {[]string{"200 1 200 5", "200 5 200 7"}, "0/0 0/2"},
		"first error":                         {[]string{"200 1000", "200 1100 500 2"}, "0/0 2/102"},
		"restart":                             {[]string{"200 1000 500 2", "200 10", "200 20 500 3"}, "0/0 0/10 3/23"},
		"restart that overtakes":              {[]string{"start 100 200 10 500 2", "start 160 200 50 500 3"}, "0/0 3/53"},
		"missing for a poll":                  {[]string{"200 1000 500 5", "500 7", "200 1200 500 8"}, "0/0 0/0 3/203"},
		"NaN for a poll":                      {[]string{"200 1000 500 5", "200 1100 500 NaN", "200 1200 500 8"}, "0/0 0/0 3/203"},
		"NaN at first":                        {[]string{"200 1000 500 NaN", "200 1100 500 900", "200 1200 500 901"}, "0/0 0/100 1/201"},
		"one resets while another is missing": {[]string{"200 1000 404 50 500 900", "200 1100 404 3", "200 1200 404 3 500 901"}, "0/0 0/0 1/204"},
		"gone for good":                       {[]string{"200 0 404 9", "200 10", "200 20", "200 30", "200 40", "200 50", "200 60 404 10"}, "0/0 0/0 0/0 0/0 0/40 0/50 0/61"},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, countersConfig)
			var got []string
			for _, poll := range c.polls {
				got = append(got, r.reply(requests(poll)).counts())
			}
			if strings.Join(got, " ") != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

func TestBadRepliesLoseNothing(t *testing.T) {
	r := newRig(t, countersConfig).reply(requests("200 1000 500 10"))
	good := requests("200 1990 500 20")
	for problem, reply := range map[string]http.HandlerFunc{
		"503":       func(w http.ResponseWriter, _ *http.Request) { http.Error(w, good, http.StatusServiceUnavailable) },
		"empty":     body(""),
		"cut short": body(good[:len(good)-2]),
		"format":    body("<html>\n"),
		"limit":     body(good + strings.Repeat("# padding\n", 100)),
		"broke off": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "999")
			fmt.Fprint(w, requests("200 5 500 5"))
		},
		"is cut short": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Type", "application/openmetrics-text")
			fmt.Fprint(w, good) // without # EOF
		},
	} {
		if r.serve(reply); r.counts() != "0/0" || !strings.Contains(r.get("/metrics"), `driftcar_source_up{source="s"} 0`) || !strings.Contains(r.get("/"), problem) {
			t.Errorf("%s: %s", problem, r.counts())
		}
	}
	// The last values are part of the checkpoint.
	r.restart().reply(good + "# EOF\n").want("10/1000")
}

func TestOnesAheadOfTheTotal(t *testing.T) {
	config := strings.NewReplacer(`r_total{code=~'5..'}`, "errors", `"r_total"`, "\"calls\"\nby = { service = \"job\" }").Replace(countersConfig)
	scrape := func(errors, calls int) string {
		return fmt.Sprintf("errors{job=\"a\"} %d\ncalls{job=\"a\"} %d\n", errors, calls)
	}
	r := newRig(t, config).reply(scrape(0, 100)).reply(scrape(3, 101)).want("1/1").restart().reply(scrape(3, 110)).want("3/10")
	// The total shows a restart that the ones alone would not.
	if r.reply(scrape(4, 20)).want("7/30"); !strings.Contains(r.get("/metrics"), `driftcar_ones_total{metric="m",service="a"}`) {
		t.Error(r.get("/metrics"))
	}
}

// matrix answers a range query with one series, which has the same value at each step.
func matrix(labels string, value int) http.HandlerFunc {
	return func(w http.ResponseWriter, req *http.Request) {
		start, _ := time.Parse(time.RFC3339Nano, req.FormValue("start"))
		fmt.Fprintf(w, `{"status":"success","data":{"result":[{"metric":{"__name__":"r_total","job":"j",%s},"values":[[%.3f,"%d"]]}]}}`,
			labels, float64(start.UnixMilli())/1e3, value)
	}
}

func TestRelabelledTargetIsOnlyAStartingPoint(t *testing.T) {
	r := newRig(t, strings.Replace(countersConfig, `"prometheus"`, `"prometheus_query"`, 1))
	// Each selector is one query.
	step := func(labels string, value int) *rig {
		return r.serve(matrix(labels, value)).serve(matrix(labels, value))
	}
	step(`"code":"200"`, 1000)
	step(`"code":"200"`, 1010).want("0/10")
	step(`"code":"200","team":"x"`, 1020)
	for i := range 4 {
		step(`"code":"200","team":"x"`, 1021+i)
	}
	r.want("0/14")
}

func httpConfig(source, extractor string) string {
	return fmt.Sprintf("source \"http\" \"s\" {\nurl = \"URL\"\ninterval = \"1ms\"\n%s\n}\nmetric \"m\" {\nsource = \"s\"\nextractor %s\n}", source, extractor)
}

func TestCumulativeCounts(t *testing.T) {
	r := newRig(t, httpConfig("", `"counts" {
  ones       = record.r["5xx"]
  total      = record.r.total
  key        = record.host
  cumulative = true
}`))
	status := func(host string, ones, total any) string {
		return fmt.Sprintf("{\n \"host\": %q,\n \"r\": {\"5xx\": %v, \"total\": %v}\n}", host, ones, total)
	}
	r.reply(status("a", 10, 1000)).reply(status("b", 0, 5)).want("0/0").reply(status("a", 12, "1.1e3")).want("2/100")
	r.reply(status("a", "null", 1150)).reply(status("a", 13, 1200)[:30]).restart().reply(status("a", 13, 1200)).want("3/200")
	r.reply(status("a", 14, 50)).want("17/250").reply(status("b", 1, 10)).want("18/255")
	r.reply(status("a", 13, 150)).reply(status("a", 15, 250)).want("19/455") // a dip is no reset
}

func TestPlainCounts(t *testing.T) {
	r := newRig(t, httpConfig("", "\"counts\" {\nones = record.bad\ntotal = record.n\n}"))
	r.reply("bad,n\n1,10\n11,10\n-1,10\n0.5,10\n0,0\n2,20\n").want("3/30")
	if !strings.Contains(r.get("/metrics"), `reason="bad_value",source="s"} 3`) {
		t.Error(r.get("/metrics"))
	}
}

// items writes a document whose records have the given n, and are wrong if it is odd.
func items(ns ...int) string {
	var list []string
	for _, n := range ns {
		list = append(list, fmt.Sprintf(`{"n":%d,"second":%d,"wrong":%d}`, n, n/10, n%2))
	}
	return `{"data":{"items":[` + strings.Join(list, ",") + `]}}`
}

func TestOverlappingReplies(t *testing.T) {
	for _, setting := range []string{"id = record.n", "cursor = record.n", "cursor = record.second", "id = record.n\ncursor = record.second"} {
		r := newRig(t, httpConfig("records = \"data.items\"\n"+setting, `"expr" { bit = record.wrong }`))
		r.reply(items(10, 9, 8)).want("1/3").reply(items(10, 9, 8)).reply(items()).reply(items(11, 10, 9)).want("2/4")
		r.reply(items(12, 13)[:60]).restart().reply(items(9, 10, 11, 12, 13, 100)).want("3/7")
		r.reply(`{"data":{"items":[{"wrong":1}]}}`).want("3/7")
	}
}

func TestCursorIsSent(t *testing.T) {
	r := newRig(t, httpConfig("records = \"data.items\"\ncursor = record.n\ncursor_param = \"after\"", `"expr" { bit = record.wrong }`))
	r.reply(items(9, 10)).restart().serve(func(w http.ResponseWriter, req *http.Request) {
		if req.URL.RawQuery == "after=10" {
			fmt.Fprint(w, items(11))
		}
	}).want("2/3")
}

func TestProbe(t *testing.T) {
	r := newRig(t, httpConfig("probe = true", `"expr" { bit = !record.ok && (record.status == 404 || has(record.error)) && record.duration > 0 }`))
	r.reply("fine").serve(http.NotFound).serve(func(http.ResponseWriter, *http.Request) {}).want("1/3")
}
