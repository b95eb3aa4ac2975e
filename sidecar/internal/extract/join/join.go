// Package join pairs each record with a truth that has the same key, such as a
// prediction with the label that comes hours later in another file.
//
// Pairs are observed in the order of the records, never of the truths. Labels
// often arrive sorted by class or by verdict, and in that order any stream looks
// like a change. The price is that a record without its truth holds back the
// later ones until it is given up.
package join

import (
	"bytes"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// A Side is how the records of one of the two sources are chosen and keyed.
type Side struct{ Where, Key *expr.Expr }

// Spec is the join extractor.
type Spec struct {
	Sides [2]Side // the records' and the truths'
	// ForEach, if set, makes several observations of one record or pair. See each.go.
	ForEach *expr.Expr
	Bit     *expr.Expr
	Labels  extract.Labels
	// Within is how long either side waits for the other, and is remembered.
	Within time.Duration
	// Settle, unless 0, gives a record up once a later one has had its truth that long.
	Settle  time.Duration
	MaxKeys int
	Explain segment.Config
}

var roots = [2]string{expr.Record, expr.Truth}

// Want implements [extract.Spec].
func (s *Spec) Want(side int) source.Want {
	fields := append(s.Labels.Fields(roots[side], s.Bit), s.ForEach.Fields(roots[side])...)
	for _, root := range roots { // truth_where and truth_key may name the truth by either root
		fields = append(append(fields, s.Sides[side].Where.Fields(root)...), s.Sides[side].Key.Fields(root)...)
	}
	return source.Want{Fields: fields}
}

type extractor struct {
	spec  *Spec
	space state.Space
	log   *slog.Logger
	stored
	dirty bool

	// The rest follows from the queues, and is rebuilt from them.
	index    map[uint64]pair
	labelled uint64 // remembered records that have a truth
	newest   uint64 // just past the latest of them
	status   extract.JoinStatus
	mismatch mismatch

	loop     loop
	captures [2]*record.Capture
	restored [2]record.Record
	// explanations holds the sentence for each fault of a missing field, written
	// while the record was still at hand.
	explanations sync.Map
	pair         extract.Input // the record and truth being observed
	buf, fields  []byte
	classes      []class
	parts        []segment.Part
}

type stored struct {
	Records queue `json:"records"`
	Truths  queue `json:"truths"`
	// Next is the first record that has been neither observed nor given up.
	Next uint64 `json:"next"`
	// Latest is the highest time that two truths in a row have reached, since one wild
	// time must not expire all that waits. LastTruth is the time of the last one read.
	Latest    int64    `json:"latest"`
	LastTruth int64    `json:"last_truth,omitempty"`
	Settling  settling `json:"settling,omitzero"`
	// Backlog is just past the last record that had its truth when the sources first caught up.
	Backlog *uint64 `json:"backlog,omitempty"`
}

type pair struct{ record, truth ref }

// Open implements [extract.Spec].
func (s *Spec) Open(space state.Space, log *slog.Logger) (*extract.Extractor, error) {
	x := &extractor{spec: s, space: space, log: log, index: map[uint64]pair{}}
	if err := space.Load("queues", &x.stored); err != nil {
		return nil, err
	}
	x.loop, x.classes = s.loop(), s.classes()
	for side, root := range roots {
		x.captures[side] = record.NewCapture(s.Labels.Fields(root, s.Bit, x.loop.overPair, x.loop.wherePair))
	}
	x.Records.open(space.Sub("records"))
	x.Truths.open(space.Sub("truths"))
	for seq := x.Records.First; seq < x.Records.End; seq++ {
		x.index[x.Records.at(seq).key] = pair{record: refTo(seq)}
	}
	for seq := x.Truths.First; seq < x.Truths.End; seq++ {
		key := x.Truths.at(seq).key
		x.link(key, pair{x.index[key].record, refTo(seq)})
	}
	return &extract.Extractor{LabelNames: s.Labels.Names, Extract: x.Extract, Memory: x}, nil
}

// Extract finds a record's key and the values that the bit and the labels will need.
func (x *extractor) Extract(in *extract.Input, out *extract.Output) {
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
func (x *extractor) find(in *extract.Input, out *extract.Output, from int) bool {
	key, ok := x.spec.Sides[in.Side].Key.Text(&in.Env)
	if !ok {
		return false
	}
	out.Bytes = x.captures[in.Side].Append(out.Bytes, in.Record, func(f record.Fault) {
		if _, known := x.explanations.Load(f); !known {
			x.explanations.Store(f, in.Record.Explain(f))
		}
	})
	found := out.Add(in, nil, detector.Counts{})
	found.Key, found.Values = key, record.View(out.Bytes[from:])
	out.Pending = true
	return true
}

// Apply queues a record or a truth.
func (x *extractor) Apply(in *extract.Pending, _ *extract.Output) {
	if len(in.Labels) > 0 { // it was queued in format 2, which had the key and the values one place earlier
		in.Key, in.Values = in.Labels[0], in.Key
	}
	x.mismatch.note(in.Side, in.Key)
	x.buf = appendFields(append(x.buf[:0], in.Values...), in)
	e := entry{key: x.hash(in.Key), arrived: in.Now / int64(time.Second), time: in.Time, timed: in.Timed, values: x.buf}
	switch p := x.index[e.key]; {
	case in.Side == 1:
		x.addTruth(e, p)
	case p.record != 0:
		x.status.Duplicates++
	default:
		x.link(e.key, pair{refTo(x.Records.push(e)), p.truth})
	}
	x.dirty = true
}

// hash ignores space around a key, unless the other side waits in state of format 1, which did not.
func (x *extractor) hash(key string) uint64 {
	trimmed := strings.TrimSpace(key)
	if trimmed != key && x.index[hashKey(key)] != (pair{}) {
		return hashKey(key)
	}
	return hashKey(trimmed)
}

// hashKey treats 17.0 as 17, since pandas turns ids into floats.
func hashKey(key string) uint64 {
	if whole, ok := strings.CutSuffix(key, ".0"); ok && strings.Trim(whole, "-0123456789") == "" {
		key = whole
	}
	return xxhash.Sum64String(key)
}

func (x *extractor) addTruth(e entry, p pair) {
	released := p.record != 0 && x.Records.seq(p.record) < x.Next
	switch {
	case p.truth != 0 && bytes.Equal(x.Truths.at(x.Truths.seq(p.truth)).values, e.values):
		x.status.Duplicates++
		return
	case p.truth != 0:
		x.status.Corrections++
	case released:
		x.status.LateTruth++
	}
	if e.timed {
		x.Latest = max(x.Latest, min(e.time, x.LastTruth, e.arrived*int64(time.Second)))
		x.LastTruth = e.time
	}
	x.link(e.key, pair{p.record, refTo(x.Truths.push(e))})
}

// link sets a key's pair, and keeps the counts of complete pairs right.
func (x *extractor) link(key uint64, p pair) {
	labelled, held := x.contribution(x.index[key])
	x.labelled -= labelled
	x.status.Held -= held
	labelled, held = x.contribution(p)
	if labelled > 0 {
		x.labelled += labelled
		x.status.Held += held
		x.newest = max(x.newest, x.Records.seq(p.record)+1)
	}
	x.index[key] = p
	if p == (pair{}) {
		delete(x.index, key)
	}
}

// contribution returns what a pair adds to the counts of labelled and of held records.
func (x *extractor) contribution(p pair) (labelled, held uint64) {
	switch {
	case p.record == 0 || p.truth == 0:
		return 0, 0
	case x.Records.seq(p.record) < x.Next:
		return 1, 0
	}
	return 1, 1
}

func (x *extractor) Save() {
	if x.dirty {
		x.Records.save()
		x.Truths.save()
		x.space.Save("queues", &x.stored)
		x.dirty = false
	}
}

func (x *extractor) Status() extract.Status {
	s := x.status
	s.Waiting = x.Records.End - x.Next
	s.Coverage = float64(x.labelled) / float64(x.Records.End-x.Records.First)
	return extract.Status{Join: &s, Advice: x.advice(), Backlog: x.Backlog == nil || x.Next < *x.Backlog}
}
