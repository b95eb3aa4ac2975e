package config

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/extract/join"
	"github.com/driftcar/driftcar/sidecar/internal/extract/plugin"
)

var builtIn = []string{"expr", "counts", "counters", "join"}

// extractor reads the extractor block, and returns the label names if they are known yet.
func (m *Metric) extractor(b *block) (labels []string) {
	switch kind := b.name(); kind {
	case "expr":
		b.require("bit")
		x := &extract.Expr{Where: b.expr("where", expr.Record), Bit: b.expr("bit", expr.Record), Labels: b.labels(expr.Record)}
		m.Extractor = x
		labels = x.Labels.Names
	case "counts":
		x := b.counts()
		m.Extractor = x
		labels = x.Labels.Names
		m.Target = m.Sources[0].Target
	case "counters":
		x := b.counters()
		m.Extractor = x
		labels = x.Names
		m.Target = m.Sources[0].Target
	case "join":
		x := b.join()
		m.Extractor = x
		labels = x.Labels.Names
		m.Sources = append(m.Sources, b.sourceNamed("truth_source"))
		if m.Sources[0] == m.Sources[1] && (x.Sides[0].Where == nil || x.Sides[1].Where == nil) {
			b.invalid("truth_source", "Both sides are in one source, so give where and truth_where to tell them apart.")
		}
	default:
		if program := b.plugins[kind]; program != nil {
			m.Extractor = &plugin.Spec{Program: program, Source: m.Sources[0].Name, ConfigJSON: b.pluginConfig()}
		} else {
			known := slices.Concat(builtIn, slices.Sorted(maps.Keys(b.plugins)))
			b.fail(b.syntax.LabelRanges[0], "Unknown extractor", "%s A plugin must be declared in a plugin block.", suggest(kind, known))
		}
		return nil
	}
	b.done()
	return labels
}

func (b *block) counts() *extract.Counts {
	b.require("ones", "total")
	x := &extract.Counts{
		Where: b.expr("where", expr.Record), Ones: b.expr("ones", expr.Record), Total: b.expr("total", expr.Record),
		Labels: b.labels(expr.Record), Cumulative: b.flag("cumulative"), Key: b.expr("key", expr.Record),
	}
	if x.Key != nil && !x.Cumulative {
		b.invalid("key", "A key tells cumulative counters apart. Remove it, or set cumulative = true.")
	}
	return x
}

func (b *block) join() *join.Spec {
	b.require("truth_source", "key", "bit", "within")
	both := []string{expr.Record, expr.Truth}
	key := b.expr("key", expr.Record)
	x := &join.Spec{
		Sides: [2]join.Side{
			{Where: b.expr("where", expr.Record), Key: key},
			{Where: b.expr("truth_where", both...), Key: cmp.Or(b.expr("truth_key", both...), key)},
		},
		Bit: b.expr("bit", both...), Labels: b.labels(both...),
		Within: b.duration("within", time.Hour), Settle: b.durationOrNever("settle", 0), MaxKeys: b.count("max_keys", defaultMaxKeys),
	}
	if x.Bit != nil && len(x.Bit.Fields(expr.Truth)) == 0 {
		b.invalid("bit", "It does not read the truth. Write it like record.predicted != truth.actual.")
	}
	return x
}

// checkSources reports an extractor that cannot read what its sources give.
func (m *Metric) checkSources(b *block) {
	for _, s := range m.Sources {
		switch counters := b.name() == "counters"; {
		case s.Spec == nil || counters == s.Samples:
		case counters:
			b.fail(b.syntax.DefRange(), "Wrong kind of source", `The counters extractor needs a prometheus source, and %q is not one. For numbers in records, use "counts".`, s.Name)
		default:
			b.fail(b.syntax.DefRange(), "Wrong kind of source", `%q gives Prometheus samples, which only the "counters" extractor reads.`, s.Name)
		}
	}
}

// labels compiles a map of label expressions, and sorts it by name.
func (b *block) labels(roots ...string) (labels extract.Labels) {
	e := b.attr("labels")
	if e == nil {
		return labels
	}
	object, ok := e.(*hclsyntax.ObjectConsExpr)
	if !ok {
		b.invalid("labels", "It must be a map, such as { model = record.model }.")
		return labels
	}
	for _, item := range object.Items {
		name := hcl.ExprAsKeyword(item.KeyExpr)
		if name == "" {
			name = strings.Trim(b.textOf(item.KeyExpr), `" `)
		}
		at, duplicate := slices.BinarySearch(labels.Names, name)
		if err := extract.CheckLabel(name); err != nil {
			b.fail(item.KeyExpr.Range(), "Bad label name", "%s", sentence(err))
		} else if duplicate {
			b.fail(item.KeyExpr.Range(), "Duplicate label", "%q is given twice. Remove one.", name)
		}
		labels.Names = slices.Insert(labels.Names, at, name)
		labels.Values = slices.Insert(labels.Values, at, b.compile(item.ValueExpr, roots...))
	}
	return labels
}

// sentence turns an error into a diagnostic's detail.
func sentence(err error) string {
	text := err.Error()
	return strings.ToUpper(text[:1]) + text[1:] + "."
}
