package state

import (
	"errors"
	"fmt"
	"hash/crc32"
	"os"
)

// Writing to an open file succeeds even after it was deleted, moved or written over,
// though no restart would find the result. So each commit checks for that.

// ErrOverwritten says that the store is of no more use, since the values that were only on disk are gone.
var ErrOverwritten = errors.New("another program has written over it; stop driftcar before you restore or empty its state")

// A fingerprint tells whether a file is as it was left.
type fingerprint struct {
	size int64
	head uint32 // a checksum of the two pages in which bbolt notes each transaction
}

func (d *disk) fingerprint() (fingerprint, error) {
	info, err := d.file.Stat()
	if err != nil || info.Size() < int64(len(d.head)) {
		return fingerprint{}, err
	}
	_, err = d.file.ReadAt(d.head, 0)
	return fingerprint{info.Size(), crc32.ChecksumIEEE(d.head)}, err
}

// openFile opens the file for bbolt, and keeps it at hand.
func (d *disk) openFile(path string, flag int, mode os.FileMode) (_ *os.File, err error) {
	d.head = make([]byte, 2*os.Getpagesize())
	d.file, err = os.OpenFile(path, flag, mode)
	return d.file, err
}

// noteFingerprint must follow whatever this process does to the file.
func (d *disk) noteFingerprint() {
	var err error
	d.left, err = d.fingerprint()
	d.leftKnown = err == nil
}

// isOverwritten reports whether someone else has changed the content of the open file.
func (d *disk) isOverwritten() bool {
	if d.db == nil || !d.leftKnown {
		return false
	}
	now, err := d.fingerprint()
	return err == nil && now != d.left
}

// isAtItsPath reports whether a restart would find the open file.
func (d *disk) isAtItsPath() bool {
	if d.db == nil {
		return false
	}
	open, openErr := d.file.Stat()
	named, namedErr := os.Stat(d.path)
	return openErr == nil && namedErr == nil && os.SameFile(open, named)
}

// checkContent gives the store up for good if its file was overwritten.
func (s *Store) checkContent() error {
	if s.disk.isOverwritten() {
		s.diskMu.Lock()
		_ = s.disk.closeDB() // reading its pages could crash the process
		s.diskMu.Unlock()
		s.lost = fmt.Errorf("%s: %w", s.disk.path, ErrOverwritten)
	}
	return s.lost
}

// restoreFile copies the open file to its path, if it is no longer there.
func (s *Store) restoreFile() error {
	if s.disk.scratch || s.disk.isAtItsPath() {
		return nil
	}
	s.disk.writable = false
	s.restorations++
	return s.makeWritable()
}

// Restorations returns how often the file was found deleted, moved or replaced, and so had to be written anew.
func (s *Store) Restorations() int { return s.restorations }
