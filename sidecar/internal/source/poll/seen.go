package poll

import (
	"cmp"
	"slices"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// keptIDs is how many of the latest ids are remembered, at least. It bounds
// memory, and is far more than a reply usually repeats.
const keptIDs = 100_000

// seen separates new records from those that an earlier reply had.
type seen struct {
	space        state.Space
	id, cursorOf *expr.Expr

	cursor cursor
	// Hashes of ids are stored in chunks, one for each poll that had new ones.
	chunkOf               map[uint64]uint64
	firstChunk, nextChunk uint64
}

// A cursor is the highest value seen so far.
type cursor struct {
	Text string `json:"text"`
	// Ties holds hashes of the records that had this value, since a later
	// reply may bring new records with the same one.
	Ties []uint64 `json:"ties"`
}

func (s *seen) load(space state.Space, id, cursorOf *expr.Expr) error {
	*s = seen{space: space, id: id, cursorOf: cursorOf, chunkOf: map[uint64]uint64{}}
	if cursorOf != nil {
		if err := space.Load(s.cursorKey(), &s.cursor); err != nil {
			return err
		}
	}
	return state.LoadSeq(space.Sub("ids"), func(chunk uint64, ids *[]uint64) error {
		if s.nextChunk == 0 {
			s.firstChunk = chunk
		}
		s.nextChunk = chunk + 1
		for _, id := range *ids {
			s.chunkOf[id] = chunk
		}
		return nil
	})
}

// cursorKey differs with the expression, since one field's value says nothing of another's.
func (s *seen) cursorKey() string { return "cursor:" + s.cursorOf.String() }

type candidate struct {
	record.Raw
	id     uint64
	cursor string
}

// filter returns the new records, oldest first if there is a cursor, and a
// function that remembers them. behind is true if all are older than the cursor.
func (s *seen) filter(records []record.Raw) (fresh []record.Raw, commit func(), behind bool) {
	candidates, fresh := s.identify(records)
	next := s.cursor
	var clock record.Clock
	if s.cursorOf != nil && len(candidates) > 0 {
		slices.SortStableFunc(candidates, func(a, b candidate) int { return compareCursors(&clock, a.cursor, b.cursor) })
		behind = next.Text != "" && compareCursors(&clock, candidates[len(candidates)-1].cursor, next.Text) < 0
	}
	ties, inReply := map[uint64]int{}, map[uint64]bool{}
	for _, hash := range next.Ties {
		ties[hash]++
	}
	var chunk []uint64
	for _, c := range candidates {
		var isNew bool
		order := 1
		if s.cursorOf != nil && s.cursor.Text != "" {
			order = compareCursors(&clock, c.cursor, s.cursor.Text)
		}
		switch {
		case s.id != nil:
			at, known := s.chunkOf[c.id]
			isNew = !known && !inReply[c.id]
			if isNew || known && s.expiresSoon(at) {
				chunk = append(chunk, c.id)
			}
			inReply[c.id] = true
		case order == 0:
			ties[c.id]--
			isNew = ties[c.id] < 0
		default:
			isNew = order > 0
		}
		if !isNew {
			continue
		}
		fresh = append(fresh, c.Raw)
		if s.cursorOf != nil && order >= 0 {
			if next.Text == "" || compareCursors(&clock, c.cursor, next.Text) > 0 {
				next = cursor{Text: c.cursor}
			}
			if s.id == nil {
				next.Ties = append(next.Ties, c.id)
			}
		}
	}
	return fresh, func() { s.remember(next, chunk) }, behind
}

// expiresSoon reports whether a chunk is among the next to be forgotten. An id
// in it that is seen again must move to a new chunk, or it would later count twice.
func (s *seen) expiresSoon(chunk uint64) bool {
	return len(s.chunkOf) > keptIDs/2 && 2*(chunk-s.firstChunk) < s.nextChunk-s.firstChunk
}

// identify reads each record's id and cursor. Those that lack one could be
// counted twice, so they are returned apart, to be skipped.
func (s *seen) identify(records []record.Raw) (candidates []candidate, unusable []record.Raw) {
	var env expr.Env
	var rec record.Record
	for _, raw := range records {
		rec.Reset(&raw)
		env.Reset(&rec)
		id, at, ok := raw.Text, "", true
		if s.id != nil {
			id, ok = s.id.Text(&env)
		}
		if s.cursorOf != nil && ok {
			at, ok = s.cursorOf.Text(&env)
		}
		if ok {
			candidates = append(candidates, candidate{raw, xxhash.Sum64String(id), strings.Clone(at)})
		} else {
			raw.Reason = cmp.Or(raw.Reason, record.NoID)
			unusable = append(unusable, raw)
		}
	}
	return candidates, unusable
}

// compareCursors orders numbers and times by value, and anything else as text.
func compareCursors(clock *record.Clock, a, b string) int {
	x, y := record.TextValue(a), record.TextValue(b)
	if order, ok := record.Compare(x, y); ok {
		return order
	}
	if s, why := clock.Parse(x); why == "" {
		if t, why := clock.Parse(y); why == "" {
			return cmp.Compare(s, t)
		}
	}
	return strings.Compare(a, b)
}

func (s *seen) remember(next cursor, chunk []uint64) {
	s.cursor = next
	if s.cursorOf != nil {
		s.space.Save(s.cursorKey(), next)
	}
	if len(chunk) == 0 {
		return
	}
	ids := s.space.Sub("ids")
	ids.Save(state.Seq(s.nextChunk), chunk)
	for _, id := range chunk {
		s.chunkOf[id] = s.nextChunk
	}
	// The latest two chunks always stay, however large a reply is.
	s.nextChunk++
	for ; len(s.chunkOf) > 2*keptIDs && s.firstChunk+2 < s.nextChunk; s.firstChunk++ {
		var old []uint64
		_ = ids.Load(state.Seq(s.firstChunk), &old) // it was written just above, or read at the start
		ids.Delete(state.Seq(s.firstChunk))
		for _, id := range old {
			if s.chunkOf[id] == s.firstChunk {
				delete(s.chunkOf, id)
			}
		}
	}
}
