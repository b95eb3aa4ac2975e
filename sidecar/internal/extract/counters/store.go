package counters

import (
	"encoding/binary"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// storedCounterSize is the bytes of one stored counter: four 64-bit words.
const storedCounterSize = 32

type trackerState struct {
	Groups []*group `json:"groups"`
	// Counters is 32 bytes each: hash, last, seen and target.
	Counters []byte `json:"counters"`
	// The rest are absent from format 1, and are then learnt afresh. Moving is in the order of Counters.
	Moving    []bool            `json:"moving,omitempty"`
	Peaks     map[uint64]uint64 `json:"peaks,omitempty"`
	Processes []byte            `json:"processes,omitempty"`
	Newest    map[uint64]uint64 `json:"newest,omitempty"`
}

type storedProcess struct {
	Key     uint64
	Process process
}

func (t *tracker) load(space state.Space, log *slog.Logger) error {
	*t = tracker{
		space: space, log: log, started: space.Get("counters") != nil,
		counters: map[uint64]*counter{}, processes: map[uint64]*process{}, groups: map[string]*group{}, newest: map[uint64]uint64{},
	}
	var saved trackerState
	if err := space.Load("counters", &saved); err != nil {
		return err
	}
	if len(saved.Counters)%storedCounterSize != 0 {
		return errors.New("the stored counters are cut short")
	}
	for _, g := range saved.Groups {
		*t.group(g.Labels) = *g
	}
	maps.Copy(t.newest, saved.Newest)
	word := binary.BigEndian.Uint64
	for b := range slices.Chunk(saved.Counters, storedCounterSize) {
		moving := len(t.counters) >= len(saved.Moving) || saved.Moving[len(t.counters)]
		t.counters[word(b)] = &counter{last: word(b[8:]), seen: int64(word(b[16:])), target: word(b[24:]), peak: saved.Peaks[word(b)], moving: moving}
	}
	for b := range slices.Chunk(saved.Processes, binary.Size(storedProcess{})) {
		var stored storedProcess
		if _, err := binary.Decode(b, binary.BigEndian, &stored); err != nil {
			return fmt.Errorf("the stored traffic is cut short: %w", err)
		}
		t.processes[stored.Key] = &stored.Process
	}
	return nil
}

func (t *tracker) Save() {
	if !t.dirty {
		return
	}
	saved := trackerState{Counters: make([]byte, 0, storedCounterSize*len(t.counters)), Peaks: map[uint64]uint64{}, Newest: t.newest}
	for hash, c := range t.counters {
		for _, word := range [...]uint64{hash, c.last, uint64(c.seen), c.target} {
			saved.Counters = binary.BigEndian.AppendUint64(saved.Counters, word)
		}
		saved.Moving = append(saved.Moving, c.moving)
		if c.peak > c.last {
			saved.Peaks[hash] = c.peak
		}
	}
	for key, p := range t.processes {
		// Append fails only for a type without a fixed size.
		saved.Processes, _ = binary.Append(saved.Processes, binary.BigEndian, &storedProcess{key, *p})
	}
	for _, g := range t.groups {
		if g.Ones+g.Total > 0 {
			saved.Groups = append(saved.Groups, g)
		}
	}
	t.space.Save("counters", saved)
	t.dirty = false
}
