package order

import (
	"fmt"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// A source's position is past the items that are queued, so they are stored with it.

const queuesKey = "queues"

type storedQueues struct {
	// Taps names what each item's Tap stood for.
	Taps    []string       `json:"taps"`
	Streams []storedStream `json:"streams"`
}

type storedStream struct {
	position
	Name   []byte      `json:"name"` // a path need not be valid UTF-8
	Chunks []StoredRun `json:"chunks"`
}

// A StoredRun is a copy of a run's items, to be saved as JSON.
type StoredRun struct {
	Origin string `json:"origin"`
	Items  []byte `json:"items"`
}

// Store returns the run in the form in which it is saved.
func (r Run) Store() StoredRun { return StoredRun{r.Origin, r.appendTo(nil)} }

// Restore returns the items, with their taps renumbered from the names that they were stored with to the present ones.
func (s StoredRun) Restore(storedTaps, taps []string) (*Chunk, error) {
	c := &Chunk{Origin: s.Origin}
	if err := c.decode(s.Items); err != nil {
		return nil, err
	}
	for i := range c.Items {
		if it := &c.Items[i]; it.Tap != NoTap {
			it.Tap = int16(slices.Index(taps, storedTaps[it.Tap])) // NoTap if it is not there
		}
	}
	return c, nil
}

// Save stores the queues. taps names the metric that each tap stands for.
func (m *Merger) Save(space state.Space, taps []string) {
	if !m.changed {
		return
	}
	m.changed = false
	if len(m.streams) < 2 && !m.restored { // a lone stream is never queued
		if m.stored {
			space.Delete(queuesKey)
		}
		m.stored = false
		return
	}
	m.stored = true
	stored := storedQueues{Taps: taps}
	for _, s := range m.streams {
		entry := storedStream{position: s.position, Name: []byte(s.name)}
		for _, run := range s.queue {
			entry.Chunks = append(entry.Chunks, run.Store())
		}
		stored.Streams = append(stored.Streams, entry)
	}
	space.Save(queuesKey, stored)
}

// Load returns the merger that was saved in space. Items for a metric that is
// no longer among the taps are dropped.
func Load(space state.Space, taps []string) (*Merger, error) {
	var stored storedQueues
	if err := space.Load(queuesKey, &stored); err != nil {
		return nil, err
	}
	m := &Merger{restored: len(stored.Streams) > 0, stored: len(stored.Streams) > 0}
	for _, entry := range stored.Streams {
		for _, saved := range entry.Chunks {
			c, err := saved.Restore(stored.Taps, taps)
			if err != nil {
				return nil, fmt.Errorf("the stored queue of %s: %w", entry.Name, err)
			}
			m.Push(string(entry.Name), c)
		}
		m.stream(string(entry.Name)).position = entry.position
	}
	m.changed = m.restored // the taps may have been renumbered
	return m, nil
}
