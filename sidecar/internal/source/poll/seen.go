package poll

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source/dedup"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// seen separates new records from those that an earlier reply had. With an id,
// that decides. Otherwise a record below the cursor is old, and one at or above
// it is new unless its text is remembered.
type seen struct {
	space        state.Space
	id, cursorOf *expr.Expr
	cursor       cursor
	hashes       *dedup.Set

	env expr.Env
	rec record.Record
}

func (s *seen) load() (err error) {
	s.hashes, err = dedup.Load(s.space)
	if err != nil || s.cursorOf == nil {
		return err
	}
	if err := s.space.Load(s.cursorKey(), &s.cursor); err != nil {
		return err
	}
	if len(s.cursor.Ties) > 0 {
		copies := map[uint64]int{}
		for _, hash := range s.cursor.Ties {
			copies[hash]++
			s.hashes.See(dedup.NthCopy(hash, copies[hash]))
		}
		s.cursor.Ties = nil
		s.commit(s.cursor)
	}
	return nil
}

// cursorKey differs with the expression, since one field's value says nothing of another's.
func (s *seen) cursorKey() string { return "cursor:" + s.cursorOf.String() }

// commit stores the cursor, and the hashes that were seen on the way to it.
func (s *seen) commit(next cursor) {
	s.cursor = next
	if s.cursorOf != nil {
		s.space.Save(s.cursorKey(), next)
	}
	s.hashes.Commit()
}

// identify reads a record's id, or else its text, and its cursor. They last until the next call.
func (s *seen) identify(raw *record.Raw) (hash uint64, at string, ok bool) {
	s.rec.Reset(raw)
	s.env.Reset(&s.rec)
	id, ok := raw.Text, true
	if s.id != nil {
		id, ok = s.id.Text(&s.env)
	}
	hash = xxhash.Sum64String(id)
	if s.cursorOf != nil && ok {
		at, ok = s.cursorOf.Text(&s.env)
	}
	return hash, at, ok
}

// A filter finds the new records of one reply, a part at a time.
type filter struct {
	*seen
	scale
	next          cursor
	cursorAtStart string
	// copies counts the reply's records by their text, among those at the value tied.
	copies map[uint64]int
	tied   string

	records, fresh int    // how many the reply has, and how many of those were delivered
	unbelieved     string // a new record's value that was too far ahead
	abandoned      string // a stuck cursor that this reply showed
	behind         bool   // every record is below the cursor
}

func (s *seen) newFilter() *filter {
	s.hashes.Discard() // the reply before may not have been counted
	return &filter{seen: s, scale: scale{now: time.Now()}, next: s.cursor, cursorAtStart: s.cursor.Text}
}

// survey looks at a whole sorted reply. It gives up a cursor that has never
// been confirmed, and is far ahead of the reply's other values.
func (f *filter) survey(reply *sorter) {
	c, count := &f.next, len(reply.places)
	if c.Text == "" || count == 0 {
		return
	}
	lowest, highest := reply.cursor(reply.places[0]), reply.cursor(reply.places[count-1])
	if f.compare(lowest, c.Text) < 0 { // so it is not the next page
		c.Recovery = recovery{}
	}
	if c.Step == 0 && f.isFarAheadOf(reply) {
		f.abandonCursor(count)
		return
	}
	f.behind = highest != "" && f.compare(highest, c.Text) < 0
}

// isFarAheadOf reports whether the cursor is far ahead of the reply's nearest value below it.
func (f *filter) isFarAheadOf(reply *sorter) bool {
	for _, at := range slices.Backward(reply.places) {
		value := reply.cursor(at)
		if value != "" && f.compare(value, f.next.Text) < 0 && !f.impossible("", value) {
			return f.farAhead(value, f.next.Text, leapSteps)
		}
	}
	return false
}

// abandonCursor starts without a cursor, after a reply of so many records.
func (f *filter) abandonCursor(records int) {
	stuck := f.next
	f.abandoned = stuck.Text
	f.next = cursor{}
	if stuck.First || f.id != nil {
		return // no record can count twice
	}
	f.next.Recovery = recovery{Stuck: stuck.Text, Began: f.now}
	if stuck.inDoubt(&f.scale) {
		f.next.Recovery.Page = records
	}
}

// keepNew removes the old records from a part, and returns a function that
// remembers the rest. Records without an id or cursor stay, to be skipped.
func (f *filter) keepNew(part []record.Raw) (fresh []record.Raw, commit func()) {
	f.records += len(part)
	fresh = part[:0]
	for i := range part {
		raw := part[i]
		if f.id != nil || f.cursorOf != nil {
			hash, at, ok := f.identify(&raw)
			if !ok {
				raw.Reason = cmp.Or(raw.Reason, record.NoID)
			} else if !f.isNew(hash, at) {
				continue
			}
		}
		fresh = append(fresh, raw)
	}
	f.fresh += len(fresh)
	return fresh, func() { f.commit(f.next) }
}

// isNew judges one record, and moves the cursor past it.
func (f *filter) isNew(hash uint64, at string) bool {
	order := 1
	if f.next.Text != "" {
		order = f.compare(at, f.next.Text)
	}
	if f.id == nil {
		if order < 0 {
			return false
		}
		hash = f.countCopy(hash, at)
	}
	isNew := f.hashes.See(hash)
	if f.cursorOf != nil && order > 0 {
		believed := f.next.advance(&f.scale, at, isNew)
		if believed && f.id == nil {
			f.hashes.Discard() // the others are all below the cursor now
			f.hashes.See(hash)
		}
		if believed {
			f.unbelieved = ""
		} else if isNew {
			f.unbelieved = f.next.Leap
		}
	}
	return isNew && !f.next.Recovery.passesOver(&f.scale, at)
}

// countCopy returns a hash that tells a record from the reply's earlier ones with the same text and cursor.
func (f *filter) countCopy(hash uint64, at string) uint64 {
	if at != f.tied || f.copies == nil {
		f.tied = strings.Clone(at)
		f.copies = map[uint64]int{}
	}
	f.copies[hash]++
	return dedup.NthCopy(hash, f.copies[hash])
}

// moved reports whether the reply has moved the cursor.
func (f *filter) moved() bool { return f.next.Text != f.cursorAtStart }

// finish stores what the whole reply showed. With paged, the next reply may go on where this one ended.
func (f *filter) finish(paged bool) {
	page := f.next.Recovery.Page
	wasFullPage := paged && page > 0 && f.records >= page
	if !wasFullPage || !f.moved() {
		f.next.Recovery = recovery{}
	}
	f.commit(f.next)
	f.hashes.Trim()
}
