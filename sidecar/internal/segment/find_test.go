package segment

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// A visit is a record with two fields that may matter, a number, and three fields that never do.
type visit struct {
	device, region int
	size           float64
	shifted        bool
}

// A cause gives the chance of a one. It may change the visit.
type cause func(v *visit, r *rand.Rand) float64

func rateIf(bad bool, rate float64) float64 {
	if bad {
		return rate
	}
	return 0.04
}

func oneBadDevice(v *visit, _ *rand.Rand) float64 { return rateIf(v.shifted && v.device == 3, 0.6) }

const steadyVisits, shiftedVisits = 12_000, 1500

// A scene is a sample of visits, picked as a backlog's are, with a shift at their end.
type scene struct {
	sample Sample
	shift  Shift
	visits []visit // by line, from 0
}

func newScene(seed uint64, rate cause) *scene {
	r := rand.New(rand.NewPCG(seed, 15))
	s := &scene{shift: Shift{Left: steadyVisits + 1, Start: steadyVisits + 1}}
	var picker Picker
	for i := range uint64(steadyVisits + shiftedVisits) {
		v := visit{device: r.IntN(14), region: r.IntN(16), size: math.Round(r.Float64()*1000) / 100, shifted: i >= steadyVisits}
		counts := detector.Counts{Total: 1}
		if r.Float64() < rate(&v, r) {
			counts.Ones = 1
		}
		s.visits = append(s.visits, v)
		if v.shifted {
			s.shift.After = s.shift.After.Plus(counts)
		} else {
			s.shift.Before = s.shift.Before.Plus(counts)
		}
		if i%RunLength == 0 {
			picker = NewPicker(RunLength, usualLength, i)
		}
		if picker.Picks(counts.Ones) {
			part := Part{Counts: counts, Fields: v.fields(r), Origin: "visits", Line: int64(i + 1)}
			s.sample.Add(i+1, []Part{part}, Limits{Depth: MaxDepth})
		}
	}
	return s
}

func (v visit) fields(r *rand.Rand) string {
	fields := AppendField(nil, "device", "d"+strconv.Itoa(v.device))
	fields = AppendField(fields, "region", "r"+strconv.Itoa(v.region))
	fields = AppendField(fields, "size", strconv.FormatFloat(v.size, 'f', -1, 64))
	for _, values := range []int{3, 20, 120} {
		fields = AppendField(fields, "noise"+strconv.Itoa(values), "v"+strconv.Itoa(r.IntN(values)))
	}
	return string(fields)
}

func (s *scene) find(names ...string) alert.Where {
	return s.sample.Find(s.shift, &Config{Names: names}, &Workspace{})
}

// named returns the segments' names, sorted.
func named(where alert.Where) (names []string) {
	for _, s := range where.Segments {
		names = append(names, s.String())
	}
	slices.Sort(names)
	return names
}

func namesFirst(where alert.Where, name string) bool {
	return len(where.Segments) > 0 && where.Segments[0].String() == name
}

func TestEachKindOfCauseIsFound(t *testing.T) {
	const seeds, fewestRight = 40, 36 // chance alone names a segment in about 3 searches of 100
	for name, c := range map[string]struct {
		rate    cause
		isRight func(alert.Where) bool
	}{
		"one value": {oneBadDevice, func(w alert.Where) bool { return namesFirst(w, "device=d3") && !w.Segments[0].Grew }},
		"a range": {
			func(v *visit, _ *rand.Rand) float64 { return rateIf(v.shifted && v.size > 9, 0.44) },
			func(w alert.Where) bool {
				return len(w.Segments) > 0 && w.Segments[0].Above != nil && math.Abs(*w.Segments[0].Above-9) < 0.5
			},
		},
		"everywhere": {
			func(v *visit, _ *rand.Rand) float64 { return rateIf(v.shifted, 0.08) },
			func(w alert.Where) bool { return w.Segments == nil },
		},
		"two values": {
			func(v *visit, _ *rand.Rand) float64 {
				return rateIf(v.shifted && (v.device == 3 || v.region == 5), 0.5)
			},
			func(w alert.Where) bool { return slices.Equal(named(w), []string{"device=d3", "region=r5"}) },
		},
		"a bad value that grows": {
			func(v *visit, r *rand.Rand) float64 {
				if v.shifted && r.Float64() < 0.4 {
					v.device = 3
				}
				return rateIf(v.device == 3, 0.2)
			},
			func(w alert.Where) bool { return namesFirst(w, "device=d3") && w.Segments[0].Grew },
		},
	} {
		var wrong [][]string
		for seed := range uint64(seeds) {
			if where := newScene(seed, c.rate).find(All); !c.isRight(where) {
				wrong = append(wrong, named(where))
			}
		}
		if seeds-len(wrong) < fewestRight {
			t.Errorf("%s: got the wrong answers %q, want %d of %d right", name, wrong, fewestRight, seeds)
		}
	}
}

