package push

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
)

const (
	// takeTimeout ends the wait for a plugin that does not come back. It leaves a slow one time for a large request.
	takeTimeout = 2 * time.Minute
	// maxRecords and maxExpanded bound the time for which one request holds up other senders and checkpoints.
	// The second is the size of the records, each with its resource's attributes or its columns' names.
	maxRecords  = 1_000_000
	maxExpanded = 1 << 30
	// maxHeld is the memory for a request that is offered as one batch. A larger one is decoded again, and offered in parts.
	maxHeld = 4 << 20
	// maxHeldForPlugin is larger, since a plugin could fail between two parts and so must have a single batch.
	maxHeldForPlugin = 64 << 20
	// recordOverhead is about the memory that a held record takes beside its text.
	recordOverhead = 128
)

// A taker counts the requests of one Run.
type taker struct {
	*receiver
	sink      source.Sink
	hasPlugin bool
	// readsFields says that a record must be parsed to count. Otherwise its line is enough.
	readsFields bool
	unpacker    unpacker
	decoder     *lines.Decoder

	held   []record.Raw
	block  []byte // where the next held record's text goes
	record record.Record
	env    expr.Env
}

func newTaker(r *receiver, want source.Want, sink source.Sink) *taker {
	t := &taker{receiver: r, sink: sink, hasPlugin: want.Bulk, unpacker: unpacker{limit: r.spec.BodyLimit}}
	t.decoder = lines.NewDecoder(r.spec.Options, want)
	t.decoder.Shipped = true
	readsLine := slices.ContainsFunc(want.Fields, func(f *record.Field) bool { return f.Name() == record.LineField })
	t.readsFields = len(want.Fields) > 0 && !readsLine
	return t
}

// take counts all of a request's new records, or none.
func (t *taker) take(ctx context.Context, req *request) error {
	body, err := t.unpacker.unpack(req)
	if err != nil {
		return err
	}
	each, err := t.decode(req, body)
	if err != nil {
		return err
	}
	defer t.dropHeld()
	allHeld, err := t.check(each)
	if err != nil {
		return err
	}
	req.rejected = rejections{}
	if !allHeld {
		// Only the first part can be refused, as no plugin is asked.
		err := each(func(part []record.Raw) error { return t.offer(ctx, req, source.Batch{Records: part, More: true}) })
		if err != nil {
			return err
		}
	}
	// Even a request of duplicates waits for a checkpoint, since the first copies may not be in one yet.
	return t.offer(ctx, req, source.Batch{Records: t.held, Urgent: true, Saved: func(err error) { req.saved <- err }})
}

// check reads a whole body, and refuses it if it is faulty or past a limit, or if none of its records can be read.
// It holds either all of the records or none.
func (t *taker) check(each parts) (allHeld bool, _ error) {
	room := maxHeld
	if t.hasPlugin {
		room = maxHeldForPlugin
	}
	var count, size int
	var unreadable rejections // the records before the first that can be read
	err := each(func(part []record.Raw) error {
		for i := range part {
			if unreadable.count == count {
				unreadable.note(t.fault(&part[i]))
			}
			count++
			size += sizeOf(&part[i])
		}
		allHeld = size+count*recordOverhead <= room
		switch {
		case count > maxRecords:
			return refuse(http.StatusRequestEntityTooLarge, "the body has over %d records; send smaller batches", maxRecords)
		case size > maxExpanded:
			return refuse(http.StatusRequestEntityTooLarge, "the records come to over %d MiB once each has the fields that they share; send smaller batches", maxExpanded>>20)
		case allHeld:
			t.hold(part)
		case t.hasPlugin:
			return refuse(http.StatusRequestEntityTooLarge, "the records come to over %d MiB, which is the most for a source with a plugin; send smaller batches", room>>20)
		default:
			t.dropHeld()
		}
		return nil
	})
	switch {
	case err != nil || unreadable.count < count:
		return allHeld, err
	case count == 0: // an empty request loses nothing, and senders use it as a probe
		return true, nil
	case unreadable.first == record.TooLong:
		return false, recordTooLong()
	}
	return false, fmt.Errorf("the body has no record that can be read; the first %s", describe(unreadable.first))
}

// sizeOf returns how much text was decoded for a record.
func sizeOf(raw *record.Raw) int {
	switch {
	case raw.Reason == record.TooLong:
		return record.MaxLength
	case raw.Wrapper != nil:
		return len(raw.Text) + len(raw.Wrapper.Object)
	}
	return len(raw.Text)
}

// fault returns why no metric could count a record, or "".
func (t *taker) fault(raw *record.Raw) record.Reason {
	t.record.Reset(raw)
	switch {
	case raw.Reason != "":
		return raw.Reason
	case t.readsFields && t.record.Err() != nil && raw.Wrapper == nil:
		return record.Malformed
	}
	if _, ok := t.id(raw); !ok {
		return record.NoID
	}
	return ""
}

// id reports false if a record lacks the id that the source asks for.
func (t *taker) id(raw *record.Raw) (string, bool) {
	if t.spec.ID == nil {
		return "", true
	}
	t.record.Reset(raw)
	t.env.Reset(&t.record)
	return t.spec.ID.Text(&t.env)
}

// hold keeps a copy of some records.
func (t *taker) hold(part []record.Raw) {
	const blockSize = 256 << 10
	for _, raw := range part {
		if len(raw.Text) > cap(t.block)-len(t.block) {
			t.block = make([]byte, 0, max(blockSize, len(raw.Text)))
		}
		t.block = append(t.block, raw.Text...)
		raw.Text = record.View(t.block[len(t.block)-len(raw.Text):])
		if w := raw.Wrapper; w != nil {
			raw.Wrapper = &record.Wrapper{Stream: strings.Clone(w.Stream), Time: strings.Clone(w.Time), Object: strings.Clone(w.Object)}
		}
		t.held = append(t.held, raw)
	}
}

func (t *taker) dropHeld() {
	clear(t.held)
	t.held, t.block = t.held[:0], t.block[:0]
}

// offer has the sink count those of a batch's records that are new.
func (t *taker) offer(ctx context.Context, req *request, batch source.Batch) error {
	all := len(batch.Records)
	if t.spec.ID != nil {
		batch.Records = t.keepNew(batch.Records)
		batch.Commit = func() {
			t.seen.Commit()
			if !batch.More { // a retry must find the whole of its request
				t.seen.Trim()
			}
		}
	}
	for i := range batch.Records {
		req.rejected.note(batch.Records[i].Reason)
	}
	batch.Origin, batch.CaughtUp = "request", true
	limited, cancel := context.WithTimeout(ctx, takeTimeout)
	defer cancel()
	switch err := t.sink.Take(limited, batch); {
	case err != nil && ctx.Err() != nil:
		return errInterrupted
	case err != nil:
		return refuse(http.StatusServiceUnavailable, "an extractor cannot take records now; send them again later")
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	t.status.Duplicates += uint64(all - len(batch.Records))
	return nil
}

// keepNew removes in place the records whose ids have been counted. Those without an id stay, to be reported as skipped.
func (t *taker) keepNew(records []record.Raw) []record.Raw {
	t.seen.Discard() // the request before may not have been counted
	fresh := records[:0]
	for i := range records {
		raw := &records[i]
		id, ok := t.id(raw)
		if !ok {
			raw.Reason = cmp.Or(raw.Reason, record.NoID)
		} else if !t.seen.See(xxhash.Sum64String(id)) {
			continue
		}
		fresh = append(fresh, *raw)
	}
	return fresh
}
