package web

import (
	"compress/gzip"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/collectors/version"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"

	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

// metrics writes one family at a time. promhttp would first build them all,
// which for 10,000 series takes more memory than the series do. What a registry
// would check, that labels are valid and unique, the series' keys ensure.
func (s *server) metrics() http.HandlerFunc {
	process := prometheus.NewRegistry()
	process.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), version.NewCollector("driftcar"))
	packers := sync.Pool{New: func() any {
		w, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // the level is valid
		return w
	}}
	return func(w http.ResponseWriter, r *http.Request) {
		snapshot := s.Pipeline.Snapshot()
		var e exposition
		e.pipeline(snapshot)
		runtime, err := process.Gather()
		if err != nil {
			s.Log.Warn("Some process metrics are missing", "err", err)
		}

		format, out := expfmt.NegotiateAccept(r.Header, expfmt.DefaultAcceptedFormats()...), io.Writer(w)
		w.Header().Set("Content-Type", string(format))
		if strings.Contains(r.Header.Get("Accept-Encoding"), "gzip") {
			w.Header().Set("Content-Encoding", "gzip")
			packer := packers.Get().(*gzip.Writer)
			packer.Reset(w)
			defer packers.Put(packer)
			defer packer.Close()
			out = packer
		}
		encoder := expfmt.NewEncoder(out, format)
		err = encodeSeries(encoder, snapshot.Metrics)
		for _, family := range append(e.families, runtime...) {
			if err == nil {
				err = encoder.Encode(family)
			}
		}
		if err != nil {
			s.Log.Debug("A scrape broke off", "err", err)
		}
	}
}

// A sample holds all that a dto.Metric points to, so that one slice of them can
// serve each family in turn.
type sample struct {
	metric  dto.Metric
	counter dto.Counter
	gauge   dto.Gauge
	value   float64
	view    *series.View
}

func encodeSeries(encoder expfmt.Encoder, metrics []pipeline.MetricView) error {
	samples := newSamples(metrics)
	if len(samples) == 0 {
		return nil
	}
	all := make([]*dto.Metric, len(samples))
	for _, f := range []struct {
		name, help string
		value      func(*series.View) float64
	}{
		{"observations_total", "Observations of the series.", func(s *series.View) float64 { return float64(s.Observed.Total) }},
		{"ones_total", "Observations that were 1.", func(s *series.View) float64 { return float64(s.Observed.Ones) }},
		{"alert_firing", "Whether the series' alert is firing.", func(s *series.View) float64 { return truth(s.Firing != nil) }},
		{"current_ratio", "Share of ones since the latest change began.", func(s *series.View) float64 { return s.Level.Rate() }},
		{"baseline_ratio", "Share of ones that alerts are held against.", func(s *series.View) float64 { return s.Baseline.Rate() }},
		{"score", "Log-likelihood ratio of the window's best split.", func(s *series.View) float64 { return s.Score }},
		{"threshold", "Score that a change must exceed.", func(s *series.View) float64 { return s.Threshold }},
		{"last_change_timestamp_seconds", "When the latest change was detected, or 0.", func(s *series.View) float64 { return float64(s.LastChange/1e6) / 1e3 }},
	} {
		family := newFamily(f.name, f.help)
		for i := range samples {
			all[i] = samples[i].set(family, f.value(samples[i].view))
		}
		family.Metric = all
		if err := encoder.Encode(family); err != nil {
			return err
		}
	}
	return encoder.Encode(changesFamily(samples))
}

func newSamples(metrics []pipeline.MetricView) []sample {
	count := 0
	for _, m := range metrics {
		count += len(m.Series)
	}
	samples := make([]sample, 0, count)
	for _, m := range metrics {
		metric := pairs("metric", m.Name)
		for i := range m.Series {
			samples = samples[:len(samples)+1]
			s := &samples[len(samples)-1]
			s.view, s.metric.Label = &m.Series[i], metric
			for j := range m.Labels {
				s.metric.Label = with(s.metric.Label, &dto.LabelPair{Name: &m.Labels[j], Value: &s.view.Labels[j]})
			}
		}
	}
	return samples
}

func (s *sample) set(family *dto.MetricFamily, value float64) *dto.Metric {
	s.value, s.counter.Value, s.gauge.Value = value, &s.value, &s.value
	if s.metric.Counter, s.metric.Gauge = nil, &s.gauge; family.GetType() == dto.MetricType_COUNTER {
		s.metric.Counter, s.metric.Gauge = &s.counter, nil
	}
	return &s.metric
}

// changesFamily has two samples for each series. It uses up ups.
func changesFamily(ups []sample) *dto.MetricFamily {
	family, directions := newFamily("changes_total", "Changes detected."), pairs("direction", "up", "direction", "down")
	downs := make([]sample, len(ups))
	for i := range ups {
		up, down := &ups[i], &downs[i]
		up.metric.Label, down.metric.Label = with(up.metric.Label, directions[0]), with(up.metric.Label, directions[1])
		family.Metric = append(family.Metric, up.set(family, float64(up.view.Ups)), down.set(family, float64(up.view.Downs)))
	}
	return family
}

// with returns a copy of sorted labels with one more.
func with(labels []*dto.LabelPair, extra *dto.LabelPair) []*dto.LabelPair {
	at, _ := slices.BinarySearchFunc(labels, extra, func(a, b *dto.LabelPair) int { return strings.Compare(*a.Name, *b.Name) })
	return slices.Concat(labels[:at], []*dto.LabelPair{extra}, labels[at:])
}