func TestAFallIsPlacedToo(t *testing.T) {
	where := newScene(0, func(v *visit, r *rand.Rand) float64 { return 1 - oneBadDevice(v, r) }).find(All)
	if !namesFirst(where, "device=d3") {
		t.Fatalf("a fall in one device gave %q, want device=d3", named(where))
	}
	if s := where.Segments[0]; math.Abs(s.Before.Rate-0.96) > 0.03 || s.After.Rate > 0.7 {
		t.Errorf("its rate went from %v to %v, want from about 0.96 to well below", s.Before.Rate, s.After.Rate)
	}
}

func TestExamplesAreNewHitsOfTheSegment(t *testing.T) {
	s := newScene(1, oneBadDevice)
	examples := s.find(All).Examples
	if len(examples) != maxExamples {
		t.Fatalf("got the examples %q, want %d", examples, maxExamples)
	}
	for _, example := range examples {
		var line int
		if _, err := fmt.Sscanf(example, "visits:%d", &line); err != nil {
			t.Fatalf("the example %q is no place: %v", example, err)
		}
		if v := s.visits[line-1]; v.device != 3 || !v.shifted {
			t.Errorf("the example %q is %+v, want device 3 after the shift", example, v)
		}
	}
}

func TestAForgottenShiftIsNotFound(t *testing.T) {
	s := newScene(1, oneBadDevice)
	s.sample.Forget(s.shift.Start, math.MaxUint64)
	if where := s.find(All); where.Segments != nil || where.Everywhere {
		t.Errorf("with the shift's entries forgotten, got %+v, want no answer", where)
	}
}

func TestDeferredFieldsAreThoseListedAtOnce(t *testing.T) {
	long := fmt.Sprintf(`{"device":"d3","note":%q}`, strings.Repeat("x", longestKept))
	for _, raw := range []record.Raw{
		{Text: `{"device":"d3","user":{"region":"r5"},"size":9.5}`, Layout: &record.Layout{Format: record.JSON}},
		{Text: `device=d3 size=9.5`, Layout: &record.Layout{Format: record.Logfmt}},
		{Text: long, Layout: &record.Layout{Format: record.JSON}},
	} {
		fieldsWith := func(layouts *Layouts) string {
			var rec record.Record
			rec.Reset(&raw)
			reader := NewReader(Config{Names: []string{All}, Layouts: layouts})
			e := entry{Fields: reader.Append(AppendField(nil, EachKey, "owl"), &rec)}
			deferred := lister{layouts: layouts}
			deferred.list(&e)
			return string(e.Fields)
		}
		if got, want := fieldsWith(new(Layouts)), fieldsWith(nil); got != want {
			t.Errorf("deferring %.60s gave the fields %q, want %q", raw.Text, got, want)
		}
	}
}

func TestAValueComesBeforeTheNumberThatGoesWithIt(t *testing.T) {
	const seeds, fewestRight = 40, 36
	slowDevice := func(v *visit, r *rand.Rand) float64 {
		if v.shifted && v.device == 3 {
			v.size += 9.5
		}
		return oneBadDevice(v, r)
	}
	var wrong [][]string
	for seed := range uint64(seeds) {
		where := newScene(seed, slowDevice).find(All)
		if s := where.Segments; len(s) < 2 || s[0].Value != "d3" || s[1].Field != "size" || !s[1].Overlaps {
			wrong = append(wrong, named(where))
		}
	}
	if seeds-len(wrong) < fewestRight {
		t.Errorf("a bad device with large sizes gave the wrong answers %q, want the device and then its sizes in %d of %d", wrong, fewestRight, seeds)
	}
}

// Earlier releases stored no mismatches, which must not make every pair look new.
func TestASampleWithoutEarlierMismatchesNamesNoPair(t *testing.T) {
	for earlier, want := range map[string]int{"": 0, string(AppendMismatch(nil, "1", "7")): 1} {
		var s Sample
		for i := range uint64(200) {
			fields := earlier
			if i >= 100 {
				fields = string(AppendMismatch(nil, "4", "9"))
			}
			s.Add(i+1, []Part{{Counts: detector.Counts{Ones: 1, Total: 1}, Fields: fields}}, Limits{Depth: MaxDepth})
		}
		shift := Shift{Left: 101, Start: 101, Before: detector.Counts{Ones: 4, Total: 100}, After: detector.Counts{Ones: 50, Total: 100}}
		if got := s.Find(shift, &Config{Names: []string{All}}, &Workspace{}).Confusions; len(got) != want {
			t.Errorf("with the earlier fields %q, got the confusions %v, want %d", earlier, got, want)
		}
	}
}

func TestAWideValueIsNotNamedForTheRangeWithinIt(t *testing.T) {
	where := newScene(0, func(v *visit, _ *rand.Rand) float64 {
		if v.size > 5 {
			v.region = 5
		}
		return rateIf(v.shifted && v.size > 9, 0.6)
	}).find(All)
	if len(where.Segments) != 1 || where.Segments[0].Field != "size" {
		t.Errorf("with the largest sizes failing in a region that has half the traffic, got %q, want only the sizes", named(where))
	}
}
