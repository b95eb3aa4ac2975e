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
	// patience is for how many polls a series waits for a counter that has gone
	// missing. The others alone would give a wrong rate, such as that of the 500s
	// without the 200s.
	patience = 3
	// unknown stands for the last value of a counter whose next is only a starting point.
	unknown = math.MaxUint64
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
	spec    *Counters
	log     *slog.Logger
	vetted  bool
	poll    int
	present []*counter
	buf     []byte
}

// sight is what scrapes have shown of a counter in this process.
type sight struct {
	group           *group
	isOnes, isTotal bool
	peers           uint64 // a hash of its labels without its name
	value           uint64
	poll            int // the latest that had it
}

func (x *countersExtractor) Labels() []string { return x.spec.Names }

// Extract leaves the whole scrape to Apply, since a counter means nothing without its last value.
func (*countersExtractor) Extract(in *Input, out *Output) {
	out.Add(in, nil, detector.Counts{})
	out.Pending = true
}

func (x *countersExtractor) Apply(in *Finding, out *Output) {
	x.sweep(in.Now)
	x.poll, x.present, x.dirty = x.poll+1, x.present[:0], true
	restarted := x.look(in)
	x.started = true

	// If a total fell, its ones have reset too, even if they are already past their old value.
	fallen, balance := map[uint64]bool{}, map[uint64]int{}
	for _, c := range x.present {
		if c.value < c.last {
			fallen[c.peers] = fallen[c.peers] || c.isTotal
			balance[c.target]++
		} else if c.last > 0 {
			balance[c.target]--
		}
	}
	anyTotal := false
	for _, c := range x.present {
		growth := x.grow(c, c.value, c.last > 0 && (restarted[c.target] || fallen[c.peers] && !c.isTotal))
		if c.isOnes {
			c.group.Ones += growth
		}
		if c.isTotal {
			c.group.Total += growth
			anyTotal = true
		}
	}
	x.observe(in, out, x.incomplete(func(target uint64) bool { return restarted[target] || balance[target] > 0 }))
	if anyTotal && !x.vetted {
		x.vetted = true
		x.vet(in.Scrape)
	}
	if !anyTotal && len(out.Observations) == 0 {
		out.Fault = record.Fault{Reason: NoSamples, Want: "no sample matches the total's selector; check its name and labels, unless the service has had no traffic yet"}
	}
}

// vet warns of names that may be misspelt, which would look like perfect health.
func (x *countersExtractor) vet(scrape *source.Scrape) {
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

// look reads the scrape into the counters, and returns the targets that say they have restarted.
func (x *countersExtractor) look(in *Finding) (restarted map[uint64]bool) {
	restarted, known := map[uint64]bool{}, map[uint64]bool{}
	if in.Scrape.Fleet {
		// A target whose counters are all new has been found, or relabelled.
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
			if c = x.meet(hash, sample); c == nil {
				continue
			}
		}
		// A counter that appears in a known process has grown from 0. But a
		// process that is new to us may be old, and its past is not one poll.
		if c.seen = in.Now; isNew && (!x.started || in.Scrape.Fleet && !known[c.target]) {
			c.last = unknown
		}
		value, ok := count(sample.Value)
		if !ok {
			continue
		}
		if !c.isOnes && !c.isTotal { // a start time, which some clients let wobble by a second
			restarted[c.target] = c.last > 0 && value > c.last && value-c.last > 1
			c.last, c.poll = value, x.poll
			continue
		}
		if c.value = value; c.poll != x.poll { // of duplicates, the last counts
			c.poll, x.present = x.poll, append(x.present, c)
		}
	}
	for _, c := range x.present {
		if c.last == unknown {
			c.last = c.value
		}
	}
	return restarted
}

// meet works out a counter's part in the metric, or returns nil if it has none.
func (x *countersExtractor) meet(hash uint64, sample source.Sample) *counter {
	s := sight{isOnes: sample.Matches(x.spec.Ones), isTotal: sample.Matches(x.spec.Total)}
	if s.isOnes || s.isTotal {
		values := make([]string, len(x.spec.By))
		for i, name := range x.spec.By {
			values[i] = sample.Labels.Get(name)
		}
		s.group = x.group(values)
		s.peers, x.buf = sample.Labels.HashWithoutLabels(x.buf)
	} else if sample.Labels.Get("__name__") != source.StartTime {
		return nil
	}
	c := x.counters[hash]
	if c == nil {
		c = &counter{target: xxhash.Sum64String(sample.Labels.Get("job") + "\xff" + sample.Labels.Get("instance"))}
		x.counters[hash] = c
	}
	c.sight = s
	return c
}

// incomplete returns the groups that have lately lost a counter. After a restart
// of its target that is to be expected, and it will come back from 0.
func (x *countersExtractor) incomplete(restarted func(target uint64) bool) map[*group]bool {
	groups := map[*group]bool{}
	for _, c := range x.counters {
		switch {
		case c.poll == x.poll:
		case restarted(c.target):
			c.last, c.poll = 0, 0
		case c.poll > 0 && x.poll-c.poll <= patience:
			groups[c.group] = true
		}
	}
	return groups
}

func (x *countersExtractor) observe(in *Finding, out *Output, incomplete map[*group]bool) {
	// In a fixed order, since the number of series so far is part of the threshold.
	for _, key := range slices.Sorted(maps.Keys(x.groups)) {
		if g := x.groups[key]; incomplete[g] && g.held < patience {
			g.held++
		} else {
			g.observe(in, out)
		}
	}
}
