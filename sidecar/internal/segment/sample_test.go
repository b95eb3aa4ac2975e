package segment

import (
	"fmt"
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/driftcar/driftcar/detector"
)

func TestAMillionValuesTakeBoundedMemoryAndThePastIsKept(t *testing.T) {
	const values = 1_000_000
	var s Sample
	var fields []byte
	for i := range uint64(values) {
		fields = AppendField(fields[:0], "user", strconv.FormatUint(i, 16))
		s.Add(i+1, []Part{{Counts: detector.Counts{Ones: i % 2, Total: 1}, Fields: string(fields)}}, Limits{Depth: MaxDepth})
	}
	f := search{Shift: Shift{Left: values / 2, Start: values / 2}}
	if rows := len(f.rowsOf(&s, nil)); rows > 2*levels*MaxDepth || f.all[missesBefore] < fewestRows {
		t.Errorf("kept %d entries, %v by group; want at most %d, and some from the first half", rows, f.all, 2*levels*MaxDepth)
	}
}

func TestTimesIdsAndTheBitAreNotOffered(t *testing.T) {
	const start, end = 4000, 4600
	r := rand.New(rand.NewPCG(1, 2))
	var s Sample
	shift := Shift{Left: start, Start: start}
	for i := uint64(1); i < end; i++ {
		side, cause := &shift.Before, i >= start && i%5 == 0
		if i >= start {
			side = &shift.After
		}
		part := Part{Counts: detector.Counts{Total: 1}}
		if cause || r.Float64() < 0.05 {
			part.Ones = 1
		}
		fields := AppendField(AppendField(nil, "seq", fmt.Sprint(i)), "seen", fmt.Sprintf("2026-01-01 %v", cause))
		for _, name := range []string{"predicted", "createdAt", "hour"} {
			fields = AppendField(fields, name, fmt.Sprint(cause))
		}
		part.Fields = string(fields)
		*side = side.Plus(part.Counts)
		s.Add(i, []Part{part}, Limits{Depth: MaxDepth})
	}
	if got := s.Find(shift, &Config{Names: []string{All}, Hidden: []string{"predicted"}}, &Workspace{}).Segments; got != nil {
		t.Errorf("with the bit's field hidden, got %v, want no segment", got)
	}
	if got := s.Find(shift, &Config{Names: []string{All}}, &Workspace{}).Segments; len(got) != 1 || got[0].String() != "predicted=true" {
		t.Errorf("with no field hidden, got %v, want predicted=true", got)
	}
}
