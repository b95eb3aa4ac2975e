package counters

import (
	"cmp"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
)

// takeProcesses judges each process's counters, and returns the targets that have restarted.
func (x *scrapeMemory) takeProcesses(present []*counter, startMoved map[uint64]int, in *extract.Pending, out *extract.Output) map[uint64]bool {
	lostCounter := map[uint64]bool{} // by target
	for _, c := range x.counters {
		if c.poll != x.poll && (c.moving || x.waitsFor(c)) {
			lostCounter[c.target] = true
		}
	}
	// If a total was reset, so were its ones, even if they are already past their old value.
	totalFell, netFallen := map[uint64]bool{}, map[uint64]int{}
	byProcess := map[uint64][]*counter{}
	for _, c := range present {
		byProcess[c.processKey] = append(byProcess[c.processKey], c)
		if c.isTotal && c.value < c.last {
			totalFell[c.labelsHash] = true
		}
	}
	answered := map[uint64]bool{} // by target
	var counted []*counter        // one of each process that has grown
	for key, counters := range byProcess {
		wasAbsent := !slices.ContainsFunc(counters, func(c *counter) bool { return !c.late })
		prepare(counters, totalFell)
		first := counters[0]
		answered[first.target] = true
		latest := poll{
			counters: counters, at: in.Time, startMoved: startMoved[first.target], wasAbsent: wasAbsent,
			repeats: in.Scrape.Fleet, lostCounter: lostCounter[first.target], newest: x.processes[x.newest[first.seriesKey()]],
		}
		for _, c := range counters {
			if c.last > 0 {
				netFallen[c.target]--
			}
		}
		v := x.take(first.group, x.process(key, in.Time), &latest, in, out)
		for _, c := range counters {
			c.appeared, c.late = false, false
		}
		netFallen[first.target] += 2 * int(v.resets) // to count them for, and not against
		if in.Scrape.Fleet && size(v.growth) > 0 {
			counted = append(counted, first)
		}
	}
	for _, c := range x.counters {
		// A counter has been left behind if its target went on without it.
		c.moving = c.moving && (c.poll == x.poll || !answered[c.target])
	}
	for _, c := range counted {
		p, newest := x.processes[c.processKey], x.processes[x.newest[c.seriesKey()]]
		if newest == nil || cmp.Or(cmp.Compare(p.FoundAt, newest.FoundAt), cmp.Compare(p.First, newest.First)) > 0 {
			x.newest[c.seriesKey()] = c.processKey
		}
	}
	restarted := map[uint64]bool{}
	for target, net := range netFallen {
		restarted[target] = net > 0
	}
	return restarted
}

// seriesKey returns the hash of a scraped counter's series, which classify mixed into its process's key.
func (c *counter) seriesKey() uint64 { return c.processKey ^ c.target }

// prepare notes in one process's counters what the rest of the scrape says of each.
func prepare(counters []*counter, totalFell map[uint64]bool) {
	// A process that was absent as a whole has left a gap, which this poll covers.
	wentOn := slices.ContainsFunc(counters, func(c *counter) bool { return !c.late && !c.appeared })
	for _, c := range counters {
		c.late = c.late && wentOn
		c.totalFell = !c.isTotal && totalFell[c.labelsHash]
		if c.value > c.last {
			c.growth = c.value - c.last
		}
	}
}
