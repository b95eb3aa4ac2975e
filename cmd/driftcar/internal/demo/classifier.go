package demo

import (
	"math"
	"math/rand/v2"
)

// The task is to tell good parts from faulty ones by sensor readings. The first and the last are thermometers.
const sensors = 4

type part struct {
	readings [sensors]float64
	faulty   bool
}

// gaps are how much hotter a faulty part runs, and how much more it shakes, in standard deviations.
var gaps = [sensors]float64{3.4, 1, 0.5, 3.4}

// makePart draws a part.
func makePart(r *rand.Rand) part {
	p := part{faulty: r.Float64() < 0.4}
	for i, gap := range gaps {
		if p.readings[i] = r.NormFloat64(); p.faulty {
			p.readings[i] += gap
		}
	}
	return p
}

// stickThermometer makes the first sensor read halfway between good and faulty, whatever the part.
func (p *part) stickThermometer() { p.readings[0] = gaps[0] / 2 }

// A model is a logistic regression on the sensors that it uses.
type model struct {
	name    string
	uses    []int
	weights [sensors]float64
	bias    float64
}

func (m *model) probability(p part) float64 {
	sum := m.bias
	for _, i := range m.uses {
		sum += m.weights[i] * p.readings[i]
	}
	return 1 / (1 + math.Exp(-sum))
}

// train fits the model by stochastic gradient descent.
func (m *model) train(parts []part) {
	const epochs, step = 10, 0.01
	for range epochs {
		for _, p := range parts {
			miss := -m.probability(p)
			if p.faulty {
				miss++
			}
			m.bias += step * miss
			for _, i := range m.uses {
				m.weights[i] += step * miss * p.readings[i]
			}
		}
	}
}

func verdict(faulty bool) string {
	if faulty {
		return "faulty"
	}
	return "good"
}
