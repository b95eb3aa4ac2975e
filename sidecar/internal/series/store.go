package series

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// A stored series is a line of JSON, the length of the detector's bytes in four
// of its own, those bytes, and the history.

// Load returns the table with the series that were saved in space.
func Load(cfg Config, names []string, space state.Space) (*Table, error) {
	t := &Table{cfg: cfg, names: names, space: space, byKey: map[string]*Series{}}
	for _, key := range space.Keys() {
		s := &Series{id: state.ParseSeq(key), detector: new(detector.Detector)}
		if err := s.decode(space.Get(key)); err != nil {
			return nil, fmt.Errorf("stored series %d: %w", s.id, err)
		}
		s.loaded, s.loadedChanges = s.detector.Lifetime(), s.Changes
		t.lastID, t.byKey[keyOf(s.Labels)] = s.id, s
	}
	return t, nil
}

func keyOf(labels []string) string { return strings.Join(append(slices.Clip(labels), ""), separator) }

func (s *Series) decode(value []byte) error {
	head, rest, _ := bytes.Cut(value, []byte{'\n'})
	if len(rest) < 4 || int(binary.BigEndian.Uint32(rest)) > len(rest)-4 {
		return errors.New("it is cut short")
	}
	end := 4 + binary.BigEndian.Uint32(rest)
	return errors.Join(json.Unmarshal(head, &s.stored), s.detector.UnmarshalBinary(rest[4:end]), s.history.decode(rest[end:]))
}

// Save stores the series that have changed.
func (t *Table) Save() {
	var buf bytes.Buffer
	encoder := json.NewEncoder(&buf)
	for _, s := range t.byKey {
		if !s.dirty {
			continue
		}
		buf.Reset()
		d, err := s.detector.MarshalBinary()
		if err = errors.Join(err, encoder.Encode(&s.stored)); err != nil {
			panic(err) // both can hold every value that a series has
		}
		buf.Write(s.history.appendTo(append(binary.BigEndian.AppendUint32(buf.AvailableBuffer(), uint32(len(d))), d...)))
		t.space.Put(state.Seq(s.id), buf.Bytes())
		s.dirty = false
	}
}
