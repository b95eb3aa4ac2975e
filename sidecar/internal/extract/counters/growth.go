// Package counters turns cumulative counters, from scrapes or from records, into blocks of counts.
//
// There is one rule: growth counts only where it can have been served since the last
// poll, and anything in doubt is a new starting point. A process's counters are judged
// together, since dropping the growth of only some would give a wrong rate.
package counters

import (
	"time"

	"github.com/driftcar/driftcar/detector"
)

const (
	// few is a count too small to be worth doubting.
	few = 10
	// pollMargin is how many times its usual traffic a process may claim to have
	// served from 0. It covers uneven traffic, but not a life of many polls.
	pollMargin = 4
	// minPoll is what any process may serve in one poll, however quiet it has been.
	minPoll = 1000
	// unknownPoll stands in for one poll's traffic while none has been seen.
	unknownPoll = 10_000
	// smallShare is the part of a count, one tenth, below which a difference is minor.
	smallShare = 10
	// surgeMargin is how many times its recent traffic a block may be before it needs confirming.
	surgeMargin = 100
	// While no traffic has been seen, a block of over hugeFirstBlock within
	// shortGap needs confirming too. It may be a leap from one process to another.
	hugeFirstBlock = 100_000
	shortGap       = int64(time.Minute)
	// alternatingPolls is how long a URL is taken for a balancer after its last
	// switch. A fair balancer stays on one process that long once in a million times.
	alternatingPolls = 20
)

// A doubt is why growth was not counted, in words for the log. It is empty if there is none.
type doubt string

const (
	doubtFell        doubt = "counters fell, but neither as in a dip nor to what a restarted process could have served since the last poll; if this recurs, the URL may be a load balancer over several processes"
	doubtAppeared    doubt = "a counter appeared with more than can have been served since the last poll"
	doubtRelabelled  doubt = "counts seem to go on under other labels, as when a target is relabelled"
	doubtReturned    doubt = "a counter came back after the others had been counted without it"
	doubtLacking     doubt = "the counters that had most of the traffic are absent, and the rest alone would give a wrong rate"
	doubtAlternating doubt = "counters go back and forth, as when the URL is a load balancer over several processes; poll each process at its own address"
	doubtBurst       doubt = "one poll brought far more than the recent traffic, and the next did not bear it out"
)

// A process is what is known of the counters that one process has in one series.
type process struct {
	Traffic traffic
	// FoundAt is when the process last had a starting point, and First its highest value then.
	FoundAt int64
	First   uint64
	// Lead is the highest value among the counters that moved last.
	Lead uint64
	// Held is a very large block that waits for the next one to bear it out.
	Held detector.Counts
	// Burst is the size of the latest such block. Another like it is expected, as of a batch job.
	Burst uint64
	// Alternating is for how many more polls the counters are taken to be those of several processes.
	Alternating uint64
}

// A poll is what one scrape or record says of one process.
type poll struct {
	counters []*counter
	at       int64
	// startMoved is 1 if the process's start time rose, and -1 if it fell.
	startMoved int
	// repeats says that a counter which is gone may still show its last value, as in a query's reply.
	repeats bool
	// lostCounter says that a counter of the previous poll is absent.
	lostCounter bool
	// wasAbsent says that the process was missing for longer than it was waited for.
	wasAbsent bool
	// newest is the process most lately found in the series, or nil.
	newest *process
}

// A verdict is what a poll adds to a series.
type verdict struct {
	growth detector.Counts
	resets uint64
	doubt  doubt
}

// limits is what a process can have served since it last grew.
type limits struct {
	usual float64 // 0 if unknown
	most  float64
	// onePoll is the usual block, however long this poll took. It is 0 if unknown.
	onePoll float64
}

