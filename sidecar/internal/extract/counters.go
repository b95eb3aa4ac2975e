package extract

import (
	"log/slog"
	"maps"
	"math"
	"slices"

	"github.com/cespare/xxhash/v2"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/record"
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
)

// Counters is the counters extractor: a block of counts for each series from each scrape.
type Counters struct {
	Ones, Total []*labels.Matcher
	// Names holds the series' label names, and By the scraped label that each takes its value from.
	Names, By []string
}

// Want implements [Spec].
func (s *Counters) Want(int) source.Want {
	return source.Want{Selectors: [][]*labels.Matcher{s.Ones, s.Total}}
}

// Open implements [Spec].
func (s *Counters) Open(space state.Space, log *slog.Logger) (Extractor, error) {
	x := &countersExtractor{spec: s, log: log}
	return x, x.load(space)
}

type countersExtractor struct {
	tracker
	spec         *Counters
	log          *slog.Logger
	namesChecked bool
	poll         int
	present      []*counter
	buf          []byte
}

// scrapeState is what has been learnt about a counter from scrapes since driftcar started.
type scrapeState struct {
	group           *group
	isOnes, isTotal bool
	labelsHash      uint64 // a hash of its labels without its name
	value           uint64
	poll            int // the latest poll that included the counter
}

func (x *countersExtractor) Labels() []string { return x.spec.Names }

// Extract leaves the whole scrape to Apply, since a counter means nothing without its last value.
func (*countersExtractor) Extract(in *Input, out *Output) {
	out.Add(in, nil, detector.Counts{})
	out.Pending = true
}

func (x *countersExtractor) Apply(in *Finding, out *Output) {
	x.sweep(in.Now)
	x.poll++
	x.present = x.present[:0]
	x.dirty = true
	restarted := x.readScrape(in)
	x.started = true

	// If a total fell, its ones have reset too, even if they are already past their old value.
	totalFell, netFallen := map[uint64]bool{}, map[uint64]int{}
	for _, c := range x.present {
		if c.value < c.last {
			totalFell[c.labelsHash] = totalFell[c.labelsHash] || c.isTotal
			netFallen[c.target]++
		} else if c.last > 0 {
			netFallen[c.target]--
		}
	}
	anyTotal := false
	for _, c := range x.present {
		growth := x.grow(c, c.value, c.last > 0 && (restarted[c.target] || totalFell[c.labelsHash] && !c.isTotal))
		if c.isOnes {
			c.group.Ones += growth
		}
		if c.isTotal {
			c.group.Total += growth
			anyTotal = true
		}
	}
	x.observe(in, out, x.incomplete(func(target uint64) bool { return restarted[target] || netFallen[target] > 0 }))
	if anyTotal && !x.namesChecked {
		x.namesChecked = true
		x.warnOfUnknownNames(in.Scrape)
	}
	if !anyTotal && len(out.Observations) == 0 {
		out.Fault = record.Fault{Reason: NoSamples, Want: "no sample matches the total's selector; check its name and labels, unless the service has had no traffic yet"}
	}
}

// warnOfUnknownNames warns of names that may be misspelt, which would look like perfect health.
func (x *countersExtractor) warnOfUnknownNames(scrape *source.Scrape) {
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

// readScrape reads the scrape into the counters, and returns the targets that say they have restarted.
func (x *countersExtractor) readScrape(in *Finding) (restarted map[uint64]bool) {
	restarted, known := map[uint64]bool{}, map[uint64]bool{}
	if in.Scrape.Fleet {
		// Note the targets seen before. One whose counters are all new has just
		// been discovered or relabelled.
		for _, sample := range in.Scrape.Samples {
			if c := x.counters[labels.StableHash(sample.Labels)]; c != nil {
				known[c.target] = true
			}
		}
	}
	for _, sample := range in.Scrape.Samples {
		hash := labels.StableHash(sample.Labels)
		c := x.counters[hash]
		isNew := c == nil
		if isNew || c.group == nil {
			c = x.classify(hash, sample)
			if c == nil {
				continue
			}
		}
		// A counter that appears in a known process has grown from 0. But a
		// process seen for the first time may have run for long, so its counts
		// so far must not be taken as the growth of one poll.
		c.seen = in.Now
		if isNew && (!x.started || in.Scrape.Fleet && !known[c.target]) {
			c.last = unknownLast
		}
		value, ok := count(sample.Value)
		if !ok {
			continue
		}
		if !c.isOnes && !c.isTotal { // the sample is the start time of a process
			restarted[c.target] = c.last > 0 && value > c.last && value-c.last > startTimeJitter
			c.last = value
			c.poll = x.poll
			continue
		}
		c.value = value
		if c.poll != x.poll { // a duplicate sample only replaces the value
			c.poll = x.poll
			x.present = append(x.present, c)
		}
	}
	for _, c := range x.present {
		if c.last == unknownLast {
			c.last = c.value
		}
	}
	return restarted
}

// classify returns a sample's counter, marked as ones, total or a start time.
// It returns nil if the metric does not use the sample.
func (x *countersExtractor) classify(hash uint64, sample source.Sample) *counter {
	s := scrapeState{isOnes: sample.Matches(x.spec.Ones), isTotal: sample.Matches(x.spec.Total)}
	if s.isOnes || s.isTotal {
		values := make([]string, len(x.spec.By))
		for i, name := range x.spec.By {
			values[i] = sample.Labels.Get(name)
		}
		s.group = x.group(values)
		s.labelsHash, x.buf = sample.Labels.HashWithoutLabels(x.buf)
	} else if sample.Labels.Get("__name__") != source.StartTime {
		return nil
	}
	c := x.counters[hash]
	if c == nil {
		c = &counter{target: xxhash.Sum64String(sample.Labels.Get("job") + "\xff" + sample.Labels.Get("instance"))}
		x.counters[hash] = c
	}
	c.scrapeState = s
	return c
}

// incomplete returns the groups that have lately lost a counter. A counter whose
// target has restarted is not waited for, since it will come back from 0.
func (x *countersExtractor) incomplete(restarted func(target uint64) bool) map[*group]bool {
	groups := map[*group]bool{}
	for _, c := range x.counters {
		switch {
		case c.poll == x.poll:
		case restarted(c.target):
			c.last = 0
			c.poll = 0
		case c.poll > 0 && x.poll-c.poll <= maxMissedPolls:
			groups[c.group] = true
		}
	}
	return groups
}

func (x *countersExtractor) observe(in *Finding, out *Output, incomplete map[*group]bool) {
	// The order is fixed, since the number of series so far is part of the threshold.
	for _, key := range slices.Sorted(maps.Keys(x.groups)) {
		if g := x.groups[key]; incomplete[g] && g.heldPolls < maxMissedPolls {
			g.heldPolls++
		} else {
			g.observe(in, out)
		}
	}
}
