package main

import (
	"fmt"
	"time"

	"github.com/driftcar/driftcar/detector"
)

// never is a tau that no score reaches.
const never = 1e18

func newDetector(cfg detector.Config) *detector.Detector {
	d, err := detector.New(cfg)
	if err != nil {
		panic(err) // the configs are constants
	}
	return d
}

// onStep returns the mean number of changes in Step, and the mean delay from a
// true change to the first detection after it.
func onStep(cfg detector.Config, seeds int) (changes, delay float64) {
	var found float64
	for seed := range seeds {
		d, last := newDetector(cfg), 0
		for i, bit := range step(seed) {
			if _, ok := d.Add(bit); !ok {
				continue
			}
			if changes++; i/period > last {
				last, found, delay = i/period, found+1, delay+float64(i%period+1)
			}
		}
	}
	return changes / float64(seeds), delay / found
}

func byTau(taus []float64, seeds int) []*figure {
	count := &figure{name: "changes", title: "Changes found in Step", xLabel: "tau", x: taus, logY: true}
	delay := &figure{name: "delay", title: "Mean delay in Step", xLabel: "tau", x: taus}
	for _, tau := range taus {
		changes, mean := onStep(detector.Config{Tau: tau}, seeds)
		count.add("Step", changes)
		delay.add("Step", mean)
	}
	return []*figure{count, delay}
}

func delayByEpsilon(epsilons []float64, seeds int) []*figure {
	f := &figure{name: "delay-epsilon", title: "Mean delay in Step at tau 6", xLabel: "epsilon", x: epsilons}
	for _, epsilon := range epsilons {
		_, delay := onStep(detector.Config{Tau: 6, Epsilon: epsilon, Plain: true}, seeds)
		f.add("Step", delay)
	}
	return []*figure{f}
}

// quality compares a detector's searches with exact ones of the same windows.
type quality struct {
	worst, mean         float64 // score as a share of the best
	perRecord, perBlock float64 // borders tested
}

func compare(cfg detector.Config, bits []bool, every int) quality {
	d, exact := newDetector(cfg), newDetector(detector.Config{Tau: never})
	q := quality{worst: 1}
	var searches, tested, records, borders float64
	for i, bit := range bits {
		exact.Add(bit)
		change, changed := d.Add(bit)
		if i%every != 0 && !changed {
			continue
		}
		got, best := d.Status(), exact.Status().Score
		if changed {
			got.Score = change.Score
			exact.Restart()
		}
		if best > 0 {
			q.worst, q.mean, searches = min(q.worst, got.Score/best), q.mean+got.Score/best, searches+1
		}
		tested, records, borders = tested+float64(got.Tested), records+float64(d.Window().Total), borders+float64(got.Borders)
	}
	q.mean, q.perRecord, q.perBlock = q.mean/searches, tested/records, tested/borders
	return q
}

func seconds(cfg detector.Config, bits []bool) float64 {
	d, start := newDetector(cfg), time.Now()
	for _, bit := range bits {
		d.Add(bit)
	}
	return time.Since(start).Seconds()
}

func byEpsilon(epsilons []float64) []*figure {
	of := func(name, title string) *figure {
		return &figure{name: name, title: title, xLabel: "epsilon", x: epsilons}
	}
	worst, mean := of("worst", "Worst score, as a share of the best"), of("mean", "Mean score, as a share of the best")
	perRecord, perBlock := of("tests-n", "Borders tested, per record in the window"), of("tests-borders", "Share of borders tested")
	elapsed := of("time", "Seconds for 200,000 bits")
	perRecord.logY = true
	for i, bits := range [][]bool{ind(0), step(0), slope(0)} {
		name := [...]string{"Ind", "Step", "Slope"}[i]
		for _, epsilon := range epsilons {
			cfg := detector.Config{Tau: 6, Epsilon: epsilon, Plain: true}
			q := compare(cfg, bits, 1)
			worst.add(name, q.worst)
			mean.add(name, q.mean)
			perRecord.add(name, q.perRecord)
			perBlock.add(name, q.perBlock)
			elapsed.add(name, seconds(cfg, bits))
		}
	}
	return []*figure{worst, mean, perRecord, perBlock, elapsed}
}

func byLength(lengths []float64) []*figure {
	elapsed := &figure{name: "hill-time", title: "Seconds for Hill", xLabel: "length", x: lengths, logY: true}
	perBlock := &figure{name: "hill-tests", title: "Share of borders tested in Hill", xLabel: "length", x: lengths}
	for _, n := range lengths {
		bits := hill(int(n))
		for _, epsilon := range []float64{0, 0.1, 0.5, 0.9} {
			cfg, name := detector.Config{Tau: never, Epsilon: epsilon, Plain: true}, fmt.Sprint("epsilon ", epsilon)
			elapsed.add(name, seconds(cfg, bits))
			perBlock.add(name, compare(cfg, bits, 100).perBlock)
		}
		elapsed.add("default, tau 6", seconds(detector.Config{Tau: 6}, bits))
	}
	return []*figure{elapsed, perBlock}
}

// byCap is not in the paper, which leaves bounded memory as future work.
func byCap(caps []float64) []*figure {
	f := &figure{name: "cap", title: "Score with a cap on borders, as a share of the best", xLabel: "MaxBorders", x: caps}
	for _, limit := range caps {
		for i, bits := range [][]bool{step(0), hill(1e6)} {
			name, tau := [...]string{"Step", "Hill"}[i], [...]float64{6, never}[i]
			q := compare(detector.Config{Tau: tau, MaxBorders: int(limit)}, bits, 10)
			f.add(name+", worst", q.worst)
			f.add(name+", mean", q.mean)
		}
	}
	return []*figure{f}
}
