package config

import (
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/extract/join"
)

// estimatedSuffix ends the name of the metric that a confidence adds.
const estimatedSuffix = "_estimated"

// measure reads what an expr or a join counts. The confidence may read only the record's roots.
func (b *block) measure(recordRoots, roots []string) extract.Measure {
	if b.has("bit") && b.has("value") {
		b.invalid("value", "It takes the place of bit. Remove one of the two.")
	}
	return extract.Measure{
		Bit: b.expr("bit", roots...), Value: b.expr("value", roots...), Confidence: b.expr("confidence", recordRoots...),
		Labels: b.labels(roots...),
	}
}

// checkConfidence reports what a join's estimate would need of a truth that has not come yet.
func (b *block) checkConfidence(x *join.Spec) {
	if x.Confidence == nil {
		return
	}
	if needsTruth(x, x.Confidence) {
		b.invalid("confidence", "It reads an element of the truth, but the estimate counts records before their truths come. Read only the record.")
	}
	if slices.ContainsFunc(x.Labels.Values, func(e *expr.Expr) bool { return needsTruth(x, e) }) {
		b.invalid("labels", "With confidence they cannot read the truth, since the estimate counts records before their truths come. Use a second metric for that label.")
	}
}

// measure returns what the metric's extractor reads, which is nothing unless that is expr or join.
func (m *Metric) measure() *extract.Measure {
	switch x := m.Extractor.(type) {
	case *extract.Expr:
		return &x.Measure
	case *join.Spec:
		return &x.Measure
	}
	return &extract.Measure{}
}

// withEstimate returns the metric and the one that its confidence adds, if any. Without a bit or a value there is only that one.
func (m *Metric) withEstimate() []*Metric {
	measure := m.measure()
	if measure.Confidence == nil {
		return []*Metric{m}
	}
	estimate := *m
	estimate.Metric += estimatedSuffix
	estimate.Estimates = true
	estimate.Explain.Hidden = slices.Clone(m.Explain.Hidden)
	for _, f := range measure.Outcome().Fields(expr.Record) { // a true class is known for only some records
		estimate.Explain.Hidden = append(estimate.Explain.Hidden, f.Name())
	}
	if measure.Outcome() == nil {
		return []*Metric{&estimate}
	}
	estimate.Labelled, estimate.Extractor = m, extract.Fed{LabelNames: measure.Labels.Names}
	return []*Metric{m, &estimate}
}
