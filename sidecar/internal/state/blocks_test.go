package state

import (
	"bytes"
	"errors"
	"testing"
)

// Enough blocks that some are written before their checkpoint, and some deleted after it.
const manyBlocks = 2 * deletionsPerTransaction

func blockValue(fill byte) []byte { return bytes.Repeat([]byte{fill}, 3*transactionBytes/manyBlocks) }

func openManyBlocks(t *testing.T, dir string) (*Store, *Blocks) {
	t.Helper()
	store, damage, err := Open(dir)
	if err != nil || damage != nil {
		t.Fatalf("opening the store: error %v, damage %v", err, damage)
	}
	t.Cleanup(func() { _ = store.Close() })
	blocks, err := OpenBlocks(store.Space("blocks"))
	if err != nil {
		t.Fatal(err)
	}
	return store, blocks
}

func putManyBlocks(store *Store, blocks *Blocks, fill byte) {
	for number := range uint64(manyBlocks) {
		blocks.Put(number, blockValue(fill))
	}
	blocks.Commit()
	store.Seal()
}

func TestBlocksAreAllOldOrAllNewAfterACrash(t *testing.T) {
	for name, c := range map[string]struct {
		beforeCrash func(*Store) error
		want        byte
	}{
		"before the checkpoint": {func(*Store) error { return nil }, 'a'},
		"before the late deletions": {func(s *Store) error {
			for _, key := range s.late {
				delete(s.sealed, key)
			}
			return s.commit(s.sealed)
		}, 'b'},
		"after the checkpoint": {(*Store).Flush, 'b'},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			store, blocks := openManyBlocks(t, dir)
			putManyBlocks(store, blocks, 'a')
			if err := store.Flush(); err != nil {
				t.Fatal(err)
			}
			before := store.Written()
			putManyBlocks(store, blocks, 'b')
			if early := store.Written() - before; early < transactionBytes {
				t.Fatalf("%d bytes were written ahead of the checkpoint, want at least %d", early, transactionBytes)
			}
			if err := errors.Join(c.beforeCrash(store), store.Close()); err != nil {
				t.Fatal(err)
			}

			// The next checkpoint must not bring the crashed one's blocks to life.
			store, blocks = openManyBlocks(t, dir)
			blocks.Put(0, nil)
			blocks.Put(1, blockValue(c.want))
			blocks.Commit()
			store.Seal()
			if err := errors.Join(store.Flush(), store.Close()); err != nil {
				t.Fatal(err)
			}

			store, blocks = openManyBlocks(t, dir)
			if numbers, keys := len(blocks.Numbers()), len(store.Space("blocks").Keys()); numbers != manyBlocks-1 || keys != manyBlocks {
				t.Errorf("after removing one of %d blocks: %d blocks under %d keys, want one key more than blocks", manyBlocks, numbers, keys)
			}
			for _, number := range blocks.Numbers() {
				if got := blocks.Get(number); !bytes.Equal(got, blockValue(c.want)) {
					t.Fatalf("block %d begins %.1q, want %q", number, got, c.want)
				}
			}
		})
	}
}
