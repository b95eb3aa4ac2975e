package config

import (
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/extract/counters"
)

// BuiltInExtractors returns the kinds of extractor that are no plugins.
func BuiltInExtractors() []string { return []string{"expr", "counts", "counters", "join"} }

// extractor reads the extractor block, and returns the label names if they are known yet.
func (m *Metric) extractor(b *block) (labels []string) {
	switch kind := b.name(); kind {
	case "expr":
		if !b.has("value") && !b.has("confidence") {
			b.require("bit")
		}
		forEach := b.expr("for_each", expr.Record)
		roots := rootsWith(forEach, expr.Record)
		x := &extract.Expr{ForEach: forEach, Where: b.expr("where", roots...), Measure: b.measure(roots, roots)}
		m.Extractor = x
		labels = x.Labels.Names
	case "counts":
		m.Extractor, labels = b.counts()
		m.Target = m.Sources[0].Target
	case "counters":
		x := b.counters()
		m.Extractor = x
		labels = x.Names
		m.Target = m.Sources[0].Target
	case "join":
		x := b.join(m.Sources[0].Name)
		m.Extractor = x
		labels = x.Labels.Names
		m.Sources = append(m.Sources, b.sourceNamed("truth_source"))
		if m.Sources[0] == m.Sources[1] && (x.Sides[0].Where == nil || x.Sides[1].Where == nil) {
			b.invalid("truth_source", "Both sides are in one source, so give where and truth_where to tell them apart.")
		}
		if m.Sources[0] == m.Sources[1] && x.Sides[0].Where.ReadsEach() && !x.Sides[0].Key.ReadsEach() {
			b.invalid("where", "Both sides are in one source, so it must tell them apart without reading each.")
		}
	default:
		if program := b.plugins[kind]; program != nil {
			m.Extractor = b.pluginExtractor(program, m.Sources[0].Name)
		} else {
			known := slices.Concat(BuiltInExtractors(), slices.Sorted(maps.Keys(b.plugins)))
			b.fail(b.syntax.LabelRanges[0], "Unknown extractor", "%s A plugin must be declared in a plugin block.", suggest(kind, known))
		}
		return nil
	}
	b.done()
	return labels
}

func (b *block) counts() (spec extract.Spec, labels []string) {
	b.require("ones", "total")
	counts := extract.Counts{
		Where: b.expr("where", expr.Record), Ones: b.expr("ones", expr.Record), Total: b.expr("total", expr.Record),
		Labels: b.labels(expr.Record),
	}
	key := b.expr("key", expr.Record)
	if b.flag("cumulative") {
		return &counters.Records{Counts: counts, Key: key}, counts.Labels.Names
	}
	if key != nil {
		b.invalid("key", "A key tells cumulative counters apart. Remove it, or set cumulative = true.")
	}
	return &counts, counts.Labels.Names
}

// rootsWith returns the names that an extractor's expressions may use, given its for_each or nil.
func rootsWith(forEach *expr.Expr, roots ...string) []string {
	if forEach == nil {
		return roots
	}
	return append(roots, expr.Each)
}

// checkSources reports an extractor that cannot read what its sources give.
func (m *Metric) checkSources(b *block) {
	for _, s := range m.Sources {
		switch readsSamples := b.name() == "counters"; {
		case s.Spec == nil || readsSamples == s.Samples:
		case readsSamples:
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
