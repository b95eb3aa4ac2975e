package order

import (
	"strings"
	"testing"
)

func TestRepeatedStringsAreKeptOnce(t *testing.T) {
	var c, decoded Chunk
	label := strings.Repeat("x", 1000)
	for i := range 1000 {
		flags := Continues
		if i == 0 {
			flags = 0
		}
		c.Add(&Strings{Labels: []string{label}}, flags).Tap = 3
	}
	if err := decoded.decode(Run{&c, 0, len(c.Items)}.appendTo(nil)); err != nil {
		t.Fatal(err)
	}
	var got Strings
	last := &decoded.Items[999]
	decoded.Strings(last, &got)
	if decoded.Size() > 100_000 || last.Tap != 3 || got.Labels[0] != label {
		t.Errorf("1,000 items with one label came back as %d bytes with tap %d, want under 100 kB, tap 3 and the label", decoded.Size(), last.Tap)
	}
}

func TestMergerStopsWaitingWhenOverfull(t *testing.T) {
	var m Merger
	m.Behind([]string{"large", "slow"})
	value := strings.Repeat("x", maxQueued/4)
	released := 0
	for i := range 6 {
		c := new(Chunk)
		c.Add(&Strings{Values: value}, Timed).Time = int64(i + 1)
		m.Push("large", c)
		released += len(m.Next(nil))
	}
	if released != 3 || m.Awaited() != "slow" {
		t.Errorf("six quarters of the limit released %d runs and await %q, want 3 and slow", released, m.Awaited())
	}
}
