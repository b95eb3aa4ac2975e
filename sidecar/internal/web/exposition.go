package web

import (
	"maps"
	"slices"
	"strings"

	dto "github.com/prometheus/client_model/go"
)

// An exposition gathers samples into metric families.
type exposition struct {
	families []*dto.MetricFamily
	byName   map[string]*dto.MetricFamily
}

// newFamily returns a counter if the name ends in _total, and else a gauge.
func newFamily(name, help string) *dto.MetricFamily {
	family := &dto.MetricFamily{Name: new("driftcar_" + name), Help: new(help), Type: dto.MetricType_GAUGE.Enum()}
	if strings.HasSuffix(name, "_total") {
		family.Type = dto.MetricType_COUNTER.Enum()
	}
	return family
}

func (e *exposition) add(name, help string, labels []*dto.LabelPair, value float64) {
	family := e.byName[name]
	if family == nil {
		family = newFamily(name, help)
		if e.byName == nil {
			e.byName = map[string]*dto.MetricFamily{}
		}
		e.byName[name], e.families = family, append(e.families, family)
	}
	sample := &dto.Metric{Label: labels}
	if family.GetType() == dto.MetricType_COUNTER {
		sample.Counter = &dto.Counter{Value: &value}
	} else {
		sample.Gauge = &dto.Gauge{Value: &value}
	}
	family.Metric = append(family.Metric, sample)
}

func pairs(namesAndValues ...string) (labels []*dto.LabelPair) {
	for i := 0; i < len(namesAndValues); i += 2 {
		labels = append(labels, &dto.LabelPair{Name: &namesAndValues[i], Value: &namesAndValues[i+1]})
	}
	return labels
}

func sortedKeys(m map[string]uint64) []string { return slices.Sorted(maps.Keys(m)) }
