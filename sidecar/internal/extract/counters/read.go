package counters

import (
	"cmp"
	"strings"

	"github.com/cespare/xxhash/v2"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// readScrape reads the scrape into the counters. It returns those that have a
// value, and for each target whether its start time rose (1) or fell (-1).
func (x *scrapeMemory) readScrape(in *extract.Pending, out *extract.Output) (present []*counter, startMoved map[uint64]int) {
	startMoved = map[uint64]int{}
	known := x.knownTargets(in.Scrape)
	for _, sample := range in.Scrape.Samples {
		hash := labels.StableHash(sample.Labels)
		c := x.counters[hash]
		isNew := c == nil
		if isNew || c.group == nil {
			c = x.classify(hash, sample, in, out)
			if c == nil {
				continue
			}
		}
		c.seen = in.Now
		if c.group != nil {
			c.group.poll = x.poll
		}
		// A counter that appears in a known process has grown from 0. But one that
		// could not have been seen at the previous poll may have run for long.
		if isNew {
			c.appeared = true
			wasRefused := x.refused && x.processes[c.processKey] == nil
			wasDiscovered := in.Scrape.Fleet && !known[c.target]
			if !x.started || wasRefused || wasDiscovered {
				c.last = unknownLast
			}
		}
		value, ok := extract.AsCount(sample.Value)
		if !ok {
			continue
		}
		if c.group == nil { // the sample is the start time of a process
			wasKnown := c.last > 0 && c.last != unknownLast
			if wasKnown && max(value, c.last)-min(value, c.last) > startTimeJitter {
				startMoved[c.target] = cmp.Compare(value, c.last)
			}
			c.last = value
		} else if c.poll != x.poll { // a duplicate sample only replaces the value
			present = append(present, c)
		}
		c.value, c.poll = value, x.poll
	}
	x.refused = out.Fault.Reason == extract.SeriesLimit
	for _, c := range present {
		if c.last == unknownLast {
			c.last, c.appeared = c.value, false
			p := x.process(c.processKey, in.Time)
			if p.FoundAt != in.Time {
				p.FoundAt, p.First = in.Time, 0
			}
			p.First = max(p.First, c.value)
			p.Lead, p.Traffic.GrewAt = p.First, in.Time
			x.saveSoon(in, out)
		}
	}
	return present, startMoved
}

// knownTargets returns a fleet's targets that have a counter seen before. One
// whose counters are all new has just been discovered or relabelled.
func (x *scrapeMemory) knownTargets(scrape *source.Scrape) map[uint64]bool {
	if !scrape.Fleet {
		return nil
	}
	known := map[uint64]bool{}
	for _, sample := range scrape.Samples {
		if c := x.counters[labels.StableHash(sample.Labels)]; c != nil {
			known[c.target] = true
		}
	}
	return known
}

// classify returns a sample's counter, marked as ones, total or a start time. It
// returns nil if the metric does not use the sample, or has no room for its series.
func (x *scrapeMemory) classify(hash uint64, sample source.Sample, in *extract.Pending, out *extract.Output) *counter {
	isOnes, isTotal := sample.Matches(x.spec.Ones), sample.Matches(x.spec.Total)
	isCount := isOnes || isTotal
	if !isCount && sample.Labels.Get("__name__") != source.StartTime {
		return nil
	}
	x.values = x.values[:0]
	for _, name := range x.spec.By {
		x.values = append(x.values, sample.Labels.Get(name))
	}
	if fault := in.Refusal(x.values); isCount && fault != nil {
		out.Fault = *fault
		return nil
	}
	c := x.counters[hash]
	if c == nil {
		c = &counter{target: xxhash.Sum64String(sample.Labels.Get("job") + "\xff" + sample.Labels.Get("instance"))}
		x.counters[hash] = c
	}
	c.isOnes, c.isTotal, c.processKey = isOnes, isTotal, c.target
	if isCount {
		c.group = x.group(x.values)
		c.processKey ^= xxhash.Sum64String(strings.Join(x.values, "\xff"))
		c.labelsHash, x.buf = sample.Labels.HashWithoutLabels(x.buf)
	}
	return c
}
