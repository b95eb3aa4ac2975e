package plugin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/plugins/protocol"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

const (
	maxBatch = 1 << 16
	// maxBytes leaves room for one more record in a request.
	maxBytes = 1 << 20
	// split is into how many parts a failing request is cut. Each failure costs a
	// restart and each success very little, so halving would be slow.
	split = 16
	// breather keeps restarts from spinning while a failure is being narrowed down.
	breather = 20 * time.Millisecond
)

// Prepare implements [extract.Extractor].
func (x *extractor) Prepare(ctx context.Context, batch *source.Batch) error {
	x.busy.Lock()
	defer x.busy.Unlock()
	err := x.prepare(ctx, batch.Records)
	if err != nil && batch.Urgent && len(batch.Records) == 1 && x.canary == nil && x.helpless && x.backoff == maxBackoff && !x.gambled {
		// A poll's lone first record will never get a witness. Once, it is given up without.
		x.gambled, x.results[0].fault = true, &record.Fault{Reason: Fatal, Want: err.Error()}
		return nil
	}
	if err != nil {
		return fmt.Errorf("plugin %q: %w", x.spec.Name, err)
	}
	return nil
}

func (x *extractor) prepare(ctx context.Context, records []record.Raw) error {
	x.results = slices.Grow(x.results[:0], len(records))[:len(records)]
	clear(x.results)
	suspect, failures := 0, 0 // the records before suspect may hold the cause of a failure
	for at := 0; at < len(records); {
		part := x.next(records[at:])
		if len(part) == 0 { // the source has already skipped it
			at++
			continue
		}
		if err := x.ensure(ctx); err != nil {
			return err
		}
		began := time.Now()
		err := x.call(ctx, part, x.results[at:])
		switch failures++; {
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil:
			if at, failures = at+len(part), 0; at > suspect && time.Since(began) < x.spec.Timeout/8 {
				x.limit = min(2*x.limit, maxBatch)
			}
		case failures == 1: // it may have died of something else
			time.Sleep(breather)
		case len(part) > 1:
			x.limit, suspect = max(len(part)/split, 1), at+len(part)-1
		default:
			if err := x.judge(ctx, records, at); err != nil {
				return err
			}
			at, failures, suspect = at+1, 0, 0
		}
	}
	return nil
}

// next returns the leading records that can go in one request.
func (x *extractor) next(records []record.Raw) []record.Raw {
	size := 0
	for i := range records {
		r := &records[i]
		if i == x.limit || size > maxBytes || r.Reason != "" || r.Layout != records[0].Layout && r.Layout.Header != nil {
			return records[:i]
		}
		size += len(r.Text)
	}
	return records
}

// judge settles a record that has failed alone. It is to blame only if the
// plugin handles another record, and then dies of this one yet again.
func (x *extractor) judge(ctx context.Context, records []record.Raw, at int) error {
	var witnesses []record.Raw
	if x.canary != nil {
		witnesses = append(witnesses, *x.canary)
	}
	for i := len(records) - 1; i > at && len(witnesses) < 4; i = at + (i-at)/2 {
		if records[i].Reason == "" {
			witnesses = append(witnesses, records[i])
		}
	}
	for i := range witnesses {
		if err := x.ensure(ctx); err != nil {
			return err
		}
		if x.call(ctx, witnesses[i:i+1], make([]result, 1)) != nil {
			continue
		}
		if err := x.call(ctx, records[at:at+1], x.results[at:]); err != nil {
			x.results[at].fault = &record.Fault{Reason: Fatal, Want: "the plugin fails on this record every time: " + err.Error()}
		}
		return ctx.Err()
	}
	x.helpless = true
	x.backOff()
	return fmt.Errorf("it fails on every record that it is given: %w", x.problem)
}

// call sends one request. Any failure takes the process down.
func (x *extractor) call(ctx context.Context, records []record.Raw, results []result) error {
	p := x.process
	req := &protocol.ExtractRequest{Source: x.spec.Source, Data: p.data[:0], Lengths: p.lengths[:0]}
	for i := range records {
		req.Data, req.Lengths = append(req.Data, records[i].Text...), append(req.Lengths, uint32(len(records[i].Text)))
	}
	if p.data, p.lengths = req.Data, req.Lengths; p.sharing {
		req.Data = nil
	}
	if len(records) > 0 && records[0].Layout.Header != nil {
		req.Header, req.Separator = records[0].Layout.Header, string(records[0].Layout.Separator)
	}
	limited, cancel := context.WithTimeout(ctx, x.spec.Timeout)
	defer cancel()
	reply, err := p.extractor.Extract(limited, req)
	if err != nil {
		err = p.explain(err, x.spec.Timeout)
	} else if err = x.validate(reply, len(records)); err != nil {
		err = fmt.Errorf("its answer breaks the protocol: %w", err)
	}
	if err != nil {
		x.fail(ctx, err)
		return err
	}
	if len(records) > 0 {
		keep(reply, results)
		x.worked(&records[0])
	}
	return nil
}

func (x *extractor) worked(r *record.Raw) {
	x.canary = &record.Raw{Text: strings.Clone(r.Text), Layout: r.Layout}
	if x.backoff = 0; x.helpless {
		x.mu.Lock()
		x.helpless, x.problem = false, nil
		x.mu.Unlock()
	}
}

func (x *extractor) validate(r *protocol.ExtractResponse, records int) error {
	n := len(r.Record)
	switch {
	case int(r.Records) != records:
		return fmt.Errorf("it is for %d records, not %d", r.Records, records)
	case len(r.Ones) != n || len(r.Total) != n || len(r.LabelSet) != n || len(r.Time) != n && len(r.Time) != 0:
		return errors.New("its columns differ in length")
	case !slices.IsSorted(r.Record) || n > 0 && r.Record[n-1] >= r.Records,
		slices.ContainsFunc(r.Errors, func(e *protocol.RecordError) bool { return e.GetRecord() >= r.Records }):
		return errors.New("its record indexes are out of order or out of range")
	case slices.ContainsFunc(r.LabelSets, func(s *protocol.LabelSet) bool { return len(s.GetValues()) != len(x.labels) }):
		return fmt.Errorf("a label set does not have %d values", len(x.labels))
	}
	for i := range n {
		if r.Ones[i] > r.Total[i] || int(r.LabelSet[i]) >= len(r.LabelSets) {
			return errors.New("an observation has more ones than its total, or no label set")
		}
	}
	return nil
}

func keep(r *protocol.ExtractResponse, results []result) {
	for i, index := range r.Record {
		result := &results[index]
		if result.to == 0 {
			result.reply, result.from = r, int32(i)
		}
		result.to = int32(i + 1)
	}
	for _, e := range r.Errors {
		results[e.GetRecord()].fault = &record.Fault{Reason: Refused, Want: record.Clip(e.GetMessage(), 1000)}
	}
}
