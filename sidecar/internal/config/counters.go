package config

import (
	"maps"
	"slices"

	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/prometheus/prometheus/model/labels"
	promql "github.com/prometheus/prometheus/promql/parser"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
)

func (b *block) counters() *extract.Counters {
	b.require("ones", "total")
	x := &extract.Counters{Ones: b.selector("ones"), Total: b.selector("total")}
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
	return matchers
}
