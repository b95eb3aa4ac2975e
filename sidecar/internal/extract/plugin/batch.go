package plugin

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/plugins/protocol"
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

const (
	// maxBatch bounds the records in a request, and so the size of its reply.
	maxBatch = 1 << 16
	// maxBytes leaves room for one more record in a request.
	maxBytes = 1 << 20
	// splitParts is how many parts a failing request is cut into. Each failure costs a
	// restart and each success very little, so halving would be slow.
	splitParts = 16
	// restartPause keeps restarts from spinning while a failure is being narrowed down.
	restartPause = 20 * time.Millisecond
	// timeoutMargin is how many times faster than the timeout a request must be
	// before its size is doubled, so that the larger one is still well within it.
	timeoutMargin = 8
	// maxControls bounds the other records tried, since each failure costs a restart.
	maxControls = 4
	// maxMessage keeps an error message from a plugin from flooding the log.
	maxMessage = 1000
)

// Prepare implements [extract.Process].
func (x *extractor) Prepare(ctx context.Context, batch *source.Batch) error {
	x.busy.Lock()
	defer x.busy.Unlock()
	records := x.choose(batch.Records, batch.File)
	err := x.prepare(ctx, records)
	isLonePoll := batch.Urgent && len(records) == 1
	hasGivenUp := x.lastGoodRecord == nil && x.failsOnAll && x.backoff == maxBackoff
	if err != nil && isLonePoll && hasGivenUp && !x.skippedUnproven {
		// A record is normally skipped only if the plugin handles some other record.
		// If the very first poll has a single record, there is no other to try, and
		// the source would wait for ever. So it is skipped without that proof, once.
		x.skippedUnproven = true
		x.results[0].fault = &record.Fault{Reason: Fatal, Want: err.Error()}
		return nil
	}
	if err != nil {
		return fmt.Errorf("plugin %q: %w", x.spec.Name, err)
	}
	return nil
}

// choose returns the records that the plugin is to see.
func (x *extractor) choose(records []record.Raw, file *record.File) []record.Raw {
	x.chosen, x.places = x.chosen[:0], x.places[:0]
	if x.spec.Where == nil {
		for i := range records {
			x.places = append(x.places, int32(i))
		}
		return records
	}
	rec := record.Record{File: file}
	var env expr.Env
	for i := range records {
		x.places = append(x.places, int32(len(x.chosen)))
		if records[i].Reason != "" {
			continue
		}
		rec.Reset(&records[i])
		env.Reset(&rec)
		if pass, ok := x.spec.Where.Bit(&env); pass && ok {
			x.chosen = append(x.chosen, records[i])
		}
	}
	return x.chosen
}

func (x *extractor) prepare(ctx context.Context, records []record.Raw) error {
	x.results = slices.Grow(x.results[:0], len(records))[:len(records)]
	clear(x.results)
	suspectEnd, failures := 0, 0 // the cause of the latest failure may be at any index up to suspectEnd
	for at := 0; at < len(records); {
		part := x.next(records[at:])
		if len(part) == 0 { // the source has already skipped it
			at++
			continue
		}
		if err := x.ensureRunning(ctx); err != nil {
			return err
		}
		began := time.Now()
		err := x.call(ctx, part, x.results[at:])
		failures++
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case err == nil:
			at += len(part)
			failures = 0
			if at > suspectEnd && time.Since(began) < x.spec.Timeout/timeoutMargin {
				x.limit = min(2*x.limit, maxBatch)
			}
		case failures == 1: // retry once, since the cause may not be in these records
			time.Sleep(restartPause)
		case len(part) > 1:
			x.limit = max(len(part)/splitParts, 1)
			suspectEnd = at + len(part) - 1
		default:
			if err := x.retryOrSkip(ctx, records, at); err != nil {
				return err
			}
			at++
			failures = 0
			suspectEnd = 0
		}
	}
	return nil
}

// next returns the leading records that can go in one request.
func (x *extractor) next(records []record.Raw) []record.Raw {
	size := 0
	for i := range records {
		r := &records[i]
		isFull := i == x.limit || size > maxBytes
		if isFull || r.Reason != "" {
			return records[:i]
		}
		if r.Layout != records[0].Layout && r.Layout.Header != nil { // a request has one header
			return records[:i]
		}
		size += len(r.Text)
	}
	return records
}

