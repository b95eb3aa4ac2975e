package web

import (
	"encoding/json"
	"net/http"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/report"
)

func (s *server) series(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, map[string]any{"series": report.AllSeries(s.Pipeline.Snapshot())})
}

func (s *server) events(w http.ResponseWriter, _ *http.Request) {
	writeJSON(w, map[string]any{"events": append([]*alert.Event{}, s.Pipeline.Events()...)})
}

func writeJSON(w http.ResponseWriter, v any) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(v) // it fails only if the client has gone
}
