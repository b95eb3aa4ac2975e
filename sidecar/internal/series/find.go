package series

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/estimate"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// find returns the series with the given label values, and makes it if there is room.
func (t *Table) find(labels []string) *Series {
	if len(t.all) > len(t.lately) {
		return t.lookUp(labels)
	}
	slot := &t.lately[slotOf(labels)]
	if *slot == nil || !slices.Equal((*slot).Labels, labels) {
		*slot = t.lookUp(labels)
	}
	return *slot
}

// slotOf is a weak hash that reads only the ends of the values, where most differ. The factors are arbitrary odd numbers.
func slotOf(labels []string) (slot uint8) {
	for _, value := range labels {
		if n := len(value); n > 0 {
			slot = 61*slot + 37*uint8(n) + 11*value[0] + 19*value[max(n-2, 0)] + value[n-1]
		}
	}
	return slot
}

// Shorten cuts a label value to [MaxLabel] bytes, which end in a hash of the whole.
func Shorten(value string) string {
	valid := value
	if !utf8.ValidString(value) { // which is much quicker than mending it
		valid = strings.ToValidUTF8(value, "\uFFFD")
	}
	return fmt.Sprintf("%s%08x", record.Clip(valid, MaxLabel-11), uint32(xxhash.Sum64String(value)))
}

func (t *Table) lookUp(labels []string) *Series {
	t.key = t.key[:0]
	for _, value := range labels {
		t.key = append(append(t.key, value...), separator...)
	}
	if s := t.byKey[string(t.key)]; s != nil {
		return s
	}
	// Only clean values are keys, so that no two series look alike in /metrics.
	t.key = t.key[:0]
	for _, value := range labels {
		if len(value) > MaxLabel {
			t.Truncated++
			value = Shorten(value)
		}
		t.key = append(append(t.key, strings.ToValidUTF8(value, "\uFFFD")...), separator...)
	}
	if s := t.byKey[string(t.key)]; s != nil || len(t.byKey) >= t.cfg.MaxSeries {
		return s
	}
	d, err := detector.New(t.cfg.Detector)
	if err != nil {
		panic(err) // the config has checked it
	}
	s := &Series{id: t.lastID + 1, detector: d, usual: &usual.Model{}}
	s.BornAt = t.observed
	if t.cfg.Estimates {
		s.Estimate = &estimate.Estimate{}
	}
	s.Labels = make([]string, len(labels))
	t.insert(s, string(t.key))
	if t.families != nil {
		t.joinFamily(s)
	}
	return s
}

// insert adds a series with a higher id than all others. Its labels share the key's memory.
func (t *Table) insert(s *Series, key string) {
	t.lastID, t.byKey[key] = s.id, s
	t.all = append(t.all, s)
	for i := range s.Labels {
		s.Labels[i], key, _ = strings.Cut(key, separator)
	}
}
