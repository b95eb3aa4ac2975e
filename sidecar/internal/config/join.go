package config

import (
	"cmp"
	"maps"
	"slices"
	"time"

	ctyjson "github.com/zclconf/go-cty/cty/json"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract/join"
	"github.com/driftcar/driftcar/sidecar/internal/extract/plugin"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

func (b *block) join(source string) *join.Spec {
	b.require("truth_source", "key", "within")
	forEach := b.expr("for_each", expr.Record, expr.Truth)
	own, both := rootsWith(forEach, expr.Record), rootsWith(forEach, expr.Record, expr.Truth)
	key := b.expr("key", own...)
	x := &join.Spec{
		ForEach: forEach,
		Sides: [2]join.Side{
			{Where: b.expr("where", own...), Key: key},
			{Where: b.expr("truth_where", both...), Key: cmp.Or(b.expr("truth_key", both...), key)},
		},
		Measure: b.measure(own, both),
		Within:  b.duration("within", time.Hour), Settle: b.durationOrNever("settle", 0), MaxKeys: b.count("max_keys", defaultMaxKeys),
	}
	if grader := b.grader(source); grader != nil {
		x.Grader = grader
	} else if !b.has("value") {
		b.require("bit")
	}
	x.DefaultTruth = b.defaultTruth(x)
	if x.Bit != nil && !needsTruth(x, x.Bit) {
		b.invalid("bit", "It does not read the truth. Write it like record.predicted != truth.actual.")
	}
	if x.Value != nil && !needsTruth(x, x.Value) {
		b.invalid("value", "It does not read the truth. Write it like abs(record.score - truth.actual).")
	}
	b.checkConfidence(x)
	b.checkJoinLoop(x)
	return x
}

// needsTruth reports whether one of a join's expressions reads the truth, or an element of it.
func needsTruth(x *join.Spec, e *expr.Expr) bool {
	return readsTruth(e) || (e.ReadsEach() && readsTruth(x.ForEach))
}

// checkJoinLoop reports a setting that reads each where for_each has no elements yet.
func (b *block) checkJoinLoop(x *join.Spec) {
	records, truths := x.Sides[0], x.Sides[1]
	switch {
	case records.Key.ReadsEach() && truths.Key.ReadsEach():
		b.invalid("key", "Only one side can be split into elements. Give a truth_key that does not read each, such as truth.id.")
	case records.Key.ReadsEach() && len(x.ForEach.Fields(expr.Truth)) > 0:
		b.invalid("for_each", "Since key reads each, it must be a list in the record, such as record.predictions.")
	case truths.Key.ReadsEach() && len(x.ForEach.Fields(expr.Record)) > 0:
		b.invalid("for_each", "Since truth_key reads each, it must be a list in the truth, such as truth.labels.")
	case truths.Key.ReadsEach() && records.Where.ReadsEach():
		b.invalid("where", "The elements are the truth's. Choose among them with truth_where.")
	case !truths.Key.ReadsEach() && truths.Where.ReadsEach():
		b.invalid("truth_where", "It can read each only if truth_key does. Choose among the elements with where.")
	}
}

// grader reads the block of a plugin that grades a join's pairs, if there is one.
func (b *block) grader(source string) *plugin.Spec {
	const form = `plugin "NAME" { ... }`
	found := b.blocks("plugin", 1, form)
	if len(found) == 0 {
		return nil
	}
	if len(found) > 1 {
		b.fail(found[1].syntax.TypeRange, "Duplicate block", "A join has one plugin at most. Give the other a metric of its own.")
	}
	for _, name := range []string{"bit", "value", "confidence", "labels", "for_each"} {
		if b.has(name) {
			b.invalid(name, "The plugin gives the observations and their labels. Remove one of the two.")
		}
	}
	name := found[0].name()
	if b.plugins[name] == nil {
		known := slices.Sorted(maps.Keys(b.plugins))
		b.fail(found[0].syntax.LabelRanges[0], "Unknown plugin", "%s It must be declared in a plugin block at the top level.", suggest(name, known))
	}
	return &plugin.Spec{Program: b.plugins[name], Source: source, ConfigJSON: found[0].pluginConfig()}
}

// defaultTruth returns the setting as JSON, or "" if it is absent.
func (b *block) defaultTruth(x *join.Spec) string {
	const name = "default_truth"
	e := b.attr(name)
	if e == nil {
		return ""
	}
	v, diags := e.Value(b.ctx)
	if diags.HasErrors() || v.IsNull() || !v.Type().IsObjectType() {
		b.invalid(name, `It must be a map of constants, such as { actual = 0 } or { verdict = "ok" }.`)
		return ""
	}
	text, err := ctyjson.SimpleJSONValue{Value: v}.MarshalJSON()
	if err != nil {
		b.invalid(name, "%s", sentence(err))
		return ""
	}
	if x.Sides[1].Key.ReadsEach() {
		b.invalid(name, "It cannot stand in for an element of a truth. Split the records instead, or remove it.")
	}
	var truth record.Record
	truth.Reset(&record.Raw{Text: string(text), Layout: &record.Layout{Format: record.JSON}})
	read := x.Labels.Fields(expr.Truth, x.Outcome())
	if len(read) > 0 && !slices.ContainsFunc(read, func(f *record.Field) bool { return truth.Get(f).OK() }) {
		b.invalid(name, "It has none of the truth's fields that are read. Give it a value for %s.", read[0].Name())
	}
	return string(text)
}
