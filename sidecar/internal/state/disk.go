package state

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"iter"
	"maps"
	"os"
	"slices"
	"sync/atomic"

	"github.com/prometheus/prometheus/tsdb/fileutil"
	bolt "go.etcd.io/bbolt"
)

// The file has one bucket. Each value is a version byte, the payload, and a
// CRC-32 of the key and both. That envelope must never change, or an older
// release would take a newer one's state for damage instead of refusing it.
const (
	bucket        = "driftcar"
	version       = 3
	envelopeBytes = 1 + crc32.Size
	// digestKey holds the sum of all the other checksums, which reveals a key
	// that damage has hidden altogether.
	digestKey = "digest"
)

const (
	// transactionBytes is the size of a transaction where there is a choice.
	// bbolt holds a second copy of it in memory, and each costs two fsyncs.
	transactionBytes = 512 << 10
	// The file's pages count as resident memory once they have been read, and
	// the kernel maps up to 64 KiB around each. So they are given back after
	// this many lookups, or after this many bytes of a walk through the file.
	lookupsPerUnmap = 64
	bytesPerUnmap   = 2 << 20
)

type disk struct {
	path       string
	lock       fileutil.Releaser // nil while the folder cannot be written
	db         *bolt.DB          // nil if there is no file yet
	read       atomic.Uint64     // bytes
	written    int64             // bytes, in whole pages
	writable   bool
	holdsState bool // the file holds this store's state, even while db is nil
	scratch    bool // nothing needs to survive a crash

	file      *os.File    // db's
	head      []byte      // a buffer for its first pages
	left      fingerprint // how this process left it, if leftKnown
	leftKnown bool
}

func wrap(key string, payload []byte) []byte {
	value := append(append(make([]byte, 0, len(payload)+envelopeBytes), version), payload...)
	return binary.BigEndian.AppendUint32(value, checksum([]byte(key), value))
}

func checksum(key, body []byte) uint32 {
	return crc32.Update(crc32.ChecksumIEEE(key), crc32.IEEETable, body)
}

func payload(value []byte) []byte { return value[1 : len(value)-crc32.Size] }

// storedSum returns a value's checksum, or 0 for no value.
func storedSum(value []byte) uint32 {
	if value == nil {
		return 0
	}
	return binary.BigEndian.Uint32(value[len(value)-crc32.Size:])
}

// view reads the bucket. The file was verified when it was opened, so the only
// error is that it has been closed, which reads as empty.
func (d *disk) view(read func(*bolt.Bucket)) {
	if d.db != nil {
		_ = d.db.View(func(tx *bolt.Tx) error {
			read(tx.Bucket([]byte(bucket)))
			return nil
		})
	}
}

// get returns a copy of a value. If it is passing, its page is given back before long.
func (d *disk) get(key string, passing bool) (value []byte) {
	d.view(func(b *bolt.Bucket) {
		value = bytes.Clone(b.Get([]byte(key)))
		// A restart can read the whole file between two checkpoints.
		cost := uint64(len(key) + len(value))
		if passing && d.read.Add(cost)%bytesPerUnmap < cost {
			unmap(b)
		}
	})
	return value
}

func (d *disk) keys(prefix string) (keys []string) {
	d.view(func(b *bolt.Bucket) {
		for key := range walk(b, prefix) {
			keys = append(keys, string(key))
		}
	})
	return keys
}

// walk yields the keys that have a prefix, and their values, without keeping their pages resident.
func walk(b *bolt.Bucket, prefix string) iter.Seq2[[]byte, []byte] {
	return func(yield func(key, value []byte) bool) {
		cursor, start, walked := b.Cursor(), []byte(prefix), 0
		for key, value := cursor.Seek(start); key != nil && bytes.HasPrefix(key, start); key, value = cursor.Next() {
			if !yield(key, value) {
				return
			}
			walked += len(key) + len(value)
			if walked >= bytesPerUnmap {
				unmap(b)
				walked = 0
			}
		}
	}
}

func (d *disk) commit(changes map[string][]byte) error {
	if len(changes) == 0 {
		return nil
	}
	defer d.view(unmap)
	before := d.db.Stats()
	err := write(d.db, changes)
	d.noteFingerprint()
	after := d.db.Stats()
	d.written += after.TxStats.GetPageAlloc() - before.TxStats.GetPageAlloc()
	return err
}

func write(db *bolt.DB, changes map[string][]byte) error {
	return db.Update(func(tx *bolt.Tx) error {
		b, err := tx.CreateBucketIfNotExists([]byte(bucket))
		if err != nil {
			return err
		}
		b.FillPercent = 0.9 // most keys are appended or overwritten, not inserted
		var digest uint32
		if old := b.Get([]byte(digestKey)); old != nil {
			digest = binary.BigEndian.Uint32(payload(old))
		}
		for i, key := range slices.Sorted(maps.Keys(changes)) {
			k, value := []byte(key), changes[key]
			digest += storedSum(value) - storedSum(b.Get(k))
			if value == nil {
				err = b.Delete(k)
			} else {
				err = b.Put(k, value)
			}
			if err != nil {
				return err
			}
			if (i+1)%lookupsPerUnmap == 0 {
				unmap(b)
			}
		}
		return b.Put([]byte(digestKey), wrap(digestKey, binary.BigEndian.AppendUint32(nil, digest)))
	})
}

func (d *disk) closeDB() (err error) {
	if d.db != nil {
		err = d.db.Close()
	}
	d.db, d.leftKnown = nil, false
	return err
}

func (d *disk) close() error {
	return errors.Join(d.closeDB(), d.release())
}

// release gives up the lock on the folder.
func (d *disk) release() (err error) {
	if d.lock != nil {
		err = d.lock.Release()
	}
	d.lock = nil
	return err
}
