package state

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/prometheus/prometheus/tsdb/fileutil"
	bolt "go.etcd.io/bbolt"
	berrors "go.etcd.io/bbolt/errors"
)

// Damage describes a state file that could not be trusted.
type Damage struct {
	Cause   error
	MovedTo string // "" if it could not be moved yet
}

var (
	errNewer = errors.New("it was written by a newer driftcar; run that version, or choose another --storage.path")
	errInUse = errors.New("another driftcar is using it; stop that one, or choose another --storage.path")
)

// Open loads the store in dir. A damaged file is set aside, and reported. A
// folder that cannot be written is no error here; each Flush tries it again.
func Open(dir string) (*Store, *Damage, error) {
	s := Memory()
	d := &s.disk
	d.path = filepath.Join(dir, "state.db")
	if err := d.acquire(); errors.Is(err, errInUse) {
		return nil, nil, fmt.Errorf("state in %s: %w", dir, err)
	}
	var damage *Damage
	var failed syscall.Errno // of the system, not of the file
	switch err := d.load(); {
	case err == nil, errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
	case errors.Is(err, berrors.ErrTimeout):
		return nil, nil, errors.Join(fmt.Errorf("state in %s: %w", dir, errInUse), d.close())
	case errors.Is(err, errNewer), errors.As(err, &failed):
		return nil, nil, errors.Join(fmt.Errorf("state in %s: %w", dir, err), d.close())
	default:
		_ = d.closeDB()
		damage = &Damage{Cause: err}
		damage.MovedTo, _ = d.setAside()
	}
	return s, damage, nil
}

// Scratch returns a store in the empty folder dir, for data that is too big for
// memory but need not last.
func Scratch(dir string) *Store {
	s := Memory()
	s.disk = disk{path: filepath.Join(dir, "state.db"), scratch: true}
	return s
}

func (d *disk) acquire() error {
	if d.lock != nil {
		return nil
	}
	dir := filepath.Dir(d.path)
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	lock, _, err := fileutil.Flock(filepath.Join(dir, "lock"))
	if err == nil {
		d.lock = lock
	} else if errors.Is(err, syscall.EWOULDBLOCK) {
		err = errInUse
	}
	return err
}

// load opens the file for reading and checks every value in it.
func (d *disk) load() (err error) {
	// bbolt trusts its pages: a bad one is a panic, or a fault in the memory map.
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("bad page: %v", p)
		}
	}()
	if info, err := os.Stat(d.path); err == nil && info.Size() == 0 {
		return errors.New("the file is empty")
	}
	if d.db, err = bolt.Open(d.path, 0o600, &bolt.Options{ReadOnly: true, Timeout: time.Second, OpenFile: d.openFile}); err != nil {
		return err
	}
	d.noteFingerprint()
	return d.db.View(verify)
}

var errChecksum = errors.New("a checksum does not match")

func verify(tx *bolt.Tx) error {
	if info, err := os.Stat(tx.DB().Path()); err != nil || info.Size() < tx.Size() {
		return errors.New("the file is cut short")
	}
	b := tx.Bucket([]byte(bucket))
	if b == nil {
		return errors.New("it holds no driftcar state")
	}
	var sum, digest uint32
	var prev string
	for k, v := range walk(b, "") {
		switch {
		case len(v) < envelopeBytes, int64(len(k)+len(v)) > tx.Size(), string(k) <= prev:
			return errChecksum // damage has given it an impossible size or place
		case checksum(k, v[:len(v)-crc32.Size]) != storedSum(v):
			return errChecksum
		case v[0] > version:
			return errNewer
		case string(k) == digestKey:
			digest = binary.BigEndian.Uint32(payload(v))
		default:
			sum += storedSum(v)
		}
		prev = string(k)
	}
	if sum != digest || prev == "" {
		return errors.New("some values are missing")
	}
	return nil
}

func (d *disk) setAside() (string, error) {
	to := d.path + ".damaged-" + time.Now().UTC().Format("20060102T150405.000")
	if err := os.Rename(d.path, to); err != nil {
		return "", err
	}
	return to, nil
}

// rewrite copies the state into a new file and carries on with that one. It is
// how a file first becomes writable: bbolt's free list and page links have no
// checksums, so they are rebuilt instead of trusted. It also gives back space,
// which bbolt never does.
func (d *disk) rewrite() error {
	if d.db != nil && !d.isAtItsPath() {
		_ = d.release() // the lock may have gone with it
	}
	if err := d.acquire(); err != nil {
		return err
	}
	if d.db == nil && d.holdsState { // reopening it failed the last time
		if err := d.load(); err != nil {
			return errors.Join(err, d.closeDB())
		}
	}
	if _, err := os.Stat(d.path); err == nil && !d.isAtItsPath() {
		// Not what this process started from, so not its to overwrite.
		if _, err := d.setAside(); err != nil {
			return err
		}
	}
	temp := d.path + ".new"
	_ = os.Remove(temp)
	if err := d.copyTo(temp); err != nil {
		_ = os.Remove(temp)
		return err
	}
	// Windows cannot rename an open file.
	d.holdsState = d.db != nil
	_ = d.closeDB()
	renamed := fileutil.Rename(temp, d.path)
	d.holdsState = d.holdsState || renamed == nil
	db, err := bolt.Open(d.path, 0o600, &bolt.Options{
		Timeout: time.Second, NoSync: d.scratch, ReadOnly: renamed != nil, FreelistType: bolt.FreelistMapType,
		OpenFile: d.openFile,
	})
	d.db, d.writable = db, err == nil && renamed == nil
	d.noteFingerprint()
	if d.scratch {
		_ = os.RemoveAll(filepath.Dir(d.path)) // where an open file needs no name, a kill then leaves nothing
	}
	return errors.Join(renamed, err)
}

func (d *disk) copyTo(path string) error {
	db, err := bolt.Open(path, 0o600, &bolt.Options{Timeout: time.Second, NoSync: true})
	if err != nil {
		return err
	}
	part, size := map[string][]byte{}, 0
	d.view(func(b *bolt.Bucket) {
		err = b.ForEach(func(k, v []byte) error {
			if string(k) != digestKey {
				part[string(k)], size = v, size+len(v)
			}
			if size < transactionBytes {
				return nil
			}
			defer unmap(b)
			defer clear(part)
			size = 0
			return write(db, part)
		})
		if err == nil {
			err = write(db, part)
		}
	})
	if d.db == nil {
		err = write(db, nil)
	}
	if err == nil {
		err = db.Sync()
	}
	return errors.Join(err, db.Close())
}
