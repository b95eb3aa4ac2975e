package estimate

import "math"

const (
	// bins divide the confidences, ever more finely towards 1. The first holds those above 0.9999996.
	bins = 40
	// ownWord is how many labels the model's own word is worth in each bin. It decides where there are none.
	ownWord = 0.5
)

// A histogram has a number for each bin, from the surest predictions to the least sure.
type histogram [bins]float64

func binOf(confidence float64) int { return min(int(bins*math.Sqrt(math.Sqrt(1-confidence))), bins-1) }

// middleOf returns 1 - confidence in the middle of a bin.
func middleOf(bin int) float64 { return math.Pow((float64(bin)+0.5)/bins, 4) }

func (h *histogram) sum() (sum float64) {
	for _, n := range h {
		sum += n
	}
	return sum
}

func (h *histogram) scale(factor float64) {
	for bin := range h {
		h[bin] *= factor
	}
}

// mean returns the mean of the bins' values, weighted by h, or 0 if h is empty.
func (h *histogram) mean(values *histogram) float64 {
	var sum float64
	for bin, n := range h {
		sum += n * values[bin]
	}
	return sum / max(h.sum(), math.SmallestNonzeroFloat64)
}

// calibrate returns each bin's chance of an error. A less sure prediction never gets
// a lower one: bins that would are pooled, which is isotonic regression.
func calibrate(labelled, wrong *histogram) *histogram {
	type pool struct {
		first           int
		labelled, wrong float64
	}
	var pools []pool
	for bin := range bins {
		p := pool{bin, labelled[bin] + ownWord, wrong[bin] + ownWord*middleOf(bin)}
		for len(pools) > 0 {
			last := pools[len(pools)-1]
			if last.wrong/last.labelled <= p.wrong/p.labelled {
				break
			}
			p = pool{last.first, last.labelled + p.labelled, last.wrong + p.wrong}
			pools = pools[:len(pools)-1]
		}
		pools = append(pools, p)
	}
	var chances histogram
	for _, p := range pools {
		for bin := p.first; bin < bins; bin++ {
			chances[bin] = p.wrong / p.labelled
		}
	}
	return &chances
}
