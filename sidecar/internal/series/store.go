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
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// A stored series is the byte 2 and then four parts, each after its length: its
// stored fields as JSON, its detector, its history, and the recent part of what
// is usual for it. The learned part changes rarely, and has a key of its own.
//
// In format 1 it is a line of JSON, the length of the detector in four bytes,
// the detector, and the history.
const (
	format        = 2
	learnedSuffix = ".usual"
)

var errCutShort = errors.New("it is cut short")

// Load returns the table with the series that were saved in space.
func Load(cfg Config, names []string, space state.Space) (*Table, error) {
	t := &Table{cfg: cfg, names: names, space: space, byKey: map[string]*Series{}}
	for _, key := range space.Keys() {
		if strings.HasSuffix(key, learnedSuffix) {
			continue
		}
		s := &Series{id: state.ParseSeq(key), detector: new(detector.Detector)}
		if err := s.decode(space.Get(key), space.Get(key+learnedSuffix)); err != nil {
			return nil, fmt.Errorf("stored series %d: %w", s.id, err)
		}
		s.loaded, s.loadedChanges = s.detector.Lifetime(), s.Changes
		t.lastID, t.byKey[keyOf(s.Labels)] = s.id, s
		t.observed = max(t.observed, s.LastAt, s.loaded.Total)
	}
	t.regroup()
	return t, nil
}

func keyOf(labels []string) string { return strings.Join(append(slices.Clip(labels), ""), separator) }

func (s *Series) decode(value, learned []byte) error {
	if len(value) == 0 || value[0] != format {
		return s.decodeFormat1(value)
	}
	var parts [4][]byte
	rest := value[1:]
	for i := range parts {
		length, n := binary.Uvarint(rest)
		if n <= 0 || length > uint64(len(rest)-n) {
			return errCutShort
		}
		parts[i], rest = rest[n:n+int(length)], rest[n+int(length):]
	}
	err := errors.Join(json.Unmarshal(parts[0], &s.stored), s.detector.UnmarshalBinary(parts[1]), s.history.decode(parts[2], true))
	if err != nil || len(parts[3]) == 0 {
		return err
	}
	if s.usual, err = usual.Restore(parts[3], learned); err != nil {
		return err
	}
	s.saved = s.usual.Version()
	return nil
}

// decodeFormat1 gives a series that has yet to learn what is usual. Until it has, its baseline serves.
func (s *Series) decodeFormat1(value []byte) error {
	head, rest, _ := bytes.Cut(value, []byte{'\n'})
	if len(rest) < 4 || int(binary.BigEndian.Uint32(rest)) > len(rest)-4 {
		return errCutShort
	}
	end := 4 + binary.BigEndian.Uint32(rest)
	err := errors.Join(json.Unmarshal(head, &s.stored), s.detector.UnmarshalBinary(rest[4:end]), s.history.decode(rest[end:], false))
	s.Alert.LeftTime = s.Alert.FromTime
	return err
}

// Save stores the series that have changed.
func (t *Table) Save() {
	var value, part []byte
	for _, s := range t.byKey {
		if !s.dirty {
			continue
		}
		head, headErr := json.Marshal(&s.stored)
		d, detectorErr := s.detector.MarshalBinary()
		if err := errors.Join(headErr, detectorErr); err != nil {
			panic(err) // both can hold every value that a series has
		}
		value = appendPart(appendPart(append(value[:0], format), head), d)
		part = s.history.appendTo(part[:0])
		value = appendPart(value, part)
		part = part[:0]
		if s.usual != nil {
			part = s.usual.AppendRecent(part)
		}
		t.space.Put(state.Seq(s.id), appendPart(value, part))
		if s.usual != nil && s.usual.Version() != s.saved {
			part = s.usual.AppendLearned(part[:0])
			t.space.Put(state.Seq(s.id)+learnedSuffix, part)
			s.saved = s.usual.Version()
		}
		s.dirty = false
	}
}

func appendPart(value, part []byte) []byte {
	return append(binary.AppendUvarint(value, uint64(len(part))), part...)
}

func (t *Table) forget(s *Series) {
	t.space.Delete(state.Seq(s.id))
	t.space.Delete(state.Seq(s.id) + learnedSuffix)
}
