package counters

import (
	"log/slog"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// maxCounters bounds the pairs of cumulative counters that records can name.
const maxCounters = 100_000

// Records is the counts extractor for counts that only grow, until a reset.
type Records struct {
	extract.Counts
	// Key, if set, tells apart the counters that share their labels.
	Key *expr.Expr
}

// Want implements [extract.Spec].
func (s *Records) Want(side int) source.Want {
	want := s.Counts.Want(side)
	want.Fields = append(want.Fields, s.Key.Fields(expr.Record)...)
	return want
}

// Open implements [extract.Spec].
func (s *Records) Open(space state.Space, log *slog.Logger) (*extract.Extractor, error) {
	x := &recordMemory{}
	return &extract.Extractor{LabelNames: s.Labels.Names, Extract: s.extract, Memory: x}, x.load(space, log)
}

func (s *Records) extract(in *extract.Input, out *extract.Output) {
	labels, c, ok := s.Read(in, out)
	if !ok {
		return
	}
	var key string
	if s.Key != nil {
		if key, ok = s.Key.Text(&in.Env); !ok {
			out.Fault = in.Fault
			return
		}
	}
	out.Add(in, labels, c).Key = key
	out.Pending = true
}

type recordMemory struct {
	tracker
	key    []byte
	latest poll // reused by each record
	mixing mixing
}

// Apply takes the growth of a pair of cumulative counters.
func (x *recordMemory) Apply(in *extract.Pending, out *extract.Output) {
	labels, c := in.Labels, in.Counts
	x.sweep(in.Now)
	x.key = append(x.key[:0], in.Key...)
	for _, value := range labels {
		x.key = append(append(x.key, 0xff), value...)
	}
	hash := xxhash.Sum64(x.key)
	ones, total := x.counters[hash], x.counters[^hash]
	if ones == nil || total == nil {
		x.start(hash, labels, in, out)
		return
	}
	x.dirty = true
	ones.seen, ones.processKey = in.Now, hash
	total.seen, total.processKey = in.Now, hash
	fell := c.Total < total.last
	ones.reading = reading{value: c.Ones, isOnes: true, totalFell: fell}
	total.reading = reading{value: c.Total, isTotal: true}
	x.latest.at = in.Time
	x.latest.counters = append(x.latest.counters[:0], ones, total)
	g := x.group(labels)
	verdict := x.take(g, x.process(hash, in.Time), &x.latest, in, out)
	if x.mixing.note(fell, verdict.doubt) {
		x.log.Warn("The counts are suspect", "why", mixingAdvice)
	}
	g.observe(in, out)
}

// start makes a pair's first record its starting point, if there is room.
func (x *recordMemory) start(hash uint64, labels []string, in *extract.Pending, out *extract.Output) {
	if fault := in.Refusal(labels); fault != nil {
		out.Fault = *fault
		return
	}
	if len(x.counters) >= 2*maxCounters {
		out.Fault = record.Fault{Reason: extract.SeriesLimit, Want: "the metric already tracks 100,000 counters; use a key and labels with fewer values"}
		return
	}
	x.counters[hash] = &counter{last: in.Ones, seen: in.Now, processKey: hash}
	x.counters[^hash] = &counter{last: in.Total, seen: in.Now, processKey: hash}
	x.process(hash, in.Time)
	x.dirty = true
	x.saveSoon(in, out)
}
