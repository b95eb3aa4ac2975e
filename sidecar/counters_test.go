package sidecar_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"
)

// badPast is four polls of a service at 1% that has had 200,000 errors. They count 30/3000.
var badPast = []string{
	"start 100 200 800000 500 200000", "start 100 200 800990 500 200010",
	"start 100 200 801980 500 200020", "start 100 200 802970 500 200030",
}

// A doubtCase is what follows badPast.
type doubtCase struct {
	polls  []string
	want   string
	doubts int
}

var doubtCases = map[string]doubtCase{
	"an exporter restarts, and its counters go on": {[]string{"start 160 200 803960 500 200040"}, "40/4000", 0},
	"the errors dip by one":                        {[]string{"200 803960 500 200029", "200 804950 500 200050"}, "50/5000", 0},
	"both dip":                                     {[]string{"200 802900 500 200029", "200 803960 500 200040"}, "40/4000", 0},
	"a true restart":                               {[]string{"start 160 200 1485 500 15", "start 220 200 891 500 9"}, "54/5400", 0},
	"a fall to too much":                           {[]string{"200 300000 500 90000", "200 300990 500 90010"}, "40/4000", 1},
	"zero for one poll":                            {[]string{"200 0 500 0", "200 804950 500 200050", "200 805940 500 200060"}, "40/4000", 1},
	"a surge that goes on":                         {[]string{"200 90802970 500 10200030", "200 180802970 500 20200030"}, "20000030/200003000", 0},
	"a lone leap":                                  {[]string{"200 90802970 500 10200030", "200 90803960 500 10200040"}, "40/4000", 1},
}

func (r *rig) wantDoubts(n int) {
	r.t.Helper()
	_, got, _ := strings.Cut(r.get("/metrics"), `driftcar_input_doubts_total{metric="m"} `)
	if got, _, _ = strings.Cut(got, "\n"); got != fmt.Sprint(n) {
		r.t.Errorf("driftcar_input_doubts_total is %q, want %d", got, n)
	}
}

// steadyPolls makes the time between polls long enough that a busy machine does not multiply it.
var steadyPolls = strings.NewReplacer(`"1ms"`, `"50ms"`)

func TestOnlyKnownGrowthCounts(t *testing.T) {
	for name, c := range doubtCases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, steadyPolls.Replace(countersConfig))
			for _, poll := range append(badPast[:4:4], c.polls...) {
				r.reply(requests(poll))
			}
			r.want(c.want).wantDoubts(c.doubts)
		})
	}
}

func TestOnlyKnownGrowthOfCumulativeCountsCounts(t *testing.T) {
	config := steadyPolls.Replace(httpConfig("", "\"counts\" {\nones = record.bad\ntotal = record.good + record.bad\ncumulative = true\n}"))
	for name, c := range doubtCases {
		if name == "a true restart" {
			c.polls, c.want = c.polls[:1], "45/4500" // a record has no start time to settle the second
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			r := newRig(t, config)
			for _, poll := range append(badPast[:4:4], c.polls...) {
				f := strings.Fields(poll)
				r.reply(fmt.Sprintf(`{"good":%s,"bad":%s}`, f[len(f)-3], f[len(f)-1]))
			}
			r.want(c.want).wantDoubts(c.doubts)
		})
	}
}

func TestAbsentSuccessesAreNotAnOutage(t *testing.T) {
	r := newRig(t, countersConfig)
	for _, poll := range badPast {
		r.reply(requests(poll))
	}
	for i := range 6 {
		r.reply(requests(fmt.Sprint("500 ", 200040+10*i)))
	}
	r.reply(requests("200 809900 500 200100")).reply(requests("200 810890 500 200110")).want("40/4000")
}

func TestBucketsMatchInAnySpelling(t *testing.T) {
	page := func(fast, all int) string {
		return fmt.Sprintf("# TYPE d histogram\nd_bucket{le=\"1\"} %d\nd_bucket{le=\"10\"} %d\nd_bucket{le=\"+Inf\"} %[2]d\nd_count %[2]d\n", fast, all)
	}
	for _, matcher := range []string{"le='1'", "le='1.0'", "le=~'0.5|1'", "le=~'[0-9]'", "le!='10',le!='+Inf'"} {
		t.Run(matcher, func(t *testing.T) {
			config := strings.NewReplacer("r_total{code=~'5..'}", "d_bucket{"+matcher+"}", "r_total", "d_count").Replace(countersConfig)
			newRig(t, config).reply(page(5, 10)).reply(page(12, 20)).want("7/10")
		})
	}
}

func TestTextPageMayEndInEOF(t *testing.T) {
	page := func(pairs string) string { return "# a comment\n\n" + requests(pairs) + "\n# EOF\n" }
	r := newRig(t, countersConfig).reply(page("200 10 500 1")).reply(page("200 19 500 2")).want("1/10")
	r.reply("r_total{code=\"200\"} 29 # {trace=\"a\"} 1\nr_total{code=\"500\"} 2\n# EOF\n").want("1/20")
}

var queryConfig = strings.Replace(countersConfig, `"prometheus"`, `"prometheus_query"`, 1)

// alignedMatrix answers as a frontend that moves steps back to multiples since
// the Unix epoch. Its one series grows by 1 at each step.
func alignedMatrix(step time.Duration, extra string) http.HandlerFunc {
	return func(w http.ResponseWriter, req *http.Request) {
		index := func(name string) int64 {
			at, _ := time.Parse(time.RFC3339Nano, req.FormValue(name))
			return at.UnixNano() / int64(step)
		}
		var values []string
		for i := index("start"); i <= index("end"); i++ {
			values = append(values, fmt.Sprintf(`[%.3f,"%d"]`, float64(i*step.Milliseconds())/1e3, i))
		}
		fmt.Fprintf(w, `{"status":"success",%s"data":{"result":[{"metric":{"__name__":"r_total"},"values":[%s]}]}}`, extra, strings.Join(values, ","))
	}
}

func TestEachStepOfAQueryCounts(t *testing.T) {
	const step = 11 * time.Millisecond
	for name, extra := range map[string]string{"aligned steps": "", "a warning": `"warnings":["a store is down"],`} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, strings.Replace(queryConfig, `"1ms"`, "\"11ms\"\nhistory = \"22ms\"", 1))
			var first, last time.Time
			for range 2 * 5 { // each selector is one query
				r.serve(func(w http.ResponseWriter, req *http.Request) {
					if first.IsZero() {
						first, _ = time.Parse(time.RFC3339Nano, req.FormValue("start"))
					}
					last, _ = time.Parse(time.RFC3339Nano, req.FormValue("end"))
					alignedMatrix(step, extra)(w, req)
				})
			}
			if off := first.UnixNano() % int64(step); off != 0 {
				t.Errorf("the first step is %dns past a multiple of the interval, want 0", off)
			}
			r.want(fmt.Sprint("0/", int(last.Sub(first)/step)))
		})
	}
}
