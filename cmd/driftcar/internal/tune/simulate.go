// Package tune shows what tau costs and buys, by running the real detector on
// made-up streams.
package tune

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/driftcar/driftcar/detector"
)

const (
	// budget is how many steady records are simulated for each tau.
	budget = 20_000_000
	// enough is how many false alarms it takes to trust their count.
	enough = 10
)

// A Case is a metric and the shift that it should catch.
type Case struct {
	Rate, Shifted float64
	PerSecond     float64 // records, in each series
	Series        int
	Paper         bool
	Runs          int // 0 picks a number that takes a few seconds
}

// A Row is the outcome for one tau.
type Row struct {
	Tau float64
	// FalseAlarms is for all series together, over one steady stretch. If too
	// few occurred to count, it is Estimated from a lower threshold.
	FalseAlarms float64
	Estimated   bool
	// Delays are in records, and infinite if the shift was missed.
	Median, Slow float64

	threshold float64
	alarms    int
}

// Validate reports whether the case makes sense.
func (c Case) Validate() error {
	switch {
	case !(c.Rate > 0 && c.Rate < 1):
		return errors.New("--rate is a share between 0 and 1: write 2% as 0.02")
	case !(c.Shifted >= 0 && c.Shifted <= 1) || c.Shifted == c.Rate:
		return errors.New("--shifted-rate is a share from 0 to 1, and must differ from --rate")
	case !(c.PerSecond > 0) || math.IsInf(c.PerSecond, 0) || c.Series < 1 || c.Runs < 0:
		return errors.New("--records-per-second, --series and --runs must be more than 0")
	}
	return nil
}

// steady returns how many records precede the shift: enough to know the rate.
func (c Case) steady() int { return int(min(max(500/min(c.Rate, 1-c.Rate), 1e5), 2e6)) }

func (c Case) runs() int { return cmp.Or(c.Runs, budget/c.steady()) }

func (c Case) direction() detector.Direction {
	if c.Shifted > c.Rate {
		return detector.Up
	}
	return detector.Down
}

// Simulate returns a row for each tau worth considering.
func (c Case) Simulate() []Row {
	taus := []float64{2, 4, 5, 6, 7, 8, 10, 12, 14}
	rows := make([]Row, len(taus)+1)
	var running sync.WaitGroup
	for i, tau := range taus {
		cfg := detector.Config{Tau: tau}
		if !c.Paper {
			cfg.Adaptive, cfg.Streams = true, c.Series
		}
		running.Go(func() { rows[i+1] = c.simulate(cfg) })
	}
	// A threshold so low that false alarms are sure to be seen.
	rows[0] = c.simulate(detector.Config{Tau: 1, Adaptive: !c.Paper})
	running.Wait()

	known := rows[0]
	for i := range rows {
		r := &rows[i]
		if r.Estimated = r.alarms < enough; !r.Estimated {
			known = *r
		}
		// The chance of a score above t falls as exp(-t).
		r.FalseAlarms = float64(max(known.alarms, 1)) * math.Exp(known.threshold-r.threshold) * float64(c.Series) / float64(c.runs())
	}
	return rows[1:]
}

func (c Case) simulate(cfg detector.Config) Row {
	row := Row{Tau: cfg.Tau, threshold: cfg.Tau + math.Log(float64(max(cfg.Streams, 1)))}
	delays := make([]float64, c.runs())
	steady, direction := c.steady(), c.direction()
	for run := range delays {
		random := rand.New(rand.NewPCG(uint64(run), 0)) // the same streams for each tau
		d, err := detector.New(cfg)
		if err != nil {
			panic(err) // the configs are constants
		}
		for range steady {
			if change, ok := d.Add(random.Float64() < c.Rate); ok && change.Direction == direction {
				row.alarms++
			}
		}
		delays[run] = math.Inf(1)
		for i := 1; i <= steady; i++ {
			if change, ok := d.Add(random.Float64() < c.Shifted); ok && change.Direction == direction {
				delays[run] = float64(i)
				break
			}
		}
	}
	slices.Sort(delays)
	row.Median, row.Slow = delays[len(delays)/2], delays[(len(delays)-1)*9/10]
	return row
}