// take judges a poll, and moves the counters on to it.
func (p *process) take(in *poll) verdict {
	usual, recent := p.Traffic.expect(in.at)
	f := measureFall(in.counters)
	can := limits{usual: usual, most: max(pollMargin*usual, minPoll)}
	can.onePoll, _ = p.Traffic.expect(p.Traffic.GrewAt)
	if usual == 0 {
		can.most = max(unknownPoll, f.before/smallShare)
	}
	restarted := f.isRestart(in.startMoved > 0, can)

	var v verdict
	var fromZero detector.Counts
	for _, c := range in.counters {
		growth := c.value - min(c.last, c.value) // a dip counts again from its highest value
		if restarted && c.wasReset(in) {
			growth = c.value
			fromZero = fromZero.Plus(c.counts(growth))
			v.resets++
		}
		v.growth = v.growth.Plus(c.counts(growth))
	}
	tooMuchFromZero := float64(size(fromZero)) > can.most
	moreOnesThanTotal := fromZero.Total > 0 && fromZero.Ones > v.growth.Total+few
	tooDeepForADip := !restarted && f.lost > can.most
	switch {
	case p.alternates(in, f, can):
		p.Alternating = alternatingPolls
		v.doubt = doubtAlternating
	case tooMuchFromZero, moreOnesThanTotal, tooDeepForADip:
		v.doubt = doubtFell
	default:
		p.Alternating -= min(p.Alternating, 1)
		v.doubt = p.doubtNewcomers(in, can)
	}
	if v.doubt != "" {
		p.Held = detector.Counts{}
		p.moveOn(in, true)
		p.FoundAt, p.First = in.at, p.Lead
		return verdict{doubt: v.doubt}
	}
	if grown := size(v.growth); grown > 0 {
		v.growth, v.doubt = p.confirm(v.growth, recent, in.at)
		if size(v.growth) > 0 && v.resets == 0 {
			p.Traffic.add(grown, in.at)
		}
	}
	p.moveOn(in, restarted)
	return v
}

// wasReset reports whether a counter of a restarted process began again from 0.
func (c *counter) wasReset(in *poll) bool {
	mayBeGone := in.repeats && c.value == c.last
	if c.last == 0 || mayBeGone {
		return false
	}
	return c.value < c.last || c.totalFell || in.startMoved > 0
}

func (c *counter) counts(n uint64) (block detector.Counts) {
	if c.isOnes {
		block.Ones = n
	}
	if c.isTotal {
		block.Total = n
	}
	return block
}

// size is a block's total, unless a process has only counters of ones.
func size(c detector.Counts) uint64 { return max(c.Ones, c.Total) }

// alternates reports whether the poll seems to be from another process than the last, though not a new one.
func (p *process) alternates(in *poll, f fall, can limits) bool {
	seemsRestarted := f.lost > 0 || in.startMoved > 0
	switchedAgain := p.Alternating > 0 && seemsRestarted
	if in.startMoved < 0 || switchedAgain {
		return true
	}
	for _, c := range in.counters {
		if c.peak <= c.last || c.value < c.peak {
			continue
		}
		// The counter is back at the value from which it fell. Did it get there too fast?
		leap, beyond := float64(c.value-c.last), float64(c.value-c.peak)
		onePoll := can.usual
		if onePoll == 0 {
			onePoll = beyond
		}
		if leap > few && leap > pollMargin*onePoll {
			return true
		}
	}
	return false
}

// confirm holds back a block that is far beyond the recent traffic. A true surge goes
// on, so the next block decides whether it counts.
func (p *process) confirm(block detector.Counts, recent float64, at int64) (detector.Counts, doubt) {
	held, n := p.Held, size(block)
	p.Held = detector.Counts{}
	isHuge := float64(n) > max(surgeMargin*recent, unknownPoll)
	if recent == 0 {
		isHuge = n > hugeFirstBlock && at-p.Traffic.GrewAt < shortGap
	}
	switch {
	case size(held) > 0 && (isHuge || n >= size(held)/smallShare):
		return block.Plus(held), ""
	case size(held) > 0:
		return block, doubtBurst
	case isHuge && n/pollMargin > p.Burst:
		p.Held, p.Burst = block, n
		return detector.Counts{}, ""
	}
	return block, ""
}

// moveOn makes the poll the last one. Unless it is a new start, a counter that dipped keeps its highest value.
func (p *process) moveOn(in *poll, isNewStart bool) {
	var lead uint64
	moved := func(c *counter) bool { return c.value > c.last || (isNewStart && c.value < c.last) }
	for _, c := range in.counters {
		if moved(c) {
			lead = max(lead, c.value, 1)
		}
	}
	if lead == 0 {
		return
	}
	p.Lead, p.Traffic.GrewAt = lead, in.at
	for _, c := range in.counters {
		inDip := c.moving && c.value < c.last
		c.moving = moved(c) || inDip
		if !moved(c) {
			continue
		}
		if c.value < c.last {
			c.peak = c.last
		}
		c.last = c.value
	}
}
