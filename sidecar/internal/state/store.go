// Package state keeps what must survive a restart.
//
// Writes gather in memory and reach the disk together at a checkpoint, in one
// bbolt transaction. Reads see them at once, so a store whose disk is full or
// read-only works as before, except that a restart goes back to the last
// checkpoint that succeeded.
package state

import (
	"encoding/binary"
	"encoding/hex"
	"maps"
	"slices"
	"strings"
	"sync"
)

// A Store is a set of keys and values. It is safe for concurrent use, except
// that only one goroutine may seal, and call Flush, Written, Restorations and Close.
type Store struct {
	mu sync.Mutex
	// Values are as on disk, and nil is a deletion. pending hides sealed, which hides the disk.
	pending, sealed map[string][]byte
	unsaved         int // bytes written since the last Seal
	// early holds the keys in pending that may reach the disk before their checkpoint.
	early      []string
	earlyBytes int
	// late holds the deleted keys that may stay on the disk until after their checkpoint.
	late []string

	diskMu sync.RWMutex // held for writing only to replace the file
	disk   disk

	restorations int
	lost         error // set for good once the file has been overwritten
}

// Memory returns a store whose disk has no file, and is never written.
func Memory() *Store { return &Store{pending: map[string][]byte{}, sealed: map[string][]byte{}} }

func (s *Store) inMemory() bool { return s.disk.path == "" }

// Unsaved returns how many bytes have been written since the last Seal.
func (s *Store) Unsaved() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.unsaved
}

// Seal fixes what the next Flush will write. Call it while the writers are
// held at a consistent point; they can go on during the slow Flush.
func (s *Store) Seal() {
	s.mu.Lock()
	defer s.mu.Unlock()
	maps.Copy(s.sealed, s.pending)
	s.pending, s.unsaved = map[string][]byte{}, 0
	s.early, s.earlyBytes = nil, 0
}

// Flush writes all that is sealed, or nothing. After a failure it stays sealed.
func (s *Store) Flush() error {
	err := s.commitSealed()
	s.mu.Lock()
	defer s.mu.Unlock()
	if err == nil && !s.inMemory() {
		s.sealed = map[string][]byte{}
		return nil
	}
	// Deletions of keys that never reached the disk would pile up.
	maps.DeleteFunc(s.sealed, func(key string, value []byte) bool {
		return value == nil && s.readDisk(key, true) == nil
	})
	return err
}

func (s *Store) commit(changes map[string][]byte) error {
	if s.inMemory() {
		return nil
	}
	if err := s.checkContent(); err != nil {
		return err
	}
	if err := s.makeWritable(); err != nil {
		return err
	}
	if err := s.disk.commit(changes); err != nil {
		return err
	}
	return s.restoreFile()
}

func (s *Store) makeWritable() error {
	if s.disk.writable {
		return nil
	}
	s.diskMu.Lock()
	defer s.diskMu.Unlock()
	return s.disk.rewrite()
}

// Written returns how many bytes checkpoints have written to the disk so far.
func (s *Store) Written() int64 { return s.disk.written }

// Close releases the folder. It does not flush.
func (s *Store) Close() error { return s.disk.close() }

func (s *Store) put(key string, value []byte) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.pending[key] = value
	s.unsaved += len(key) + len(value)
}

func (s *Store) get(key string, passing bool) []byte {
	s.mu.Lock()
	value, ok := s.pending[key]
	if !ok {
		value, ok = s.sealed[key]
	}
	s.mu.Unlock()
	if ok {
		return value
	}
	return s.readDisk(key, passing)
}

func (s *Store) readDisk(key string, passing bool) []byte {
	s.diskMu.RLock()
	defer s.diskMu.RUnlock()
	return s.disk.get(key, passing)
}

func (s *Store) keys(prefix string) []string {
	s.mu.Lock()
	defer s.mu.Unlock()
	present := map[string]bool{}
	s.diskMu.RLock()
	for _, key := range s.disk.keys(prefix) {
		present[key] = true
	}
	s.diskMu.RUnlock()
	for _, layer := range []map[string][]byte{s.sealed, s.pending} {
		for key, value := range layer {
			if strings.HasPrefix(key, prefix) {
				present[key] = value != nil
			}
		}
	}
	maps.DeleteFunc(present, func(_ string, ok bool) bool { return !ok })
	return slices.Sorted(maps.Keys(present))
}

// Seq returns a key that sorts in the order of n.
func Seq(n uint64) string { return hex.EncodeToString(binary.BigEndian.AppendUint64(nil, n)) }
