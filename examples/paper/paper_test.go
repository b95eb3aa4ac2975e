package main

import (
	"encoding/xml"
	"math"
	"testing"

	"github.com/driftcar/driftcar/detector"
)

func TestStepGivesThePapersFigures(t *testing.T) {
	figures := byTau([]float64{0.5, 6, 10}, 20)
	// Besides the 19 true changes, about one stream in four has a false one at tau 6.
	changes, delay := figures[0].y[0], figures[1].y[0]
	for _, c := range []struct {
		what              string
		got, want, within float64
	}{
		{"changes at tau 0.5", changes[0], 46_366, 500},
		{"changes at tau 6", changes[1], 19.2, 0.5},
		{"delay at tau 6", delay[1], 24, 3},
		{"delay at tau 10", delay[2], 30, 4},
	} {
		if math.Abs(c.got-c.want) > c.within {
			t.Errorf("%s: %v, want %v ± %v", c.what, c.got, c.want, c.within)
		}
	}
	for _, f := range figures {
		if err := xml.Unmarshal([]byte(f.svg()), new(struct{})); err != nil {
			t.Error(f.name, err)
		}
	}
}

func TestEpsilonLosesLittle(t *testing.T) {
	q := compare(detector.Config{Tau: 6, Epsilon: 0.9, Plain: true}, step(0), 7)
	if q.worst < 0.1 || q.worst == 1 || q.mean < 0.97 || q.perRecord > 0.01 || q.perBlock > 0.8 {
		t.Errorf("%+v", q)
	}
}
