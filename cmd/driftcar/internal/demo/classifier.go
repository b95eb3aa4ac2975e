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

// makePart draws a part. A faulty one runs hotter and shakes more. offset is
// how far the first sensor has slipped out of calibration.
func makePart(r *rand.Rand, offset float64) part {
	p := part{faulty: r.Float64() < 0.4}
	for i, gap := range [sensors]float64{2.6, 1.9, 0.8, 2.6} {
		if p.readings[i] = r.NormFloat64(); p.faulty {
			p.readings[i] += gap
		}
	}
	p.readings[0] += offset
	return p
}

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
