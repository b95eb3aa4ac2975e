package poll

import (
	"fmt"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"github.com/prometheus/prometheus/model/labels"
)

func scrapeRig(t *testing.T) *rig {
	spec := &Scrape{}
	r := newRig(t, spec, &spec.Config)
	r.want.Selectors = [][]*labels.Matcher{{
		labels.MustNewMatcher(labels.MatchEqual, "__name__", "calls_total"), labels.MustNewMatcher(labels.MatchRegexp, "code", "5.."),
	}}
	return r
}

func TestAScrapeHasTheSelectedSamplesAndTheStartTime(t *testing.T) {
	const page = "calls_total{code=\"200\"} 1\ncalls_total{code=\"500\"} 2\nother{code=\"500\"} 3\nprocess_start_time_seconds 4\n"
	for _, text := range []string{
		page, strings.ReplaceAll(page, "\n", "\r\n"), page + "# EOF",
		strings.Replace(page, "} 2", `} 2 # {trace="a"} 1`, 1) + "# EOF\n",
	} {
		r := scrapeRig(t)
		if err := r.poll(replyWith(text)); err != nil {
			t.Fatalf("scraping %q: %v", text, err)
		}
		var values []float64
		for _, sample := range r.scrapes[0].Samples {
			values = append(values, sample.Value)
		}
		if got := fmt.Sprint(values); got != "[2 4]" {
			t.Errorf("scraping %q gave the values %s, want [2 4]", text, got)
		}
	}
}

func TestASelectorMayHaveDotsOrTheUnderscoresThatStandForThem(t *testing.T) {
	registry := prometheus.NewRegistry()
	for _, name := range []string{"model.calls", "model.errors"} {
		counter := prometheus.NewCounter(prometheus.CounterOpts{Name: name, ConstLabels: prometheus.Labels{"http.route": "/"}})
		registry.MustRegister(counter)
	}
	for _, names := range [][]string{{"model.calls"}, {"model_calls"}, {"model.calls", "model_errors"}} {
		r := scrapeRig(t)
		r.want.Selectors = nil
		for _, name := range names {
			r.want.Selectors = append(r.want.Selectors, []*labels.Matcher{labels.MustNewMatcher(labels.MatchEqual, "__name__", name)})
		}
		if err := r.poll(promhttp.HandlerFor(registry, promhttp.HandlerOpts{}).ServeHTTP); err != nil {
			t.Fatal(err)
		}
		if got := r.scrapes[0].Samples; len(got) != len(names) {
			t.Errorf("scraping for %q gave %v, want a sample of each", names, got)
		}
	}
}
