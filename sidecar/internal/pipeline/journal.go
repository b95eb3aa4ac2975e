package pipeline

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// After a crash, files are read again from the last checkpoint. Pushed and polled records cannot
// be, so they must be saved at once. A checkpoint is too much for that: it writes every series
// that has changed. Their feed instead has a journal of the items that it has counted since the
// last checkpoint, which is written together with the source's own state and nothing else.
// A restart counts those items again, and so ends up with the same series, joins and events.
// No event is sent twice for that, since one is only sent after a checkpoint, which empties the journals.

// A journal belongs to the worker whose turn it is to deliver, or to whoever has paused its feed.
type journal struct {
	space state.Space
	taps  []string
	parts uint64 // how many are stored, numbered from 0; together they are a row of saves in JSON

	// complete says that it has all that was counted since a checkpoint. If not, only another can save the feed.
	complete     bool
	unsaved      []journalEntry
	unsavedBytes int
	// due says that the source has asked for it to be saved. Anyone may use it.
	due atomic.Bool

	recovered []recoveredChunk // until they are counted again
}

// A journalSave is what one save adds to a journal.
type journalSave struct {
	Taps    []string       `json:"taps"`
	Entries []journalEntry `json:"entries"`
}

type journalEntry struct {
	order.StoredRun
	Counted int64 `json:"counted"` // in Unix nanoseconds
}

// A recoveredChunk is an entry that was found in a stored journal.
type recoveredChunk struct {
	*order.Chunk
	feed    *feed
	counted time.Time
}

// loadJournal gives a feed its journal, if it needs one. A scrape has no items to keep.
func (f *feed) loadJournal() error {
	if !f.pipeline.live || f.cfg.Follows || f.cfg.Samples {
		return nil
	}
	j := &journal{space: f.pipeline.store.Space(sourceSpace, f.key, "journal"), taps: f.tapKeys()}
	f.journal = j
	var stored bytes.Buffer
	for _, key := range j.space.Keys() {
		stored.Write(j.space.Get(key))
		j.parts++
	}
	for saves := json.NewDecoder(&stored); saves.More(); {
		var save journalSave
		if err := saves.Decode(&save); err != nil {
			return fmt.Errorf("its stored journal: %w", err)
		}
		for _, entry := range save.Entries {
			chunk, err := entry.Restore(save.Taps, j.taps)
			if err != nil {
				return fmt.Errorf("its stored journal: %w", err)
			}
			j.recovered = append(j.recovered, recoveredChunk{chunk, f, time.Unix(0, entry.Counted)})
		}
	}
	return nil
}

// recountJournals counts what the journals held when they were loaded, in the order and at the times of its first counting.
func (p *Pipeline) recountJournals() {
	var chunks []recoveredChunk
	for _, f := range p.feeds {
		if f.journal != nil {
			chunks = append(chunks, f.journal.recovered...)
			f.journal.recovered = nil
		}
	}
	slices.SortStableFunc(chunks, func(a, b recoveredChunk) int { return a.counted.Compare(b.counted) })
	for _, c := range chunks {
		c.feed.count([]order.Run{{Chunk: c.Chunk, To: len(c.Items)}}, &source.Batch{}, c.counted)
	}
}

// add notes some runs that are being counted. It gives up on more than is worth holding in memory.
func (j *journal) add(runs []order.Run, now time.Time) {
	for _, run := range runs {
		if !j.complete {
			return
		}
		entry := journalEntry{run.Store(), now.UnixNano()}
		j.unsaved = append(j.unsaved, entry)
		j.unsavedBytes += len(entry.Items)
		if j.unsavedBytes > maxUnsaved {
			j.unsaved, j.complete = nil, false
		}
	}
}

// save stores the entries that were added.
func (j *journal) save() {
	if len(j.unsaved) > 0 {
		encoded, err := json.Marshal(journalSave{j.taps, j.unsaved})
		if err != nil {
			panic(err) // JSON can hold every value that an entry has
		}
		for part := range slices.Chunk(encoded, state.SmallValue) {
			j.space.Put(state.Seq(j.parts), part)
			j.parts++
		}
	}
	j.unsaved, j.unsavedBytes = nil, 0
	j.due.Store(false)
}

// clear empties the journal, for a checkpoint that holds all that came of it.
func (j *journal) clear() {
	for number := range j.parts {
		j.space.Delete(state.Seq(number))
	}
	j.parts, j.unsaved, j.unsavedBytes = 0, nil, 0
	j.due.Store(false)
}

// saveSoon asks for what the feed has counted to be saved, without waiting for that.
func (f *feed) saveSoon() {
	if f.journal == nil {
		f.pipeline.save()
		return
	}
	f.journal.due.Store(true)
	select {
	case f.pipeline.journalsDue <- struct{}{}:
	default:
	}
}

// saveJournals writes those that are due. It reports false if one is incomplete, and a checkpoint must follow.
func (l *Live) saveJournals() (saved bool) {
	var waiting []func(error)
	saved = true
	for _, f := range l.feeds {
		if f.journal != nil && f.journal.due.Load() {
			onSave, isComplete := f.sealJournal()
			waiting = append(waiting, onSave...)
			saved = saved && isComplete
		}
	}
	err := l.flush()
	if err != nil {
		l.noteCheckpoint(err, false)
	} else if l.health.CheckpointProblem != "" { // only this goroutine changes it
		l.hurry()
	}
	for _, tell := range waiting {
		tell(err)
	}
	return saved
}

// sealJournal fixes a complete journal and its source's state for the next flush, and returns who waits for that.
func (f *feed) sealJournal() (onSave []func(error), isComplete bool) {
	f.whole.Lock()
	defer f.whole.Unlock()
	f.pause()
	defer f.resume()
	if !f.journal.complete {
		return nil, false
	}
	f.journal.save()
	f.pipeline.store.Space(sourceSpace, f.key).Seal()
	onSave, f.onSave = f.onSave, nil
	return onSave, true
}
