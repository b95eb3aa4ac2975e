package counters

import (
	"log/slog"
	"maps"
	"math"
	"slices"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

const (
	// NoSamples is the skip reason for a scrape in which the total matches nothing.
	NoSamples record.Reason = "no_samples"
	// maxMissedPolls is how many polls a series waits for a missing
	// counter. The other counters alone would give a wrong rate, such as that of the 500s
	// without the 200s.
	maxMissedPolls = 3
	// unknownLast marks a counter with no last value. Its next value is a starting
	// point, and does not count as growth.
	unknownLast = math.MaxUint64
	// startTimeJitter is how many seconds some clients let a start time vary without a restart.
	startTimeJitter = 1
	// minRemembered is how many counters are kept, present or absent, however small the scrapes are.
	minRemembered = 50_000
)

// Scrapes is the counters extractor: a block of counts for each series from each scrape.
type Scrapes struct {
	Ones, Total []*labels.Matcher
	// Names holds the series' label names, and By the scraped label that each takes its value from.
	Names, By []string
	Explain   segment.Config
}

// Want implements [extract.Spec].
func (s *Scrapes) Want(int) source.Want {
	return source.Want{Selectors: [][]*labels.Matcher{s.Ones, s.Total}}
}

// Open implements [extract.Spec].
func (s *Scrapes) Open(space state.Space, log *slog.Logger) (*extract.Extractor, error) {
	// A counter means nothing without its last value, so the whole scrape is left to the memory.
	leavePending := func(in *extract.Input, out *extract.Output) {
		out.Add(in, nil, detector.Counts{})
		out.Pending = true
	}
	x := &scrapeMemory{spec: s}
	return &extract.Extractor{LabelNames: s.Names, Extract: leavePending, Memory: x}, x.load(space, log)
}

type scrapeMemory struct {
	tracker
	spec         *Scrapes
	namesChecked bool
	poll         int
	largest      int  // the most samples that a scrape has had
	refused      bool // the previous scrape had a series for which there was no room
	values       []string
	buf          []byte
}

func (x *scrapeMemory) Apply(in *extract.Pending, out *extract.Output) {
	x.sweep(in.Now)
	x.poll++
	x.dirty = true
	present, startMoved := x.readScrape(in, out)
	x.started = true
	parts := x.splitGrowth(in.Scrape)
	restarted := x.takeProcesses(present, startMoved, in, out)
	x.observe(in, out, x.incomplete(restarted), parts)
	if x.refused {
		// These were taken in while there was room, but other series have filled it.
		x.forget(func(c *counter) bool { return c.group != nil && in.Refusal(c.group.Labels) != nil })
	}
	x.trim(len(in.Scrape.Samples))

	anyTotal := out.Fault.Reason != "" || slices.ContainsFunc(present, func(c *counter) bool { return c.isTotal })
	if anyTotal && !x.namesChecked {
		x.namesChecked = true
		x.warnOfUnknownNames(in.Scrape)
	}
	if !anyTotal && len(out.Observations) == 0 {
		out.Fault = record.Fault{Reason: NoSamples, Want: "no sample matches the total's selector; check its name and labels, unless the service has had no traffic yet"}
	}
}

// warnOfUnknownNames warns of names that may be misspelt, which would look like perfect health.
func (x *scrapeMemory) warnOfUnknownNames(scrape *source.Scrape) {
	name := slices.DeleteFunc(slices.Clone(x.spec.Ones), func(m *labels.Matcher) bool { return m.Name != "__name__" })
	if !slices.ContainsFunc(scrape.Samples, func(s source.Sample) bool { return s.Matches(name) }) {
		x.log.Warn("No sample has the name in ones, so the rate is 0. Check its spelling, unless the service has had no error yet", "ones", name)
	}
	for _, by := range x.spec.By {
		if !slices.ContainsFunc(scrape.Samples, func(s source.Sample) bool { return s.Labels.Has(by) }) {
			x.log.Warn("No sample has a label that is named in by. Check its spelling", "label", by)
		}
	}
}

// waitsFor reports whether a counter has been absent for only a few polls.
func (x *scrapeMemory) waitsFor(c *counter) bool {
	return c.poll > 0 && x.poll-c.poll <= maxMissedPolls
}

// incomplete returns the groups that have lately lost a counter. A counter whose
// target has restarted is not waited for, since it will come back from 0.
func (x *scrapeMemory) incomplete(restarted map[uint64]bool) map[*group]bool {
	groups := map[*group]bool{}
	for _, c := range x.counters {
		switch {
		case c.poll == x.poll:
		case restarted[c.target]:
			c.peak, c.last = 0, 0
			c.reading = reading{appeared: true}
		case x.waitsFor(c):
			groups[c.group] = true
		default:
			if c.group != nil && !c.isOnes {
				c.group.lacks += c.growth
			}
			c.late = true
			c.group = nil // so that its labels can be freed
		}
	}
	return groups
}

func (x *scrapeMemory) observe(in *extract.Pending, out *extract.Output, incomplete map[*group]bool, parts map[*group]map[string]*segment.Part) {
	// The order is fixed, since the number of series so far is part of the threshold.
	for _, key := range slices.Sorted(maps.Keys(x.groups)) {
		g := x.groups[key]
		if incomplete[g] && g.heldPolls < maxMissedPolls {
			g.heldPolls++
			continue
		}
		if g.isRemnant() {
			g.Ones, g.Total = 0, 0
			x.noteDoubt(g, doubtLacking, in, out)
		} else if g.Total > 0 {
			g.lacks = 0
		}
		observed, doubted := len(out.Observations), g.doubted
		g.observe(in, out)
		if parts != nil && !doubted && len(out.Observations) > observed {
			out.Observations[observed].Parts = inOrder(parts[g])
		}
		if x.poll-g.poll > maxMissedPolls {
			delete(x.groups, key)
		}
	}
}

// isRemnant reports whether a group's growth is mostly ones only because the other counters are absent.
func (g *group) isRemnant() bool {
	perPoll := max(g.Ones, g.Total) / uint64(g.heldPolls+1)
	return 2*g.Ones > g.Total && 2*perPoll < g.lacks
}

// trim bounds the counters by the size of a scrape, whatever labels come and go.
// It forgets those that have been absent for longest.
func (x *scrapeMemory) trim(samples int) {
	x.largest = max(x.largest, samples)
	keep := max(minRemembered, 2*x.largest)
	if len(x.counters) <= keep {
		return
	}
	seen := make([]int64, 0, len(x.counters))
	for _, c := range x.counters {
		seen = append(seen, c.seen)
	}
	slices.Sort(seen)
	newestForgotten := seen[len(seen)-keep-1]
	x.forget(func(c *counter) bool { return c.seen <= newestForgotten && c.poll != x.poll })
}
