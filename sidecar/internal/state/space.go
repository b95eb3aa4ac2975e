package state

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// SmallValue is the size in bytes up to which two values share a page of the file. A larger one is
// written again with each change to a neighbour, so what is saved very often is cut to this size.
const SmallValue = 1800

// A Space is the part of a store below one path, like a folder.
type Space struct {
	store  *Store
	prefix string
}

// Space returns the space at a path. Its steps must not contain a slash.
func (s *Store) Space(path ...string) Space { return Space{store: s}.Sub(path...) }

// Sub returns a space inside this one.
func (s Space) Sub(path ...string) Space {
	return Space{s.store, s.prefix + strings.Join(path, "/") + "/"}
}

// Put stores a copy of value.
func (s Space) Put(key string, value []byte) { s.store.put(s.prefix+key, wrap(s.prefix+key, value)) }

// Get returns a value, which must not be changed, or nil.
func (s Space) Get(key string) []byte { return s.get(key, true) }

// Revisit is Get for values that are read again and again, in no order. Their pages
// stay resident until the next checkpoint, as mapping them each time takes far longer.
func (s Space) Revisit(key string) []byte { return s.get(key, false) }

func (s Space) get(key string, passing bool) []byte {
	if value := s.store.get(s.prefix+key, passing); value != nil {
		return payload(value)
	}
	return nil
}

// Delete removes a key.
func (s Space) Delete(key string) { s.store.put(s.prefix+key, nil) }

// Save stores v as JSON. A value that JSON cannot hold is a bug in the caller.
func (s Space) Save(key string, v any) {
	value, err := json.Marshal(v)
	if err != nil {
		panic(fmt.Errorf("state %s%s: %w", s.prefix, key, err))
	}
	s.Put(key, value)
}

// Load reads what Save stored. It leaves v alone if there is nothing.
func (s Space) Load(key string, v any) error {
	value := s.Get(key)
	if value == nil {
		return nil
	}
	if err := json.Unmarshal(value, v); err != nil {
		return fmt.Errorf("state %s%s: %w", s.prefix, key, err)
	}
	return nil
}

// Keys returns all keys in the space and below it, in order.
func (s Space) Keys() []string {
	keys := s.store.keys(s.prefix)
	for i, key := range keys {
		keys[i] = key[len(s.prefix):]
	}
	return keys
}

// Subs returns the names of the spaces directly inside this one.
func (s Space) Subs() []string {
	names := s.Keys()
	for i, key := range names {
		names[i], _, _ = strings.Cut(key, "/")
	}
	return slices.Compact(names)
}

// Clear removes everything in the space.
func (s Space) Clear() {
	for _, key := range s.Keys() {
		s.Delete(key)
	}
}

// MoveTo moves everything in the space to another.
func (s Space) MoveTo(target Space) {
	for _, key := range s.Keys() {
		target.Put(key, s.Get(key))
		s.Delete(key)
	}
}

// Seal is [Store.Seal] for this space alone, which must hold no [Blocks]. The values
// still count as unsaved, so that they too bring the next whole checkpoint nearer.
func (s Space) Seal() {
	s.store.mu.Lock()
	defer s.store.mu.Unlock()
	for key, value := range s.store.pending {
		if strings.HasPrefix(key, s.prefix) {
			s.store.sealed[key] = value
			delete(s.store.pending, key)
		}
	}
}

// ParseSeq returns the number in a key that [Seq] made.
func ParseSeq(key string) uint64 {
	n, _ := strconv.ParseUint(key, 16, 64)
	return n
}

// LoadSeq loads, in order, every value in a space whose keys [Seq] made.
func LoadSeq[T any](s Space, each func(seq uint64, v *T) error) error {
	for _, key := range s.Keys() {
		v := new(T)
		if err := s.Load(key, v); err != nil {
			return err
		}
		if err := each(ParseSeq(key), v); err != nil {
			return fmt.Errorf("state %s%s: %w", s.prefix, key, err)
		}
	}
	return nil
}
