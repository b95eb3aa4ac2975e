package web

import (
	"maps"
	"slices"
	"strings"

	dto "github.com/prometheus/client_model/go"

	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
)

// An exposition builds metric families directly. A registry would copy, sort
// and hash the labels of every sample, which for 10,000 series takes more
// memory than the series do. Their keys are already valid and unique.
type exposition struct {
	families []*dto.MetricFamily
	byName   map[string]*dto.MetricFamily
}

// add appends a sample: of a counter if the name ends in _total, else of a gauge.
func (e *exposition) add(name, help string, labels []*dto.LabelPair, value float64) {
	family := e.byName[name]
	if family == nil {
		family = &dto.MetricFamily{Name: new("driftcar_" + name), Help: new(help), Type: dto.MetricType_GAUGE.Enum()}
		if strings.HasSuffix(name, "_total") {
			family.Type = dto.MetricType_COUNTER.Enum()
		}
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

// with returns a copy of sorted labels with one more.
func with(labels []*dto.LabelPair, extra *dto.LabelPair) []*dto.LabelPair {
	at, _ := slices.BinarySearchFunc(labels, extra, func(a, b *dto.LabelPair) int { return strings.Compare(*a.Name, *b.Name) })
	return slices.Concat(labels[:at], []*dto.LabelPair{extra}, labels[at:])
}

func (e *exposition) series(metrics []pipeline.MetricView) {
	directions := pairs("direction", "up", "direction", "down")
	for _, m := range metrics {
		metric := pairs("metric", m.Name)
		for i := range m.Series {
			s, l := &m.Series[i], metric
			for j := range m.Labels {
				l = with(l, &dto.LabelPair{Name: &m.Labels[j], Value: &s.Labels[j]})
			}
			e.add("observations_total", "Observations of the series.", l, float64(s.Observed.Total))
			e.add("ones_total", "Observations that were 1.", l, float64(s.Observed.Ones))
			e.add("changes_total", "Changes detected.", with(l, directions[0]), float64(s.Ups))
			e.add("changes_total", "Changes detected.", with(l, directions[1]), float64(s.Downs))
			e.add("alert_firing", "Whether the series' alert is firing.", l, truth(s.Firing != nil))
			e.add("current_ratio", "Share of ones since the latest change began.", l, s.Level.Rate())
			e.add("baseline_ratio", "Share of ones that alerts are held against.", l, s.Baseline.Rate())
			e.add("score", "Log-likelihood ratio of the window's best split.", l, s.Score)
			e.add("threshold", "Score that a change must exceed.", l, s.Threshold)
			e.add("last_change_timestamp_seconds", "When the latest change was detected, or 0.", l, float64(s.LastChange/1e6)/1e3)
		}
	}
}
