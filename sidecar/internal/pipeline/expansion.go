package pipeline

import (
	"context"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

// A batch can expand to a thousand times its size, as for_each repeats a record's fields for
// each element. So a worker extracts it in pieces, and each is counted before the next is made.
const (
	// fullPiece is the size of the items at which a piece ends. An ordinary batch is one piece.
	fullPiece = 2 << 20
	// longRecord is the length from which one record can expand to much more than a
	// piece. It waits for its batch's turn, so that only one worker at a time holds so much.
	longRecord = 32 << 10
	// maxStoredElements is how many bytes the elements of one batch may add to a join. No
	// checkpoint can fall within a batch, so they stay in memory until its end.
	maxStoredElements = 16 << 20
)

// extractAhead makes a batch's first piece while earlier batches are under way.
func (w *worker) extractAhead() {
	w.isAhead = true
	w.extract()
	w.isAhead = false
}

// endsPiece reports whether a record is left for the next piece.
func (w *worker) endsPiece(record int) bool {
	if w.chunk.Size() >= fullPiece {
		return true
	}
	return w.isAhead && len(w.batch.Records[record].Text) >= longRecord
}

// extractNextPiece reports whether the worker's task had another piece.
func (w *worker) extractNextPiece() bool {
	if w.to == w.end {
		return false
	}
	w.from = w.to
	w.extract()
	return true
}

// addItems copies a tap's observations of the current record into the chunk: all of them, or
// none if they are too large. first is the record's first item, and sizeBefore the chunk's size before it.
func (w *worker) addItems(tap, first, sizeBefore int) {
	itemsBefore := len(w.chunk.Items)
	w.longLabel = "" // its text may have been overwritten
	for i := range w.out.Observations {
		w.addItem(tap, i, len(w.chunk.Items) > first)
		if w.chunk.Size()-sizeBefore > extract.MaxExpansion {
			w.chunk.Truncate(itemsBefore)
			w.out.Fault = extract.TooLargeFault()
			return
		}
	}
}

// tooMuchStored is the skip reason for a record whose batch is past maxStoredElements.
const tooMuchStored record.Reason = "batch_too_large"

// limitStoredElements refuses the current record's elements, if its batch has given a join too many.
func (w *worker) limitStoredElements() {
	if w.storedElements > maxStoredElements {
		w.out.Observations = w.out.Observations[:0]
		w.out.Fault = limitFault(tooMuchStored)
	}
	for i := 1; i < len(w.out.Observations); i++ { // the first is no more than the record itself
		w.storedElements += len(w.out.Observations[i].Values)
	}
}

// awaitRoom comes before a new batch. If the elements of earlier ones have added much to a join, it
// waits for a checkpoint, since reading is far quicker than writing out what they expand to.
func (f *feed) awaitRoom(ctx context.Context) {
	f.unsavedElements += f.next.storedElements
	f.next.storedElements = 0
	if f.unsavedElements <= maxUnsaved {
		return
	}
	f.unsavedElements = 0
	saved := make(chan struct{})
	f.mu.Lock()
	f.onSave = append(f.onSave, func(error) { close(saved) })
	f.mu.Unlock()
	f.pipeline.save()
	select {
	case <-saved:
	case <-ctx.Done():
	}
}

// limitFault returns the fault that a reason stands for if it is that of a limit, and else none.
func limitFault(reason record.Reason) record.Fault {
	switch reason {
	case extract.TooLarge:
		return extract.TooLargeFault()
	case tooMuchStored:
		return record.Fault{Reason: reason, Want: "the elements of one batch would add over 16 MiB to the join; " +
			"send smaller batches, or a list of objects that each.value can read"}
	}
	return record.Fault{}
}

// shorten cuts long label values as their series will, so that only so much is copied for each observation.
func (w *worker) shorten(tap int, labels []string) []string {
	w.labels = append(w.labels[:0], labels...)
	for i, value := range labels {
		if len(value) <= series.MaxLabel {
			continue
		}
		if value != w.longLabel {
			w.longLabel, w.shortLabel = value, series.Shorten(value)
		}
		w.labels[i] = w.shortLabel
		w.shortened[tap]++
	}
	return w.labels
}

func isLong(label string) bool { return len(label) > series.MaxLabel }

// deliverAndShrink is deliver for a worker in the background. It frees the space that
// a large record needed, which all the workers together would otherwise keep.
func (f *feed) deliverAndShrink(w *worker) {
	const manyObservations = 4096
	hasLeftRecords := w.to < w.end
	f.deliver(w)
	if hasLeftRecords || cap(w.out.Observations) > manyObservations {
		w.makeScratch()
	}
}
