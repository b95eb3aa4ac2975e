package config

import (
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/extract/counters"
	"github.com/driftcar/driftcar/sidecar/internal/extract/join"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
)

// explain reads which fields an alert may name, and works out which it never may.
func (m *Metric) explain(b *block) {
	names := b.texts("explain", nil)
	if slices.Contains(names, "") {
		b.invalid("explain", `A name is empty. List fields, as in ["device", "user.country"], or give ["*"] for all.`)
	}
	var forEach *expr.Expr
	bit, confidence := m.measure().Outcome(), m.measure().Confidence
	switch x := m.Extractor.(type) {
	case *extract.Expr:
		forEach = x.ForEach
	case *join.Spec:
		forEach = x.ForEach
	case *extract.Counts, *counters.Records:
		if len(names) > 0 {
			b.invalid("explain", "The counts extractor has no segments. Remove it, and give the metric labels instead.")
		}
	}
	fields := bit.Fields(expr.Record)
	for _, f := range fields {
		// A true class is a fair reason, unless the bit is made of nothing else.
		if len(fields) == 1 || !segment.IsTrueClass(f.Name()) {
			m.Explain.Hidden = append(m.Explain.Hidden, f.Name())
		}
	}
	for _, f := range slices.Concat(bit.Fields(expr.Each), confidence.Fields(expr.Each)) {
		if name := expr.Each + "." + f.Name(); name != segment.EachKey && !segment.IsTrueClass(name) {
			m.Explain.Hidden = append(m.Explain.Hidden, name)
		}
	}
	for _, f := range slices.Concat(forEach.Fields(expr.Record), confidence.Fields(expr.Record), m.Sources[0].Time.Fields(expr.Record)) {
		m.Explain.Hidden = append(m.Explain.Hidden, f.Name())
	}
	m.Explain.Actual = actualSide(bit, forEach)
	if names != nil {
		m.SetExplain(names)
	}
}

// actualSide works out which of the two values that a bit compares is the true one.
func actualSide(bit, forEach *expr.Expr) segment.ActualSide {
	left, right := bit.Sides()
	for _, isActual := range []func(*expr.Expr) bool{readsTruth, namesTrueClass} {
		// An element is whatever the list that it comes from is.
		tells := func(side *expr.Expr) bool { return isActual(side) || (readsElement(side) && isActual(forEach)) }
		switch {
		case tells(left) && !tells(right):
			return segment.LeftSide
		case tells(right) && !tells(left):
			return segment.RightSide
		}
	}
	return segment.UnknownSide
}

func readsTruth(e *expr.Expr) bool { return len(e.Fields(expr.Truth)) > 0 }

func readsElement(e *expr.Expr) bool {
	return slices.ContainsFunc(e.Fields(expr.Each), func(f *record.Field) bool { return expr.Each+"."+f.Name() != segment.EachKey })
}

func namesTrueClass(e *expr.Expr) bool {
	fields := slices.Concat(e.Fields(expr.Record), e.Fields(expr.Each))
	return slices.ContainsFunc(fields, func(f *record.Field) bool { return segment.IsTrueClass(f.Name()) })
}

// SetExplain sets the fields that the metric's alerts may name.
func (m *Metric) SetExplain(names []string) {
	m.Explain.Names = append([]string{}, slices.Compact(slices.Sorted(slices.Values(names)))...)
	switch x := m.Extractor.(type) {
	case *extract.Counts, *counters.Records:
		m.Explain.Names = []string{}
	case *counters.Scrapes:
		x.Explain = m.Explain
	case *join.Spec:
		x.Explain = m.Explain
	}
}

// Joins reports whether the metric pairs records with truths.
func (m *Metric) Joins() bool { return len(m.Sources) > 1 }
