package state

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	bolt "go.etcd.io/bbolt"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func mustOpen(t *testing.T, dir string) *Store {
	t.Helper()
	s, damage, err := Open(dir)
	if err != nil || damage != nil {
		t.Fatal(err, damage)
	}
	return s
}

func checkpoint(s *Store) error {
	s.Seal()
	return s.Flush()
}

func TestOnlyWhatWasSealedSurvives(t *testing.T) {
	dir := t.TempDir()
	s := mustOpen(t, dir)
	a := s.Space("a")
	a.Save("kept", 1)
	a.Save("deleted", 2)
	s.Space("ab").Save("other", 3)
	check(t, checkpoint(s))
	a.Delete("deleted")
	s.Seal()
	a.Save("late", 4)
	check(t, s.Flush())
	if got := a.Keys(); !slices.Equal(got, []string{"kept", "late"}) {
		t.Error(got)
	}
	check(t, s.Close())

	s = mustOpen(t, dir)
	defer s.Close()
	if got := s.Space("a").Keys(); !slices.Equal(got, []string{"kept"}) || string(s.Space("a").Get("kept")) != "1" {
		t.Error(got)
	}
	if _, _, err := Open(dir); !errors.Is(err, errInUse) {
		t.Error("a second open:", err)
	}
	check(t, os.Remove(filepath.Join(dir, "lock")))
	check(t, checkpoint(s))
	if _, _, err := Open(dir); !errors.Is(err, errInUse) {
		t.Error("without the lock file:", err)
	}
}

func TestNewerStateIsRefusedAndLeftAlone(t *testing.T) {
	dir := t.TempDir()
	s := mustOpen(t, dir)
	check(t, checkpoint(s))
	check(t, s.disk.db.Update(func(tx *bolt.Tx) error {
		value := []byte{version + 1, 'x'}
		return tx.Bucket([]byte(bucket)).Put([]byte("k"), binary.BigEndian.AppendUint32(value, checksum([]byte("k"), value)))
	}))
	check(t, s.Close())
	for range 2 {
		if _, _, err := Open(dir); !errors.Is(err, errNewer) {
			t.Error(err)
		}
	}
}

// Damage is either noticed, or in bytes that do not matter.
func TestDamage(t *testing.T) {
	dir := t.TempDir()
	s := mustOpen(t, dir)
	for i := range 200 {
		s.Space("a").Put(fmt.Sprint(i), bytes.Repeat([]byte{byte(i)}, 10*i+1))
	}
	check(t, checkpoint(s))
	check(t, s.Close())
	s = mustOpen(t, dir) // leaves a file whose older meta page has the same data
	check(t, errors.Join(checkpoint(s), write(s.disk.db, nil), s.Close()))
	good, err := os.ReadFile(filepath.Join(dir, "state.db"))
	check(t, err)

	cases, random := [][]byte{{}, good[:len(good)/4], make([]byte, len(good))}, rand.New(rand.NewPCG(1, 1))
	for range 300 {
		flipped := slices.Clone(good)
		// Page headers are where bbolt itself gets hurt.
		flipped[random.IntN(len(good)/2)&^4095+random.IntN(1<<random.IntN(13))] ^= 1 << random.IntN(8)
		cases = append(cases, flipped)
	}
	noticed := 0
	for i, data := range cases {
		dir := t.TempDir()
		check(t, os.WriteFile(filepath.Join(dir, "state.db"), data, 0o600))
		s, damage, err := Open(dir)
		check(t, err)
		check(t, checkpoint(s))
		want := 200
		if damage != nil {
			noticed, want = noticed+1, 0
			if kept, _ := os.ReadFile(damage.MovedTo); !bytes.Equal(kept, data) {
				t.Errorf("case %d was not kept", i)
			}
		}
		keys := s.Space("a").Keys()
		if len(keys) != want || i < 3 && damage == nil || slices.ContainsFunc(keys, func(k string) bool { return s.Space("a").Get(k) == nil }) {
			t.Errorf("case %d: %d keys, damage %v", i, len(keys), damage)
		}
		check(t, s.Close())
	}
	if noticed < 100 {
		t.Error("only", noticed, "cases did any harm")
	}
}

func TestUnwritableFolderIsTriedAgain(t *testing.T) {
	blocker := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(blocker, nil, 0o600))
	s := mustOpen(t, filepath.Join(blocker, "data"))
	s.Space("a").Save("k", 1)
	s.Space("a").Delete("never stored")
	if checkpoint(s) == nil || s.Space("a").Get("k") == nil || len(s.sealed) != 1 {
		t.Fatal(s.sealed)
	}
	check(t, errors.Join(os.Remove(blocker), checkpoint(s), s.Close()))
	s = mustOpen(t, filepath.Join(blocker, "data"))
	defer s.Close()
	if s.Space("a").Get("k") == nil {
		t.Error("lost")
	}
}
