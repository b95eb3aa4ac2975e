package series

import (
	"cmp"
	"slices"
	"time"

	"github.com/driftcar/driftcar/detector"
)

const (
	// absentFor is how many observations a series would have had before it first
	// appeared, at its later share of the traffic, for it to be new and not just rare.
	absentFor = 20
	// farWorse is the odds ratio from which a new series is pointed out.
	farWorse = 2
	// pointedOutFor is how long a live series is pointed out.
	pointedOutFor = int64(7 * 24 * time.Hour)
)

// A Newcomer is a new series that is far worse than its siblings. Nothing fires
// for it, since it has not changed, unless the metric compares by Label.
type Newcomer struct {
	Metric   string            `json:"metric"`
	Labels   map[string]string `json:"labels"`
	Label    string            `json:"label"`
	Rate     float64           `json:"rate"`
	Siblings float64           `json:"siblings_rate"`

	id uint64
}

// Newcomers returns the new series that are far worse than their siblings, oldest first.
// Estimates have none, since each has a calibration of its own.
func (t *Table) Newcomers() (found []Newcomer) {
	if t.cfg.Alert.Compare != "" || t.cfg.Estimates || !slices.ContainsFunc(t.all, t.isNewcomer) {
		return nil
	}
	told := map[*Series]bool{}
	for label := range t.names {
		// In the order of birth, so that each is held against the older ones.
		older := map[string]detector.Counts{}
		for _, s := range t.all {
			key, life := keyWithout(s.Labels, label), s.detector.Lifetime()
			siblings := older[key]
			if !told[s] && t.isNewcomer(s) && t.isFarWorse(s, siblings) {
				told[s] = true
				found = append(found, Newcomer{t.cfg.Metric, LabelMap(t.names, s.Labels), t.names[label], life.Rate(), siblings.Rate(), s.id})
			} else {
				older[key] = siblings.Plus(life)
			}
		}
	}
	slices.SortFunc(found, func(a, b Newcomer) int { return cmp.Compare(a.id, b.id) })
	return found
}

func (t *Table) isNewcomer(s *Series) bool {
	share := float64(s.detector.Lifetime().Total) / float64(max(s.LastAt-s.BornAt, 1))
	wasAbsent := share*float64(s.BornAt) >= absentFor
	isRecent := t.Replay || s.Now-s.Born < pointedOutFor
	return wasAbsent && isRecent && s.Alert.Firing() == nil
}

func (t *Table) isFarWorse(s *Series, siblings detector.Counts) bool {
	life := s.detector.Lifetime()
	if score, threshold := s.detector.Weigh(siblings, life); siblings.Total == 0 || score <= threshold {
		return false
	}
	up, down := life.Rate()*(1-siblings.Rate()), siblings.Rate()*(1-life.Rate())
	direction := t.cfg.Alert.Direction
	isFarAbove := direction != detector.Down && up >= farWorse*down
	isFarBelow := direction != detector.Up && down >= farWorse*up
	return isFarAbove || isFarBelow
}
