// Package web serves a live pipeline over HTTP: /metrics, the API, the probes
// and the status page.
package web

import (
	"fmt"
	"log/slog"
	"net/http"

	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/text"
)

// Options says what to serve.
type Options struct {
	Pipeline *pipeline.Live
	Log      *slog.Logger
	// Lifecycle enables the routes that change state.
	Lifecycle bool
	// HideExamples keeps the text of skipped records off the status page.
	HideExamples bool
	Reload       func() error
}

type server struct{ Options }

// Handler returns the handler for all routes.
func Handler(opts Options) http.Handler {
	s := &server{opts}
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", s.statusPage)
	mux.HandleFunc("GET /series", s.seriesPage)
	mux.Handle("GET /metrics", s.metrics())
	mux.HandleFunc("GET /api/v1/series", s.series)
	mux.HandleFunc("GET /api/v1/events", s.events)
	mux.HandleFunc("GET /-/healthy", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "driftcar is healthy.") })
	mux.HandleFunc("GET /-/ready", s.ready)
	mux.HandleFunc("POST /-/reload", s.lifecycle(s.reload))
	mux.HandleFunc("POST /-/accept", s.lifecycle(s.accept))
	// Otherwise any page that an operator visits could post to 127.0.0.1.
	guarded := http.NewCrossOriginProtection().Handler(mux)
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("X-Content-Type-Options", "nosniff")
		guarded.ServeHTTP(w, r)
	})
}

func (s *server) ready(w http.ResponseWriter, _ *http.Request) {
	if !s.Pipeline.Ready() {
		http.Error(w, "driftcar is starting.", http.StatusServiceUnavailable)
		return
	}
	fmt.Fprintln(w, "driftcar is ready.")
}

func (s *server) lifecycle(next http.HandlerFunc) http.HandlerFunc {
	if s.Lifecycle {
		return next
	}
	return func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "This route is off. Start driftcar with --web.enable-lifecycle.", http.StatusForbidden)
	}
}

func (s *server) reload(w http.ResponseWriter, _ *http.Request) {
	if err := s.Reload(); err != nil {
		http.Error(w, "The config was refused, and the old one runs on.\n\n"+text.Visible(err.Error()), http.StatusInternalServerError)
		return
	}
	fmt.Fprintln(w, "Reloaded.")
}

// accept takes the metric and any labels as form or query parameters.
func (s *server) accept(w http.ResponseWriter, r *http.Request) {
	r.Body = http.MaxBytesReader(w, r.Body, 1<<20)
	if err := r.ParseForm(); err != nil || r.Form.Get("metric") == "" {
		http.Error(w, "Name the metric, and any labels, as in /-/accept?metric=errors&model=m1.", http.StatusBadRequest)
		return
	}
	labels := map[string]string{}
	for name := range r.Form {
		if name != "metric" {
			labels[name] = r.Form.Get(name)
		}
	}
	switch n, err := s.Pipeline.Accept(r.Form.Get("metric"), labels); {
	case err != nil:
		http.Error(w, err.Error(), http.StatusNotFound)
	case r.Header.Get("Sec-Fetch-Mode") == "navigate": // the status page's button
		w.Header().Set("Location", "../")
		w.WriteHeader(http.StatusSeeOther)
	case n == 0:
		http.Error(w, "No series with those labels is away from its baseline.", http.StatusNotFound)
	default:
		fmt.Fprintf(w, "Accepted the present rate of %d series as the baseline.\n", n)
	}
}
