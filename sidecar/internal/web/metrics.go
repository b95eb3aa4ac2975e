package web

import (
	"bufio"
	"compress/gzip"
	"io"
	"net/http"
	"strings"
	"sync"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/collectors/version"
	"github.com/prometheus/common/expfmt"

	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
)

// metrics writes the text format as it goes. promhttp would first build every
// sample, which for 10,000 series takes more memory than the series do.
func (s *server) metrics() http.HandlerFunc {
	process := prometheus.NewRegistry()
	process.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}), version.NewCollector("driftcar"))
	packers := sync.Pool{New: func() any {
		w, _ := gzip.NewWriterLevel(nil, gzip.BestSpeed) // the level is valid
		return w
	}}
	return func(w http.ResponseWriter, r *http.Request) {
		runtime, err := process.Gather()
		if err != nil {
			s.Log.Warn("Some process metrics are missing", "err", err)
		}

		format, out := expfmt.NewFormat(expfmt.TypeTextPlain), io.Writer(w)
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
		err = writeMetrics(out, s.Pipeline.Snapshot())
		for _, family := range runtime {
			if err == nil {
				err = encoder.Encode(family)
			}
		}
		if err != nil {
			s.Log.Debug("A scrape broke off", "err", err)
		}
	}
}

// writeMetrics writes the samples of each series, and then driftcar's about itself.
func writeMetrics(w io.Writer, s *pipeline.Snapshot) error {
	out := bufio.NewWriterSize(w, 32<<10)
	writeSeries(out, s.Metrics)
	health := exposition{families: map[string][]byte{}}
	health.pipeline(s)
	for _, name := range health.names {
		_, _ = out.Write(health.families[name]) // Flush reports a failure
	}
	return out.Flush()
}
