package counters

import (
	"log/slog"
	"maps"
	"strings"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/state"
	"github.com/driftcar/driftcar/sidecar/internal/throttle"
)

// forgetAfter is how long a counter's last value is kept while it is absent.
const forgetAfter = int64(24 * time.Hour)

// sweepEvery is rare enough that walking all counters costs little.
const sweepEvery = int64(time.Hour)

// cheapToSave is how many counters can be stored at every new starting point.
// More are stored early once a minute at most, to spare the disk.
const cheapToSave = 1000

// loggedLabels keeps a series' labels to about one line of the log.
const loggedLabels = 200

// A tracker turns cumulative counters into blocks of counts. It takes the growth
// of each process, and only then sums: a reset would hide in a sum.
type tracker struct {
	space     state.Space
	log       *slog.Logger
	counters  map[uint64]*counter // by a hash of their identity
	processes map[uint64]*process // by a hash of their target and series
	groups    map[string]*group   // by their label values
	// newest holds, by a hash of its series, the key of a fleet's process that has
	// the latest starting point among those that have been counted.
	newest         map[uint64]uint64
	started        bool
	dirty          bool
	swept          int64
	resets, doubts uint64
	warn           throttle.Problems
	earlySave      throttle.Gate
}

type counter struct {
	last       uint64
	peak       uint64 // the value from which it last fell
	seen       int64  // when it was last present, in Unix nanoseconds
	target     uint64 // the process that it belongs to
	processKey uint64 // not saved
	moving     bool   // it moved when its process last did
	reading           // not saved
}

// A reading is what the latest scrape or record has said of a counter.
type reading struct {
	value           uint64
	isOnes, isTotal bool
	totalFell       bool // it is a counter of ones whose own total fell

	// The rest are only for scrapes.
	appeared   bool // its last value of 0 is assumed, and was not read
	late       bool // its series has been counted without it
	group      *group
	labelsHash uint64 // a hash of its labels without its name
	growth     uint64 // when it last grew
	poll       int    // the latest poll that included the counter
}

// A group is the growth of one series that has not been observed yet.
type group struct {
	Labels    []string `json:"labels"`
	Ones      uint64   `json:"ones"`
	Total     uint64   `json:"total"`
	heldPolls int      // for how many polls it has waited
	poll      int      // the latest scrape that included one of its counters
	doubted   bool     // some of this poll's growth was not counted
	lacks     uint64   // what the totals that are no longer waited for used to add at a poll
}

func (t *tracker) Status() extract.Status { return extract.Status{Resets: t.resets, Doubts: t.doubts} }

// Release has nothing to give: growth that is held back waits for the next poll.
func (*tracker) Release(extract.Moment, *extract.Output) bool { return false }

func (t *tracker) group(labels []string) *group {
	key := strings.Join(labels, "\xff")
	g := t.groups[key]
	if g == nil {
		g = &group{}
		for _, value := range labels {
			g.Labels = append(g.Labels, strings.Clone(value))
		}
		t.groups[strings.Clone(key)] = g
	}
	return g
}

// process returns the process with a key, and makes it if there is none.
func (t *tracker) process(key uint64, at int64) *process {
	p := t.processes[key]
	if p == nil {
		p = &process{FoundAt: at, Traffic: traffic{GrewAt: at}}
		t.processes[key] = p
	}
	return p
}

// take adds to a group what one of its processes is known to have served.
func (t *tracker) take(g *group, p *process, latest *poll, in *extract.Pending, out *extract.Output) verdict {
	v := p.take(latest)
	g.Ones += v.growth.Ones
	g.Total += v.growth.Total
	t.resets += v.resets
	if v.doubt != "" {
		t.noteDoubt(g, v.doubt, in, out)
	}
	return v
}

func (t *tracker) noteDoubt(g *group, why doubt, in *extract.Pending, out *extract.Output) {
	g.doubted = true
	t.doubts++
	if t.warn.Open(time.Unix(0, in.Now), string(why)) {
		t.log.Warn("Some growth is in doubt and was not counted; counting goes on from the new values",
			"cause", string(why), "series", record.Clip(strings.Join(g.Labels, ","), loggedLabels), "so_far", t.doubts)
	}
	t.saveSoon(in, out)
}

// saveSoon asks for a checkpoint, since a starting point that is lost cannot be read again.
func (t *tracker) saveSoon(in *extract.Pending, out *extract.Output) {
	out.Urgent = out.Urgent || len(t.counters) <= cheapToSave || t.earlySave.Open(time.Unix(0, in.Now))
}

// observe gives the group's growth as one block. A poll can catch the ones
// ahead of the total, and then the excess waits for the total to catch up.
func (g *group) observe(in *extract.Pending, out *extract.Output) {
	if g.doubted {
		g.Ones = min(g.Ones, g.Total) // the total that they waited for will not come
	}
	g.heldPolls, g.doubted = 0, false
	if g.Total > 0 {
		block := detector.Counts{Ones: min(g.Ones, g.Total), Total: g.Total}
		g.Ones -= block.Ones
		g.Total = 0
		out.Observations = append(out.Observations, extract.Observation{Labels: g.Labels, Counts: block, Time: in.Time, Timed: in.Timed})
	}
}

// sweep forgets the counters that have long been absent. Those that were
// present at the latest poll or record are kept, however long ago that was.
func (t *tracker) sweep(now int64) {
	if now-t.swept < sweepEvery {
		return
	}
	t.swept = now
	var latest int64
	for _, c := range t.counters {
		latest = max(latest, c.seen)
	}
	t.forget(func(c *counter) bool { return latest-c.seen > forgetAfter })
	maps.DeleteFunc(t.groups, func(_ string, g *group) bool { return g.Total == 0 && g.Ones == 0 && g.poll == 0 })
}

// forget drops the chosen counters, and the processes that are left without any.
func (t *tracker) forget(choose func(*counter) bool) {
	used := map[uint64]bool{}
	allKnown := true // a stored counter's process is unknown until the counter is read again
	for hash, c := range t.counters {
		if choose(c) {
			delete(t.counters, hash)
			continue
		}
		used[c.processKey] = true
		allKnown = allKnown && c.processKey != 0
	}
	if allKnown || len(t.processes) > len(t.counters) {
		maps.DeleteFunc(t.processes, func(key uint64, _ *process) bool { return !used[key] })
		maps.DeleteFunc(t.newest, func(_, key uint64) bool { return !used[key] })
	}
}
