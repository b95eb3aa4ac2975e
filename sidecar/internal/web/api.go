package web

import (
	"encoding/json"
	"fmt"
	"iter"
	"net/http"
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/report"
)

func (s *server) series(w http.ResponseWriter, _ *http.Request) {
	writeList(w, "series", report.AllSeries(s.Pipeline.Snapshot()))
}

func (s *server) events(w http.ResponseWriter, _ *http.Request) {
	writeList(w, "events", slices.Values(s.Pipeline.Events()))
}

// writeList writes an object with one list, an item at a time.
func writeList[T any](w http.ResponseWriter, name string, items iter.Seq[T]) {
	w.Header().Set("Content-Type", "application/json")
	encoder, separator := json.NewEncoder(w), ""
	fmt.Fprintf(w, "{%q:[", name)
	for item := range items {
		fmt.Fprint(w, separator)
		if encoder.Encode(item) != nil {
			return // the client has gone
		}
		separator = ","
	}
	fmt.Fprintln(w, "]}")
}
