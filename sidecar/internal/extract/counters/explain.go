package counters

import (
	"maps"
	"slices"

	"github.com/prometheus/prometheus/model/labels"

	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// splitGrowth divides each series' growth at a poll by the labels that its sum hides.
// It must run before the counters move on. The parts serve only as proportions, so
// a counter that fell is left out.
func (x *scrapeMemory) splitGrowth(scrape *source.Scrape) map[*group]map[string]*segment.Part {
	if !x.spec.Explain.On() {
		return nil
	}
	counters := make([]*counter, len(scrape.Samples))
	inOnes, inTotal := map[string]bool{}, map[string]bool{}
	for i, sample := range scrape.Samples {
		c := x.counters[labels.StableHash(sample.Labels)]
		if c == nil || c.group == nil || c.poll != x.poll {
			continue
		}
		counters[i] = c
		sample.Labels.Range(func(l labels.Label) {
			inOnes[l.Name] = inOnes[l.Name] || c.isOnes
			inTotal[l.Name] = inTotal[l.Name] || c.isTotal
		})
	}
	parts := map[*group]map[string]*segment.Part{}
	for i, c := range counters {
		if c == nil || c.value <= c.last {
			continue
		}
		var fields []byte
		scrape.Samples[i].Labels.Range(func(l labels.Label) {
			// A label has a rate only if both the ones and the total carry it.
			if inOnes[l.Name] && inTotal[l.Name] && x.spec.explains(l.Name) {
				fields = segment.AppendField(fields, l.Name, l.Value)
			}
		})
		if parts[c.group] == nil {
			parts[c.group] = map[string]*segment.Part{}
		}
		part := parts[c.group][string(fields)]
		if part == nil {
			part = &segment.Part{Fields: string(fields)}
			parts[c.group][string(fields)] = part
		}
		part.Counts = part.Plus(c.counts(c.value - c.last))
	}
	return parts
}

// explains reports whether a label may be named. One that tells the ones from the total is the bit itself.
func (s *Scrapes) explains(label string) bool {
	picksOnes := slices.ContainsFunc(s.Ones, func(m *labels.Matcher) bool {
		return m.Name == label && !slices.ContainsFunc(s.Total, func(other *labels.Matcher) bool { return other.String() == m.String() })
	})
	return label != "__name__" && !picksOnes && !slices.Contains(s.By, label) && s.Explain.Lists(label)
}

// inOrder returns a series' parts in a fixed order, none with more ones than its total.
func inOrder(parts map[string]*segment.Part) (list []segment.Part) {
	for _, fields := range slices.Sorted(maps.Keys(parts)) {
		part := *parts[fields]
		part.Total = max(part.Total, part.Ones)
		list = append(list, part)
	}
	return list
}
