package extract

import (
	"log/slog"
	"math"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// maxCounters bounds the pairs of cumulative counters that records can name.
const maxCounters = 100_000

// roundingTolerance is how far a count may be from a whole number, since a
// product such as rate * n may miss one by a rounding error.
const roundingTolerance = 1e-6

// Counts is the counts extractor: a block of counts from each record.
type Counts struct {
	Where, Ones, Total *expr.Expr
	Labels             Labels
	// Cumulative says that the counts only grow, until a reset. Key, if set,
	// tells apart the counters that make up one series.
	Cumulative bool
	Key        *expr.Expr
}

// Want implements [Spec].
func (s *Counts) Want(int) source.Want {
	return source.Want{Fields: s.Labels.Fields(expr.Record, s.Where, s.Ones, s.Total, s.Key)}
}

// Open implements [Spec].
func (s *Counts) Open(space state.Space, log *slog.Logger) (Extractor, error) {
	x := &countsExtractor{spec: s}
	return x, x.load(space, log)
}

type countsExtractor struct {
	tracker
	spec   *Counts
	key    []byte
	latest poll // reused by each record
	mixing mixing
}

func (x *countsExtractor) Labels() []string { return x.spec.Labels.Names }

func (x *countsExtractor) Extract(in *Input, out *Output) {
	if !Passes(x.spec.Where, in, out) {
		return
	}
	var c detector.Counts
	var labels []string
	key, ok := "", x.count(x.spec.Ones, in, &c.Ones) && x.count(x.spec.Total, in, &c.Total)
	if ok {
		labels, ok = x.spec.Labels.Eval(&in.Env, out)
	}
	if ok && x.spec.Key != nil {
		key, ok = x.spec.Key.Text(&in.Env)
	}
	switch {
	case !ok:
		out.Fault = in.Fault
	case x.spec.Cumulative:
		out.Labels = append(out.Labels, key) // a finding's last label is its key
		out.Add(in, out.Labels, c)
		out.Pending = true
	case c.Ones > c.Total:
		out.Fault = badCount(x.spec.Ones, float64(c.Ones), "within the total; the total must include the ones")
	case c.Total == 0:
		out.Filtered = true
	default:
		out.Add(in, labels, c)
	}
}

func (x *countsExtractor) count(e *expr.Expr, in *Input, into *uint64) bool {
	value, ok := e.Float(&in.Env)
	if !ok {
		return false
	}
	*into, ok = count(math.Round(value))
	if !ok || math.Abs(value-float64(*into)) > roundingTolerance {
		in.Fault = badCount(e, value, "a count (a whole number, 0 or more)")
		return false
	}
	return true
}

func badCount(e *expr.Expr, value float64, want string) record.Fault {
	return record.Fault{Reason: record.BadValue, Field: e.String(), Got: record.NumberValue(value).String(), Want: want}
}

// Apply takes the growth of a pair of cumulative counters.
func (x *countsExtractor) Apply(in *Finding, out *Output) {
	labels, key, c := in.Labels[:len(in.Labels)-1], in.Labels[len(in.Labels)-1], in.Counts
	x.sweep(in.Now)
	x.key = append(x.key[:0], key...)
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
	x.latest.at = in.Time
	x.latest.readings = append(x.latest.readings[:0],
		reading{counter: ones, value: c.Ones, isOnes: true, totalFell: c.Total < total.last},
		reading{counter: total, value: c.Total, isTotal: true})
	g := x.group(labels)
	fell := c.Total < total.last
	verdict := x.take(g, x.process(hash, in.Time), &x.latest, in, out)
	if x.mixing.note(fell, verdict.doubt) {
		x.log.Warn("The counts are suspect", "why", mixingAdvice)
	}
	g.observe(in, out)
}

// start makes a pair's first record its starting point, if there is room.
func (x *countsExtractor) start(hash uint64, labels []string, in *Finding, out *Output) {
	if fault := in.refusal(labels); fault != nil {
		out.Fault = *fault
		return
	}
	if len(x.counters) >= 2*maxCounters {
		out.Fault = record.Fault{Reason: series.Limit, Want: "the metric already tracks 100,000 counters; use a key and labels with fewer values"}
		return
	}
	x.counters[hash] = &counter{last: in.Ones, seen: in.Now, processKey: hash}
	x.counters[^hash] = &counter{last: in.Total, seen: in.Now, processKey: hash}
	x.process(hash, in.Time)
	x.dirty = true
	x.saveSoon(in, out)
}
