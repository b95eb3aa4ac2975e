package config

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	promql "github.com/prometheus/prometheus/promql/parser"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/extract/counters"
)

func (b *block) counters() *counters.Scrapes {
	b.require("ones", "total")
	x := &counters.Scrapes{Ones: b.selector("ones"), Total: b.selector("total")}
	by := map[string]string{}
	if _, renamed := b.attr("by").(*hclsyntax.ObjectConsExpr); renamed {
		by = b.textMap("by")
	} else {
		for _, name := range b.texts("by", nil) {
			by[name] = name
		}
	}
	for _, name := range slices.Sorted(maps.Keys(by)) {
		if err := extract.CheckLabel(name); err != nil {
			b.invalid("by", "%s To rename a label, write by = { new_name = %q }.", sentence(err), by[name])
		}
		x.Names = append(x.Names, name)
		x.By = append(x.By, by[name])
	}
	return x
}

func (b *block) selector(name string) []*labels.Matcher {
	matchers, err := promql.NewParser(promql.Options{}).ParseMetricSelector(b.text(name, ""))
	if err != nil || !slices.ContainsFunc(matchers, func(m *labels.Matcher) bool { return !m.Matches("") }) {
		b.invalid(name, `It must select raw counters, as "http_requests_total{code=~'5..'}" does, with no function, sum or range.`)
	}
	for i, m := range matchers {
		if m.Name == model.BucketLabel || m.Name == model.QuantileLabel {
			matchers[i] = anySpelling(m)
		}
	}
	return matchers
}

// anySpelling widens a matcher of numbers to the other ways of writing them. A
// page's le="1" is read as "1.0", while a server may have stored either.
func anySpelling(m *labels.Matcher) *labels.Matcher {
	pattern, values := m.Value, m.SetMatches()
	if m.Type == labels.MatchEqual || m.Type == labels.MatchNotEqual {
		pattern, values = regexp.QuoteMeta(m.Value), []string{m.Value}
	} else if len(values) == 0 {
		values = strings.Split(m.Value, "|") // in which a point is seldom escaped
	}
	pattern = `(?:` + pattern + `)(?:\.0)?`
	for _, value := range values {
		if n, err := strconv.ParseFloat(value, 64); err == nil {
			pattern += "|" + regexp.QuoteMeta(labels.FormatOpenMetricsFloat(n)) + "|" + regexp.QuoteMeta(strconv.FormatFloat(n, 'f', -1, 64))
		}
	}
	kind := labels.MatchRegexp
	if m.Type == labels.MatchNotEqual || m.Type == labels.MatchNotRegexp {
		kind = labels.MatchNotRegexp
	}
	widened, err := labels.NewMatcher(kind, m.Name, pattern)
	if err != nil {
		return m
	}
	return widened
}