// retryOrSkip deals with a record that failed in a request of its own. It is skipped
// only if the plugin handles another record, as a control, and then fails on this one again.
func (x *extractor) retryOrSkip(ctx context.Context, records []record.Raw, at int) error {
	var controls []record.Raw
	if x.lastGoodRecord != nil {
		controls = append(controls, *x.lastGoodRecord)
	}
	for i := len(records) - 1; i > at && len(controls) < maxControls; i = at + (i-at)/2 {
		if records[i].Reason == "" {
			controls = append(controls, records[i])
		}
	}
	for i := range controls {
		if err := x.ensureRunning(ctx); err != nil {
			return err
		}
		if x.call(ctx, controls[i:i+1], make([]result, 1)) != nil {
			continue
		}
		if err := x.call(ctx, records[at:at+1], x.results[at:]); err != nil {
			x.results[at].fault = &record.Fault{Reason: Fatal, Want: "the plugin fails on this record every time: " + err.Error()}
		}
		return ctx.Err()
	}
	x.failsOnAll = true
	x.backOff()
	return fmt.Errorf("it fails on every record that it is given: %w", x.problem)
}

// call sends one request. Any failure takes the process down.
func (x *extractor) call(ctx context.Context, records []record.Raw, results []result) error {
	p := x.process
	req := &protocol.ExtractRequest{Source: x.spec.Source, Data: p.data[:0], Lengths: p.lengths[:0]}
	for i := range records {
		req.Data = append(req.Data, records[i].Text...)
		req.Lengths = append(req.Lengths, uint32(len(records[i].Text)))
	}
	p.data = req.Data
	p.lengths = req.Lengths
	if p.sharing {
		req.Data = nil
	}
	if len(records) > 0 && records[0].Layout.Header != nil {
		req.Header = records[0].Layout.Header
		req.Separator = string(records[0].Layout.Separator)
	}
	limited, cancel := context.WithTimeout(ctx, x.spec.Timeout)
	defer cancel()
	reply, err := p.extractor.Extract(limited, req)
	if err != nil {
		err = p.explain(err, x.spec.Timeout)
	} else if invalid := x.validate(reply, len(records)); invalid != nil {
		err = fmt.Errorf("its answer breaks the protocol: %w", invalid)
	}
	if err != nil {
		x.fail(ctx, err)
		return err
	}
	if len(records) > 0 {
		storeResults(reply, results)
		x.noteSuccess(&records[0])
	}
	return nil
}

func (x *extractor) noteSuccess(r *record.Raw) {
	x.lastGoodRecord = &record.Raw{Text: strings.Clone(r.Text), Layout: r.Layout}
	x.backoff = 0
	if x.failsOnAll {
		x.mu.Lock()
		x.failsOnAll = false
		x.problem = nil
		x.mu.Unlock()
	}
}

func (x *extractor) validate(r *protocol.ExtractResponse, records int) error {
	n := len(r.Record)
	switch {
	case int(r.Records) != records:
		return fmt.Errorf("it is for %d records, not %d", r.Records, records)
	case len(r.Ones) != n || len(r.Total) != n || len(r.LabelSet) != n,
		len(r.Time) != n && len(r.Time) != 0,
		len(r.Value) != n && len(r.Value) != 0:
		return errors.New("its columns differ in length")
	case !slices.IsSorted(r.Record), n > 0 && r.Record[n-1] >= r.Records,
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
	for i, value := range r.Value {
		if isZeroOfOne := r.Ones[i] == 0 && r.Total[i] == 1; value != 0 && !isZeroOfOne {
			return errors.New("an observation with a value must have 0 ones and a total of 1")
		}
	}
	return nil
}

func storeResults(r *protocol.ExtractResponse, results []result) {
	for i, index := range r.Record {
		result := &results[index]
		if result.to == 0 {
			result.reply = r
			result.from = int32(i)
		}
		result.to = int32(i + 1)
	}
	for i, value := range r.Value {
		if _, ok := extract.AsFraction(value); !ok {
			fault := extract.NotAFraction("the plugin's value", value)
			results[r.Record[i]].fault = &fault
		}
	}
	for _, e := range r.Errors {
		results[e.GetRecord()].fault = &record.Fault{Reason: Refused, Want: record.Clip(e.GetMessage(), maxMessage)}
	}
}
