package web

import (
	"errors"
	"net/http"
	"strconv"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/report"
)

func (s *server) statusPage(w http.ResponseWriter, r *http.Request) {
	query := r.URL.Query()
	page := report.Page{Filter: query.Get("q"), Refresh: query.Has("refresh")}
	page.Number, _ = strconv.Atoi(query.Get("page")) // else the first
	s.writePage(w, r, page)
}

func (s *server) seriesPage(w http.ResponseWriter, r *http.Request) {
	s.writePage(w, r, report.Page{Series: r.URL.Query()})
}

func (s *server) writePage(w http.ResponseWriter, r *http.Request, page report.Page) {
	page.Pipeline, page.Timeline = s.Pipeline.Pipeline, &alert.Timeline{}
	page.Live, page.Lifecycle, page.HideExamples = true, s.Lifecycle, s.HideExamples
	for _, e := range s.Pipeline.Events() {
		page.Timeline.Add(e)
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'self'; frame-ancestors 'none'")
	switch err := page.Write(w); {
	case errors.Is(err, report.ErrNoSeries):
		http.Error(w, "There is no such series; it may have expired. Name the metric and all its labels, as in /series?metric=errors&model=m1.", http.StatusNotFound)
	case err != nil && r.Context().Err() == nil:
		s.Log.Warn("The status page broke off", "err", err)
	}
}
