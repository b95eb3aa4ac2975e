package detector

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestRestoredDetectorGoesOnExactly(t *testing.T) {
	property(t, 200, func(t *rapid.T, r *rand.Rand) {
		cfg, bits := drawConfig(t), drawBits(t, r, 3000)
		whole, d := mustNew(t, cfg), mustNew(t, cfg)
		want := feed(whole, bits)
		var got []Change
		for part := range slices.Chunk(bits, 1+r.IntN(500)) {
			saved, _ := d.MarshalBinary()
			d = new(Detector)
			if err := d.UnmarshalBinary(saved); err != nil {
				t.Fatal(err)
			}
			got = append(got, feed(d, part)...)
		}
		if !slices.Equal(got, want) || d.Status() != whole.Status() {
			t.Fatalf("got %v\nwant %v", got, want)
		}
	})
}

func savedV1(t testing.TB) []byte {
	saved, err := os.ReadFile("testdata/v1.bin")
	if err != nil {
		t.Fatal(err)
	}
	return saved
}

// The file holds an adaptive detector after 20,000 bits in runs of mean length 5.
func TestFormat1StillOpens(t *testing.T) {
	var d Detector
	if err := d.UnmarshalBinary(savedV1(t)); err != nil {
		t.Fatal(err)
	}
	if d.Lifetime() != (Counts{936, 20000}) || math.Abs(d.Status().Score-33.212540648) > 1e-6 || d.Dispersion() < 6 {
		t.Errorf("%v %+v %v", d.Lifetime(), d.Status(), d.Dispersion())
	}
}

// The file holds an adaptive detector after the first 600 of these bits, when
// its opening is not yet over.
func TestFormat2StillOpens(t *testing.T) {
	saved, err := os.ReadFile("testdata/v2.bin")
	if err != nil {
		t.Fatal(err)
	}
	var d Detector
	if err := d.UnmarshalBinary(saved); err != nil {
		t.Fatal(err)
	}
	want := mustNew(t, Config{Tau: 6, Adaptive: true})
	feed(want, runs(seeded(1), 0.05, 5, 600))
	if d.Status() != want.Status() || d.bursts.opening != want.bursts.opening {
		t.Errorf("restored %+v and %+v, want %+v and %+v", d.Status(), d.bursts.opening, want.Status(), want.bursts.opening)
	}
}

// feedValues gives a detector the values with the numbers from one up to another. Their mean doubles at 2,000.
func feedValues(t *testing.T, d *Detector, from, until int) (changes []Change) {
	t.Helper()
	for i := from; i < until; i++ {
		value := 0.2 * seeded(uint64(i)).Float64()
		if i >= 2000 {
			value *= 2
		}
		change, changed, err := d.AddValue(value)
		if err != nil {
			t.Fatal(err)
		}
		if changed {
			changes = append(changes, change)
		}
	}
	return changes
}

// The file holds an adaptive detector after the first 1,900 of those values.
func TestFormat3StillOpens(t *testing.T) {
	saved, err := os.ReadFile("testdata/v3.bin")
	if err != nil {
		t.Fatal(err)
	}
	var d Detector
	if err := d.UnmarshalBinary(saved); err != nil {
		t.Fatal(err)
	}
	whole := mustNew(t, Config{Tau: 6, Adaptive: true})
	feedValues(t, whole, 0, 1900)
	if d.Status() != whole.Status() || d.Spread() != whole.Spread() {
		t.Errorf("restored %+v with the spread %v, want %+v and %v", d.Status(), d.Spread(), whole.Status(), whole.Spread())
	}
	if got, want := feedValues(t, &d, 1900, 2500), feedValues(t, whole, 1900, 2500); !slices.Equal(got, want) || len(want) == 0 {
		t.Errorf("more values gave the changes %+v, want the rise that an unbroken detector finds: %+v", got, want)
	}
}

// The file holds format 1 after ten days of a smooth daily cycle in polls of
// 7,000, from which its batches of 64 polls had learned a dispersion above 30.
func TestFormat1ForgetsTheCycleThatItTookForBursts(t *testing.T) {
	saved, err := os.ReadFile("testdata/v1-polls.bin")
	if err != nil {
		t.Fatal(err)
	}
	var d Detector
	if err := d.UnmarshalBinary(saved); err != nil {
		t.Fatal(err)
	}
	if d.Lifetime().Total != 14_400*7000 || d.Dispersion() != 1 {
		t.Errorf("restored %d observations with dispersion %v, want 100,800,000 and 1", d.Lifetime().Total, d.Dispersion())
	}
}

func withChecksum(body []byte) []byte {
	return binary.BigEndian.AppendUint32(slices.Clone(body), crc32.ChecksumIEEE(body))
}

func TestDamagedStateIsAnError(t *testing.T) {
	saved := savedV1(t)
	for i := range saved {
		flipped := slices.Clone(saved)
		flipped[i] ^= 1 << (i % 8)
		for _, data := range [][]byte{saved[:i], flipped} {
			if d := new(Detector); d.UnmarshalBinary(data) == nil || d.Lifetime().Total != 0 {
				t.Fatalf("damage at byte %d was accepted", i)
			}
		}
	}
	if err := new(Detector).UnmarshalBinary(withChecksum([]byte{formatVersion + 1})); err == nil || !strings.Contains(err.Error(), "upgrade") {
		t.Error(err)
	}
}

// Bytes with a good checksum may still be nonsense. What is accepted must work.
func FuzzUnmarshal(f *testing.F) {
	saved := savedV1(f)
	f.Add(saved[:len(saved)-crc32.Size])
	f.Add([]byte{formatVersion})
	current, _ := mustNew(f, Config{Tau: 6, Adaptive: true}).MarshalBinary()
	f.Add(current[:len(current)-crc32.Size])
	f.Fuzz(func(t *testing.T, body []byte) {
		var d Detector
		if d.UnmarshalBinary(withChecksum(body)) != nil {
			return
		}
		before := d.Lifetime().Total
		if feed(&d, coin(seeded(1), 0.5, 100)); d.Lifetime().Total != before+100 {
			t.Error("lost count")
		}
	})
}
