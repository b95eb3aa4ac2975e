package pipeline

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// maxUnsaved is how many bytes of new state bring the next checkpoint forward.
const maxUnsaved = 4 << 20

type sinkFunc func(context.Context, source.Batch) error

func (s sinkFunc) Take(ctx context.Context, batch source.Batch) error { return s(ctx, batch) }
func (sinkFunc) Behind([]string)                                      {}
func (sinkFunc) Wants(string) bool                                    { return true }

// sink returns the function through which a feed's records enter.
func (p *Pipeline) sink(f *feed) sinkFunc {
	return func(ctx context.Context, batch source.Batch) error {
		if len(batch.Records) > 0 {
			if err := f.prepare(ctx, &batch); err != nil {
				return err
			}
		}
		now := time.Now()
		p.mu.Lock()
		defer p.mu.Unlock()
		f.input.Scrape, f.input.Now = batch.Scrape, now.UnixNano()
		for i := range batch.Records {
			p.consume(f, &batch, i, now)
		}
		if batch.Commit != nil {
			batch.Commit()
		}
		if len(batch.Records) > 0 {
			f.records, f.lastRead = f.records+uint64(len(batch.Records)), now
		}
		if f.opened, f.caughtUp = true, f.caughtUp || batch.CaughtUp; p.replay == nil {
			for _, t := range f.taps {
				p.advance(t.metric, now)
			}
		}
		if batch.Urgent || p.store.Unsaved() > maxUnsaved {
			p.hurry()
		}
		return nil
	}
}

func (f *feed) prepare(ctx context.Context, batch *source.Batch) error {
	for _, t := range f.taps {
		if err := t.metric.extractor.Prepare(ctx, batch); err != nil {
			return err
		}
	}
	return ctx.Err()
}

// consume takes one record through every metric that reads its source.
func (p *Pipeline) consume(f *feed, batch *source.Batch, i int, now time.Time) {
	rec, in, out := &f.record, &f.input, &p.out
	rec.Reset(&batch.Records[i])
	in.Reset(rec)
	in.Index = i
	if fault := f.readTime(); fault.Reason != "" {
		p.count(&f.badTimes, "Cannot read a record's time; it counts, with the time before it", f, nil, batch, fault, now)
	}
	skipped := false
	for _, t := range f.taps {
		out.Reset()
		if rec.Reason != "" {
			out.Fault = record.Fault{Reason: rec.Reason}
		} else {
			in.Side = t.side
			t.metric.extractor.Extract(in, out)
			p.observe(t.metric, in.Now)
		}
		skipped = p.account(f, t, batch, now) || skipped
	}
	if skipped {
		f.skipped++
	}
}

// account notes what a metric has just made of the current record, and reports whether it skipped it.
func (p *Pipeline) account(f *feed, t *tap, batch *source.Batch, now time.Time) (skipped bool) {
	out := &p.out
	if skipped = out.Fault.Reason != ""; skipped {
		p.count(t.tally(out.Fault.Reason), "Skipping records", f, t.metric, batch, out.Fault, now)
	} else if out.Filtered {
		t.filtered++
	}
	if p.replay != nil && p.replay.Trace != nil {
		p.replay.Trace(trace(t, &f.record, batch, out))
	}
	return skipped
}

// observe adds what the extractor has just given to the metric's series.
func (p *Pipeline) observe(m *metric, now int64) {
	for i := range p.out.Observations {
		if fault := m.table.Observe(&p.out.Observations[i], now); fault.Reason != "" {
			p.out.Fault = fault
		}
	}
}

// readTime sets the current record's time. A record whose time is unreadable still counts.
func (f *feed) readTime() (fault record.Fault) {
	rec, in := &f.record, &f.input
	var t int64
	switch {
	case rec.Reason != "" || in.Scrape != nil:
	case f.cfg.Time == nil:
		t, fault = f.clock.Find(rec)
	default:
		v := f.cfg.Time.Value(&in.Env)
		var why record.TimeError
		if !v.OK() {
			fault = in.Fault
		} else if t, why = f.clock.Parse(v); why != "" {
			fault = record.Fault{Reason: record.BadValue, Field: f.cfg.Time.String(), Got: v.String(), Want: string(why)}
		} else {
			t = max(t, 1) // 0 means none
		}
	}
	if t == 0 && rec.Time != 0 {
		t = rec.Time
	}
	if t != 0 {
		f.lastTime = t
	} else if fault.Reason != "" {
		t = f.lastTime
	}
	if in.Time, in.Timed = t, t != 0; t == 0 {
		in.Time = in.Now
	}
	if fault.Reason == record.Malformed || fault.Reason == record.TooDeep {
		return record.Fault{} // the extractors will say so
	}
	return fault
}

func (t *tap) tally(reason record.Reason) *tally {
	if t.skips[reason] == nil {
		t.skips[reason] = &tally{Skip: Skip{Reason: reason}}
	}
	return t.skips[reason]
}

// count counts a problem with the current record. Now and then it also logs
// it, and keeps the record as the example.
func (p *Pipeline) count(t *tally, message string, f *feed, m *metric, batch *source.Batch, fault record.Fault, now time.Time) {
	if t.Count++; t.Count > 1 && p.replay != nil || !t.gate.Open(now) {
		return
	}
	t.Why, t.Where, t.Example = f.record.Explain(fault), place(batch, &f.record), record.Clip(f.record.Text, 300)
	if p.replay == nil {
		log := p.log.With(sourceKey, f.cfg.Name)
		if m != nil {
			log = log.With("metric", m.cfg.Metric)
		}
		log.Warn(message, "reason", fault.Reason, "why", t.Why, "at", t.Where, "so_far", t.Count, "example", t.Example)
	}
}

func place(batch *source.Batch, rec *record.Record) string {
	if rec.Line == 0 {
		return batch.Origin
	}
	return fmt.Sprintf("%s:%d", batch.Origin, rec.Line)
}

// advance takes the observations that a metric's extractor had held back, and
// ends its learning once the backlog is through.
func (p *Pipeline) advance(m *metric, now time.Time) {
	// Until all its sources are caught up, a join cannot tell absent from unread.
	caughtUp := !slices.ContainsFunc(m.feeds, func(f *feed) bool { return !f.caughtUp })
	if !caughtUp {
		return
	}
	p.release(m, now, false)
	if !m.info.Live && m.throughBacklog() {
		m.info.Live = true
		p.store.Space(infoSpace).Save(m.key, m.info)
		for _, e := range m.table.Firing() {
			p.notify(&m.info, e)
		}
	}
}

// throughBacklog reports whether a join has observed as many pairs as it had when its sources first caught up.
func (m *metric) throughBacklog() bool {
	j := m.extractor.Status().Join
	if j == nil || j.Held == 0 {
		return true
	}
	m.backlog = cmp.Or(m.backlog, j.Matched+j.Held)
	return j.Matched >= m.backlog
}

func (p *Pipeline) release(m *metric, now time.Time, final bool) {
	for more := true; more; {
		p.out.Reset()
		more = m.extractor.Release(now, final, &p.out)
		p.observe(m, now.UnixNano())
		if p.out.Fault.Reason != "" || len(p.out.Observations) > 0 && p.replay != nil && p.replay.Trace != nil {
			// The record's text is long gone.
			f := m.feeds[0]
			t := f.taps[slices.IndexFunc(f.taps, func(t *tap) bool { return t.metric == m })]
			f.record.Reset(&record.Raw{Text: "a record and its truth", Layout: &record.Layout{Format: record.Plain}})
			if p.account(f, t, &source.Batch{Origin: "joined"}, now) {
				f.skipped++
			}
		}
	}
}
