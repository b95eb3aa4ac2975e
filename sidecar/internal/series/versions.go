package series

import (
	"math"
	"slices"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// With alert.Config.Compare, series that differ only in that label are versions
// of one thing. A new version starts from what the busiest one has learned. That
// is its predecessor in a rollout, and the main version beside a canary.
// Versions that start together have no predecessor, and are held against each other.

const (
	// trafficKept is what each observation of a family leaves of its versions'
	// recent traffic, which so covers the last few hundred.
	trafficKept = 1 - 1.0/256
	// leastToInherit is how many observations a version needs to be worth comparing with.
	leastToInherit = 100
)

// A family is the versions of one thing.
type family struct {
	observations uint64 // how many times any of them has been observed
	busiest      *Series
	founders     []*Series
}

// Kinship is a version's place in its family.
type Kinship struct {
	Traffic recentTraffic `json:"traffic,omitzero"`
	// Inherited is how many observations the version that it started from had.
	Inherited uint64 `json:"inherited,omitempty"`
	// Founder says that it started together with its family.
	Founder bool `json:"founder,omitempty"`
	// NextCheck is the lifetime observations at which a founder is next held against the others.
	NextCheck uint64 `json:"next_check,omitempty"`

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
	if f.busiest == s {
		return
	}
	if f.busiest == nil || f.recent(s) > f.recent(f.busiest) {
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
	if s.Touched == 0 {
		s.Founder = s.family.isStarting()
	}
	if s.Founder {
		s.family.founders = append(s.family.founders, s)
	}
}

// isStarting reports whether the family is in its first few records, or its first poll.
func (f *family) isStarting() bool {
	if f.busiest == nil {
		return true
	}
	hasJustBegun := f.busiest.total() < leastToInherit || f.busiest.Now == f.busiest.Born
	return f.observations < leastToInherit && hasJustBegun
}

func (s *Series) total() uint64 { return s.detector.Lifetime().Total }

func keyWithout(labels []string, i int) string {
	return keyOf(slices.Delete(slices.Clone(labels), i, i+1))
}

// compare is called before a version gets n more observations.
func (t *Table) compare(s *Series, n uint64) {
	f := s.family
	if s.Alert.IsOnTrial() {
		if s.canLearnFrom(f.busiest) {
			t.inherit(s, f.busiest)
		}
		if s.Founder && s.total() >= s.NextCheck {
			s.NextCheck = s.total() + s.total()/8 + 1
			t.holdAgainstFounders(s)
		}
	}
	f.observations++
	s.Traffic = recentTraffic{f.recent(s) + float64(n), f.observations}
	f.rank(s)
}

// canLearnFrom reports whether a version has no level of its own yet, and another
// knows twice as much as it does, or as it has inherited. Its age plays no part.
func (s *Series) canLearnFrom(other *Series) bool {
	hasOwnLevel := s.Alert.Against == nil && s.total() >= leastToInherit
	if other == nil || hasOwnLevel {
		return false
	}
	return other.total() >= max(leastToInherit, 2*s.total(), 2*s.Inherited)
}

func (t *Table) inherit(heir, from *Series) {
	heir.Inherited = from.total()
	heir.detector.Inherit(from.detector)
	level := from.usual.Level(from.detector.Lifetime())
	if from.Timed == heir.Timed {
		*heir.usual = from.usual.Lend(heir.detector.Lifetime())
	}
	if heir.Estimate != nil {
		r := heir.Estimate.Inherit(from.Estimate)
		level = r.Level(level)
		t.restate(heir, level, r, usual.NoiseOf(from.detector))
	}
	against := from.Alert.Against // its own level may be one that it inherited
	if against == nil {
		against = t.version(from)
	}
	t.update(heir, func(w *alert.Watch) { w.HoldAgainst(against, level) })
}

// holdAgainstFounders gives a founder the level of the one that is most clearly better, if any is.
func (t *Table) holdAgainstFounders(s *Series) {
	var best *Series
	life, bestEvidence := s.lifetimeOf(s), 1.0
	for _, other := range s.family.founders {
		theirs := s.lifetimeOf(other)
		// One that has stopped serving has not seen the same times.
		if s.family.recent(other) < 1 || !t.isWorse(life, theirs) {
			continue
		}
		if score, threshold := s.detector.Weigh(theirs, life); score/threshold > bestEvidence {
			best, bestEvidence = other, score/threshold
		}
	}
	if best == nil {
		return
	}
	theirs := usual.Window{Counts: s.lifetimeOf(best), Time: best.Born}
	level := best.usual.LevelOf(theirs, usual.Window{}, best.detector.Lifetime())
	t.update(s, func(w *alert.Watch) { w.HoldAgainst(t.version(best), level) })
}

// isWorse takes the higher rate for the worse one, unless only falls are watched.
func (t *Table) isWorse(a, b detector.Counts) bool {
	if t.cfg.Alert.Direction == detector.Down {
		return a.Rate() < b.Rate()
	}
	return a.Rate() > b.Rate()
}

func (t *Table) version(s *Series) *alert.Version {
	return &alert.Version{Label: t.cfg.Alert.Compare, Value: s.Labels[t.compared]}
}
