package series

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/codec"
	"github.com/driftcar/driftcar/sidecar/internal/state"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// Series with neighbouring ids are stored together, in two blocks. Both are
// lists of parts, each after its length. In the recent block, a series has five:
// its id, its stored fields as JSON, its detector, its history, and the recent
// part of what is usual for it. In the learned block, which changes only once
// an hour, it has one: the rest of what is usual. An estimate's hours follow that.
//
// Formats 1 and 2 have the JSON field "alert" in place of "verdict", and another model.
// In format 1 each series has its id as a key. The value is a line of JSON, the
// length of the detector in four bytes, the detector, and the history.
const (
	recentSpace, learnedSpace = "recent", "learned"
	// seriesPerBlock fills a few pages, so little is wasted on a page's
	// remainder, and little on rewriting the neighbours of one busy series.
	seriesPerBlock = 16
)

// storage is where a table is saved, and what must be done at the next save.
type storage struct {
	space           state.Space
	recent, learned *state.Blocks
	shrunk          map[uint64]bool // the blocks that have lost a series
	format1Keys     []string
	staleSamples    []string // the keys of samples to delete
}

func (s *Series) block() uint64 { return s.id / seriesPerBlock }

// Load returns the table with the series that were saved in space.
func Load(cfg Config, names []string, space state.Space) (*Table, error) {
	recent, recentErr := state.OpenBlocks(space.Sub(recentSpace))
	learned, learnedErr := state.OpenBlocks(space.Sub(learnedSpace))
	if err := errors.Join(recentErr, learnedErr); err != nil {
		return nil, err
	}
	t := &Table{cfg: cfg, names: names, byKey: map[string]*Series{}}
	t.storage = storage{space: space, recent: recent, learned: learned, shrunk: map[uint64]bool{}}
	if err := t.loadFormat1(); err != nil {
		return nil, err
	}
	for _, number := range recent.Numbers() {
		if err := t.loadBlock(codec.Reader(recent.Get(number)), codec.Reader(learned.Get(number))); err != nil {
			return nil, fmt.Errorf("stored series from %d on: %w", number*seriesPerBlock, err)
		}
	}
	t.regroup()
	t.loadSamples()
	return t, nil
}

// restore adds a series that has been read. They must come in the order of their ids.
func (t *Table) restore(s *Series) {
	s.loaded = &loaded{s.lifetime(), s.Changes}
	t.insert(s, keyOf(s.Labels))
	t.observed = max(t.observed, s.LastAt, s.loaded.counts.Total)
}

func keyOf(labels []string) string { return strings.Join(append(slices.Clip(labels), ""), separator) }

func (t *Table) loadBlock(recent, learned *codec.Codec) error {
	for recent.More() {
		var id, head, window, chart, usualRecent, usualLearned []byte
		recent.Parts(&id, &head, &window, &chart, &usualRecent)
		learned.Parts(&usualLearned)
		s := &Series{detector: new(detector.Detector), usual: &usual.Model{}}
		codec.Reader(id).Unsigned(&s.id)
		if err := errors.Join(s.detector.UnmarshalBinary(window), s.history.load(chart, true)); err != nil {
			return err
		}
		if err := t.decodeVerdict(s, head, usualRecent, usualLearned); err != nil {
			return err
		}
		if s.Estimate != nil {
			s.Estimate.HourFields(learned)
		}
		t.restore(s)
	}
	return cmp.Or(recent.Finish(), learned.Finish())
}

// decodeVerdict reads a series' stored fields and its model, in any format.
func (t *Table) decodeVerdict(s *Series, head, usualRecent, usualLearned []byte) error {
	fields := struct {
		*stored
		Old *alert.Format2 `json:"alert"`
	}{stored: &s.stored}
	if err := json.Unmarshal(head, &fields); err != nil {
		return err
	}
	if fields.Old == nil {
		return s.usual.Restore(usualRecent, usualLearned)
	}
	life := s.detector.Lifetime()
	if err := s.usual.RestoreFormat2(usualRecent, usualLearned, fields.Old.Base, fields.Old.AddsSince(life)); err != nil {
		return err
	}
	s.Steps, s.Left, s.Support = life.Total, s.Born, votes{life.Total, life.Total}
	s.Pace = min(s.usual.Spacing(), tuning.Stale)
	t.update(s, func(w *alert.Watch) { w.Migrate(fields.Old, s.countsAtChanges()) })
	return nil
}

