package pipeline

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

const (
	// keptEvents is how many events the API remembers.
	keptEvents = 2000
	// eventsPerKey keeps a flood of events in a few runs of pages. With a key
	// each they lie all over the file, and replacing them maps most of it.
	eventsPerKey = 64
)

// An eventLog holds the latest events, oldest first. A stored value is one or
// more events as JSON, and its key is the sequence number of the last of them.
type eventLog struct {
	space    state.Space
	recent   []*alert.Event
	lastSeq  uint64
	savedSeq uint64
	keys     []uint64 // those that are stored, in order
}

func (l *eventLog) load(space state.Space) error {
	l.space = space
	for _, key := range space.Keys() {
		for values := json.NewDecoder(bytes.NewReader(space.Get(key))); values.More(); {
			e := new(alert.Event)
			if err := values.Decode(e); err != nil {
				return fmt.Errorf("stored events %s: %w", key, err)
			}
			l.add(e)
		}
		l.lastSeq = state.ParseSeq(key)
		l.savedSeq, l.keys = l.lastSeq, append(l.keys, l.lastSeq)
	}
	return nil
}

func (l *eventLog) add(e *alert.Event) {
	l.lastSeq++
	l.recent = append(l.recent, e)
	if len(l.recent) > keptEvents {
		l.recent[0] = nil
		l.recent = l.recent[1:]
	}
}

// save stores the new events, apart from those that are already forgotten.
func (l *eventLog) save() {
	unsaved := min(l.lastSeq-l.savedSeq, uint64(len(l.recent)))
	l.savedSeq = l.lastSeq - unsaved
	var value bytes.Buffer
	for events := range slices.Chunk(l.recent[len(l.recent)-int(unsaved):], eventsPerKey) {
		value.Reset()
		for _, e := range events {
			if err := json.NewEncoder(&value).Encode(e); err != nil {
				panic(err) // JSON can hold every value that an event has
			}
		}
		l.savedSeq += uint64(len(events))
		l.space.Put(state.Seq(l.savedSeq), value.Bytes())
		l.keys = append(l.keys, l.savedSeq)
	}
	for len(l.keys) > 0 && l.keys[0]+keptEvents <= l.lastSeq {
		l.space.Delete(state.Seq(l.keys[0]))
		l.keys = l.keys[1:]
	}
}
