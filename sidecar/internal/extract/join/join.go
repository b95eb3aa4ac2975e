// Package join pairs each record with a truth that has the same key, such as a
// prediction with the label that comes days later in another file.
//
// Pairs are observed in the order of the records, never of the truths. Truths often
// arrive sorted by class or by verdict, or the errors first, and in that order any
// stream looks like a change. So a record without its truth holds back the later ones.
//
// Most records may never get a truth. One holds the others back only until it is as old
// as the slow truths have lately been, by the records' own time. It is then passed, but
// remembered for all of Spec.Within. A truth that still comes counts at once, as a late
// observation that has no say in the verdict.
//
//	First          Next                 End
//	  │ passed      │ waiting            │      the queue of records
//
// Both sides wait in queues on disk, and an index in memory leads from a key to each.
package join

import (
	"log/slog"
	"sync"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// The two sides.
const recordSide, truthSide = 0, 1

var roots = [2]string{recordSide: expr.Record, truthSide: expr.Truth}

// A Side is how the records of one of the two sources are chosen and keyed.
type Side struct{ Where, Key *expr.Expr }

// Spec is the join extractor.
type Spec struct {
	Sides [2]Side // the records' and the truths'
	// ForEach, if set, makes several observations of one record or pair. See each.go.
	ForEach *expr.Expr
	extract.Measure
	// Grader, if set, is a plugin that takes the place of those. See grade.go.
	Grader extract.Spec
	// Within is how long either side waits for the other, and is remembered.
	Within time.Duration
	// Settle, unless 0, gives a record up once a later one has had its truth that long.
	Settle time.Duration
	// DefaultTruth, unless empty, is the JSON object that a record is paired with if it gets no truth in time.
	DefaultTruth string
	MaxKeys      int
	Explain      segment.Config
}

// Want implements [extract.Spec].
func (s *Spec) Want(side int) source.Want {
	fields := s.Fields(roots[side], s.ForEach)
	for _, root := range roots { // truth_where and truth_key may name the truth by either root
		fields = append(append(fields, s.Sides[side].Where.Fields(root)...), s.Sides[side].Key.Fields(root)...)
	}
	return source.Want{Fields: fields, Bulk: s.Grader != nil, Small: s.loop().splits[side]}
}

// A joiner is the [extract.Memory] of a join.
type joiner struct {
	spec  *Spec
	space state.Space
	log   *slog.Logger
	stored
	dirty bool
	ended bool // the sources have, and what was left over is counted

	index
	pace
	status   extract.JoinStatus
	mismatch mismatch

	loop         loop
	captures     [2]*record.Capture
	classes      []class
	defaultTruth []byte // as it is captured; nil if there is none
	// explanations holds the sentence for each fault of a missing field, written
	// while the record was still at hand.
	explanations sync.Map

	// Scratch space.
	restored    [2]record.Record
	pair        extract.Input // the record and truth being observed
	buf, fields []byte
	parts       []segment.Part
}

type stored struct {
	Records queue      `json:"records"`
	Truths  truthQueue `json:"truths"`
	// Ungraded holds the pairs that wait for a plugin.
	Ungraded queue `json:"ungraded"`
	// Next is the first record that has been neither observed nor passed.
	Next uint64 `json:"next"`
	// Predicted is the first record that has not been given as a prediction. See predict.go.
	Predicted uint64 `json:"predicted,omitempty"`
	// Open is how many of the records just before Next can still take a truth. Earlier ones were given up.
	Open uint64 `json:"open,omitempty"`
	// Latest is the highest time that two truths in a row have reached, since one wild
	// time must not expire all that waits. LastTruth is the time of the last one read.
	Latest    int64    `json:"latest"`
	LastTruth int64    `json:"last_truth,omitempty"`
	Settling  settling `json:"settling,omitzero"`
	Delays    *delays  `json:"delays"`
	// Backlog is just past the records that were complete when the sources first caught up.
	Backlog *uint64 `json:"backlog,omitempty"`
}

// Open implements [extract.Spec].
func (s *Spec) Open(space state.Space, log *slog.Logger) (*extract.Extractor, error) {
	x := &joiner{spec: s, space: space, log: log, loop: s.loop(), classes: s.classes()}
	if err := space.Load("queues", &x.stored); err != nil {
		return nil, err
	}
	if x.Delays == nil { // formats 1 and 2 did not keep them, so they are learned from the next truths
		x.Delays = &delays{Truths: x.Truths.End}
	}
	for side, root := range roots {
		x.captures[side] = record.NewCapture(s.Fields(root, x.loop.overPair, x.loop.wherePair))
	}
	if s.DefaultTruth != "" {
		var truth record.Record
		truth.Reset(&record.Raw{Text: s.DefaultTruth, Layout: &record.Layout{Format: record.JSON}})
		x.defaultTruth = x.capture(nil, truthSide, &truth)
	}
	x.Records.open(space.Sub("records"))
	x.Truths.open(space.Sub("truths"))
	x.Ungraded.open(space.Sub("ungraded"))
	x.rebuildIndex()
	if s.Grader != nil {
		return openGrader(x, space.Sub("plugin"), log)
	}
	return &extract.Extractor{LabelNames: s.Labels.Names, Extract: x.extract, Memory: x, ElementFields: s.Fields(expr.Each)}, nil
}

// extract finds a record's key and the values that the bit and the labels will need.
func (x *joiner) extract(in *extract.Input, out *extract.Output) {
	in.Truth = in.Record
	if !extract.Passes(x.loop.whereRecord[in.Side], in, out) {
		return
	}
	out.Bytes = out.Bytes[:0]
	if x.loop.splits[in.Side] {
		extract.ForEach(x.spec.ForEach, x.loop.whereElement, &in.Env, out, func() bool { return x.findElement(in, out) })
	} else if !x.find(in, out, 0) {
		out.Fault = in.Fault
	}
}

// find adds a pending observation, whose values start at out.Bytes[from].
func (x *joiner) find(in *extract.Input, out *extract.Output, from int) bool {
	key, ok := x.spec.Sides[in.Side].Key.Text(&in.Env)
	if !ok {
		return false
	}
	out.Bytes = x.capture(out.Bytes, in.Side, in.Record)
	found := out.Add(in, nil, detector.Counts{})
	found.Key, found.Values = key, record.View(out.Bytes[from:])
	out.Pending = true
	return true
}

// capture appends what a pair will need of one of its sides.
func (x *joiner) capture(buf []byte, side int, r *record.Record) []byte {
	if x.spec.Grader != nil {
		return appendWhole(buf, r)
	}
	return x.captures[side].Append(buf, r, func(f record.Fault) {
		if _, known := x.explanations.Load(f); !known {
			x.explanations.Store(f, r.Explain(f))
		}
	})
}

// Save implements [extract.Memory].
func (x *joiner) Save() {
	if x.dirty {
		x.Records.save()
		x.Truths.save()
		x.Ungraded.save()
		x.space.Save("queues", &x.stored)
		x.dirty = false
	}
}

// Status implements [extract.Memory].
func (x *joiner) Status() extract.Status {
	s := x.status
	s.Waiting, s.Held = x.Records.End-x.Next, x.held
	s.Coverage = x.coverage()
	return extract.Status{Join: &s, Advice: x.advice(), Backlog: x.holdsBacklog()}
}

// holdsBacklog reports whether pairs of the first backlog are yet to count. Its truths may have turned up after the start.
func (x *joiner) holdsBacklog() bool {
	awaitsFirstDelays := x.passesEarly() && x.held > 0 && x.Delays.isEmpty()
	awaitsFirstTruths := x.behind && x.defaultTruth == nil // with a default, records count even if no truth ever comes
	return x.Backlog == nil || x.Next < *x.Backlog || awaitsFirstDelays || awaitsFirstTruths
}

// passesEarly reports whether a record is passed before it is given up. With settle or a default, the two are one.
func (x *joiner) passesEarly() bool { return x.spec.Settle == 0 && x.defaultTruth == nil }
