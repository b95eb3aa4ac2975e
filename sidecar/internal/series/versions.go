package series

import (
	"math"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// With alert.Config.Compare, series that differ only in that label are versions
// of one thing. A new version starts from what the busiest one has learned. That
// is its predecessor in a rollout, and the main version beside a canary.

const (
	// trafficKept is what each observation of a family leaves of its versions'
	// recent traffic, which so covers the last few hundred.
	trafficKept = 1 - 1.0/256
	// leastToInherit is how many observations a version needs to be worth comparing with.
	leastToInherit = 100
	// newFor is how long after its first observation a series counts as a new version.
	newFor = int64(24 * time.Hour)
)

// A family is the versions of one thing.
type family struct {
	observations uint64 // how many times any of them has been observed
	busiest      *Series
}

// Kinship is a version's place in its family.
type Kinship struct {
	Traffic recentTraffic `json:"traffic,omitzero"`
	// Inherited is how many observations the version that it started from had.
	Inherited uint64 `json:"inherited,omitempty"`

	family *family
}

// recentTraffic is a version's recent traffic, as of one of its family's observations.
type recentTraffic struct {
	Amount float64 `json:"amount"`
	AsOf   uint64  `json:"as_of"`
}

func (f *family) recent(s *Series) float64 {
	return s.Traffic.Amount * math.Pow(trafficKept, float64(f.observations-s.Traffic.AsOf))
}

func (f *family) rank(s *Series) {
	if f.busiest == nil || f.busiest != s && f.recent(s) > f.recent(f.busiest) {
		f.busiest = s
	}
}

// regroup sorts all series into families, after the config or the series have changed.
func (t *Table) regroup() {
	t.families = nil
	t.compared = slices.Index(t.names, t.cfg.Alert.Compare)
	if t.compared < 0 {
		return
	}
	t.families = map[string]*family{}
	for _, s := range t.all {
		t.joinFamily(s)
	}
	for _, s := range t.all {
		s.family.rank(s)
	}
}

func (t *Table) joinFamily(s *Series) {
	if s.Kinship == nil {
		s.Kinship = &Kinship{}
	}
	key := keyWithout(s.Labels, t.compared)
	if t.families[key] == nil {
		t.families[key] = &family{}
	}
	s.family = t.families[key]
	s.family.observations = max(s.family.observations, s.Traffic.AsOf)
}

func keyWithout(labels []string, i int) string {
	return keyOf(slices.Delete(slices.Clone(labels), i, i+1))
}

// compare is called before a version gets n more observations. A version that
// began together with its sibling has nothing to inherit at first, so it tries
// again whenever the sibling knows twice as much as it does.
func (t *Table) compare(s *Series, n uint64) {
	f := s.family
	if busiest := f.busiest; busiest != nil && busiest != s && s.isNew() {
		known := busiest.detector.Lifetime().Total
		if known >= max(leastToInherit, 2*s.detector.Lifetime().Total, 2*s.Inherited) {
			s.Inherited = known
			t.inherit(s, busiest)
		}
	}
	f.observations++
	s.Traffic = recentTraffic{f.recent(s) + float64(n), f.observations}
	f.rank(s)
}

// isNew reports whether a series is young, and has had no verdict yet.
func (s *Series) isNew() bool {
	return s.Clock-s.Born < newFor && s.Alert.Firing == nil && s.Alert.Cleared == 0
}

func (t *Table) inherit(heir, from *Series) {
	heir.detector.Inherit(from.detector)
	if from.usual != nil && from.Timed == heir.Timed {
		heir.usual = from.usual.Inherit(heir.detector.Lifetime())
	}
	against := from.Alert.Against // it may still be held against a baseline that it inherited
	if against == nil {
		against = &alert.Version{Label: t.cfg.Alert.Compare, Value: from.Labels[t.compared]}
	}
	t.update(heir, func(w *alert.Watch) { w.Inherit(from.Alert.Baseline(from.detector), against, heir.Born) })
}
