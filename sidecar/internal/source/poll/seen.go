package poll

import (
	"cmp"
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
	memory       *dedup.Memory

	env expr.Env
	rec record.Record
}

func (s *seen) load(space state.Space, id, cursorOf *expr.Expr) (err error) {
	s.space, s.id, s.cursorOf = space, id, cursorOf
	s.memory, err = dedup.Load(space)
	if err != nil || cursorOf == nil {
		return err
	}
	if err := space.Load(s.cursorKey(), &s.cursor); err != nil || len(s.cursor.Ties) == 0 {
		return err
	}
	ties := map[uint64]uint32{}
	for _, hash := range s.cursor.Ties {
		ties[hash]++
	}
	s.cursor.Ties = nil
	s.remember(s.cursor, ties)
	return nil
}

// cursorKey differs with the expression, since one field's value says nothing of another's.
func (s *seen) cursorKey() string { return "cursor:" + s.cursorOf.String() }

func (s *seen) remember(next cursor, counts map[uint64]uint32) {
	s.cursor = next
	if s.cursorOf != nil {
		s.space.Save(s.cursorKey(), next)
	}
	s.memory.Add(counts)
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
	firstChunk    uint64
	cursorAtStart string
	// copies counts the reply's records by their text, among those at the value tied.
	copies map[uint64]uint32
	tied   string

	records, passed int
	farAhead        string // a new record's value that was not believed
	abandoned       string // a stuck cursor that this reply showed
	behind          bool   // every record is below the cursor
}

func (s *seen) newFilter() *filter {
	return &filter{seen: s, scale: scale{now: time.Now()}, next: s.cursor, firstChunk: s.memory.Next(), cursorAtStart: s.cursor.Text}
}

// survey looks at a whole sorted reply. It gives up a cursor that has never
// been confirmed, and is far ahead of the reply's other values.
func (f *filter) survey(reply *sorter) {
	c, count := &f.next, len(reply.places)
	if c.Text == "" || count == 0 {
		return
	}
	if f.compare(reply.cursor(reply.places[0]), c.Text) < 0 { // so it is not the next page
		c.Healing = healing{}
	}
	for i := count - 1; i >= 0 && c.Step == 0; i-- {
		value := reply.cursor(reply.places[i])
		if value == "" || f.compare(value, c.Text) >= 0 || f.impossible("", value) {
			continue
		}
		if f.scale.farAhead(value, c.Text, leapSteps) {
			f.abandoned = c.Text
			var h healing
			if !c.First && f.id == nil {
				h = healing{Stuck: c.Text, Began: f.now}
				if c.inDoubt(&f.scale) {
					h.Page = count
				}
			}
			*c = cursor{Healing: h}
			return
		}
		break
	}
	top := reply.cursor(reply.places[count-1])
	f.behind = top != "" && f.compare(top, c.Text) < 0
}

// keepNew removes the old records from a part, and returns a function that
// remembers the rest. Records without an id or cursor stay, to be skipped.
func (f *filter) keepNew(part []record.Raw) (fresh []record.Raw, commit func()) {
	f.records += len(part)
	fresh = part[:0]
	counts := map[uint64]uint32{}
	for i := range part {
		raw := part[i]
		if f.id != nil || f.cursorOf != nil {
			hash, at, ok := f.identify(&raw)
			if !ok {
				raw.Reason = cmp.Or(raw.Reason, record.NoID)
			} else if !f.isNew(hash, at, counts) {
				continue
			}
		}
		fresh = append(fresh, raw)
	}
	f.passed += len(fresh)
	return fresh, func() { f.remember(f.next, counts) }
}

// isNew judges one record. It adds to counts whatever must be remembered of it.
func (f *filter) isNew(hash uint64, at string, counts map[uint64]uint32) bool {
	order := 1
	if f.next.Text != "" {
		order = f.compare(at, f.next.Text)
	}
	copies := uint32(1)
	if f.id == nil {
		if order < 0 {
			return false
		}
		if at != f.tied || f.copies == nil {
			f.tied, f.copies = strings.Clone(at), map[uint64]uint32{}
		}
		f.copies[hash]++
		copies = f.copies[hash]
	}
	isNew := copies > max(counts[hash], f.memory.Count(hash))
	if f.cursorOf != nil && order > 0 {
		believed := f.next.advance(&f.scale, at, isNew)
		if believed && f.id == nil {
			clear(counts) // they are all below the cursor
		}
		if believed {
			f.farAhead = ""
		} else if isNew {
			f.farAhead = f.next.Leap
		}
	}
	if isNew {
		counts[hash] = copies
	}
	return isNew && !f.next.Healing.passesOver(&f.scale, at)
}

// finish stores what the whole reply showed. With paged, the next reply may go on where this one ended.
func (f *filter) finish(paged bool) {
	if page := f.next.Healing.Page; !paged || page == 0 || f.records < page || f.next.Text == f.cursorAtStart {
		f.next.Healing = healing{}
	}
	f.remember(f.next, nil)
	f.memory.Forget(f.records, f.firstChunk)
}
