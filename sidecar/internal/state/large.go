package state

import (
	"maps"
	"slices"
)

// A transaction takes memory for all that it writes, and maps the pages of all
// that it deletes. So a large checkpoint does most of both in small transactions
// before and after the one that counts. [Blocks] explains why that is safe.

// deletionsPerTransaction keeps the pages that one transaction maps to about 4 MiB.
const deletionsPerTransaction = 32

// putEarly is put for a new key that means nothing until a checkpoint refers to
// it. Such keys are written as soon as there are enough for a transaction.
func (s *Store) putEarly(key string, value []byte) {
	s.put(key, value)
	if s.inMemory() || len(s.sealed) > 0 {
		return // while checkpoints fail, everything waits in memory
	}
	s.early = append(s.early, key)
	s.earlyBytes += len(value)
	if s.earlyBytes >= transactionBytes {
		s.writeEarly()
	}
}

func (s *Store) writeEarly() {
	changes := make(map[string][]byte, len(s.early))
	s.mu.Lock()
	for _, key := range s.early {
		changes[key] = s.pending[key]
	}
	s.mu.Unlock()
	s.early, s.earlyBytes = nil, 0
	if s.commit(changes) != nil {
		return // they stay pending, so Flush tries again and reports the error
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	for key := range changes {
		delete(s.pending, key)
	}
}

// deleteLate deletes a key that means nothing once the next checkpoint is on disk.
func (s *Store) deleteLate(key string) {
	s.put(key, nil)
	s.late = append(s.late, key)
}

// commitSealed writes what is sealed in one transaction, except for the late
// deletions if there are many. Those follow it.
func (s *Store) commitSealed() error {
	late := s.late
	s.late = nil
	if len(late) <= deletionsPerTransaction {
		return s.commit(s.sealed)
	}
	changes := maps.Clone(s.sealed)
	for _, key := range late {
		delete(changes, key)
	}
	if err := s.commit(changes); err != nil {
		return err
	}
	for keys := range slices.Chunk(late, deletionsPerTransaction) {
		clear(changes)
		for _, key := range keys {
			changes[key] = nil
		}
		if err := s.commit(changes); err != nil {
			return err
		}
	}
	return nil
}
