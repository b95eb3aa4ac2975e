package config

import (
	"maps"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/extract/plugin"
)

var builtIn = []string{"expr", "counts", "counters", "join"}

// extractor reads the extractor block, and returns the label names if they are known yet.
func (m *Metric) extractor(b *block) (labels []string) {
	switch kind := b.name(); kind {
	case "expr":
		b.require("bit")
		x := &extract.Expr{Where: b.expr("where", expr.Record), Bit: b.expr("bit", expr.Record), Labels: b.labels(expr.Record)}
		m.Extractor, labels = x, x.Labels.Names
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
			name = strings.Trim(b.tokens(item.KeyExpr), `" `)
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