func (s *Series) countsAtChanges() (counts []detector.Counts) {
	for _, step := range s.history.unpack(&history{}).steps {
		counts = append(counts, step.Start.Counts, step.Detected.Counts)
	}
	return counts
}

// loadFormat1 gives series that have a level, but have yet to learn their shapes.
func (t *Table) loadFormat1() error {
	t.format1Keys = slices.DeleteFunc(t.space.Keys(), func(key string) bool { return strings.Contains(key, "/") })
	for _, key := range t.format1Keys {
		s := &Series{id: state.ParseSeq(key), detector: new(detector.Detector), usual: &usual.Model{}}
		if err := t.decodeFormat1(s, t.space.Get(key)); err != nil {
			return fmt.Errorf("stored series %d: %w", s.id, err)
		}
		t.restore(s)
	}
	return nil
}

func (t *Table) decodeFormat1(s *Series, value []byte) error {
	head, rest, _ := bytes.Cut(value, []byte{'\n'})
	if len(rest) < 4 || int(binary.BigEndian.Uint32(rest)) > len(rest)-4 {
		return codec.ErrCorrupt
	}
	end := 4 + binary.BigEndian.Uint32(rest)
	if err := errors.Join(s.detector.UnmarshalBinary(rest[4:end]), s.history.load(rest[end:], false)); err != nil {
		return err
	}
	return t.decodeVerdict(s, head, nil, nil)
}

// Save stores the series that have changed. It may wait for the disk. The
// methods that only read the table may run beside it.
func (t *Table) Save() {
	var e encoder
	for rest := t.all; len(rest) > 0; {
		n := 1
		for n < len(rest) && rest[n].block() == rest[0].block() {
			n++
		}
		t.saveBlock(&e, rest[0].block(), rest[:n])
		rest = rest[n:]
	}
	for number := range t.shrunk { // these have lost all their series
		t.saveBlock(&e, number, nil)
	}
	for _, key := range t.format1Keys {
		t.space.Delete(key)
	}
	t.format1Keys = nil
	t.saveSamples()
	t.recent.Commit()
	t.learned.Commit()
}

func (t *Table) saveBlock(e *encoder, number uint64, members []*Series) {
	shrunk := t.shrunk[number]
	if !shrunk && !slices.ContainsFunc(members, func(s *Series) bool { return s.dirty }) {
		return
	}
	t.recent.Put(number, e.recentBlock(members))
	if shrunk || slices.ContainsFunc(members, func(s *Series) bool { return s.usual.HasLearned() }) {
		t.learned.Put(number, e.learnedBlock(members))
	}
	delete(t.shrunk, number)
	for _, s := range members {
		s.dirty = false
		s.usual.Saved()
	}
}

// An encoder holds the buffers in which blocks are made. Each block overwrites the one before.
type encoder struct {
	block, window, model []byte
	head                 bytes.Buffer
}

func (e *encoder) recentBlock(members []*Series) []byte {
	block, heads := codec.Writer(e.block[:0]), json.NewEncoder(&e.head)
	for _, s := range members {
		e.head.Reset()
		window, err := s.detector.AppendBinary(e.window[:0])
		if err := errors.Join(err, heads.Encode(&s.stored)); err != nil {
			panic(err) // both can hold every value that a series has
		}
		e.window, e.model = window, s.usual.AppendRecent(e.model[:0])
		id := codec.Writer(nil)
		id.Unsigned(&s.id)
		block.Parts(new(id.Bytes()), new(e.head.Bytes()), &e.window, &s.history.data, &e.model)
	}
	e.block = block.Bytes()
	return e.block
}

func (e *encoder) learnedBlock(members []*Series) []byte {
	block := codec.Writer(e.block[:0])
	for _, s := range members {
		e.model = s.usual.AppendLearned(e.model[:0])
		block.Parts(&e.model)
		if s.Estimate != nil {
			s.Estimate.HourFields(block)
		}
	}
	e.block = block.Bytes()
	return e.block
}
