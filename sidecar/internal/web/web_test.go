package web

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
)

const configText = `
source "file" "app" { paths = ["app.log"] }
metric "errors" {
  source = "app"
  extractor "expr" {
    bit    = record.wrong
    labels = { model = record.model }
  }
}`

// markup is a label value that would do harm if a page did not escape it.
const markup = `<script>alert("&")</script>`

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// runPipeline returns a live pipeline that has skipped one record. It has a steady series, and one named by markup that fires.
func runPipeline(t *testing.T) *pipeline.Live {
	const records = 4000
	var log strings.Builder
	for i := range records {
		model, wrong := "steady", i%40 < 2
		if i%2 == 1 {
			model, wrong = markup, wrong || i > records-200
		}
		fmt.Fprintf(&log, "{\"model\":%q,\"wrong\":%t}\n", model, wrong)
		if i == records/2 {
			log.WriteString("{<b>hunter2\n")
		}
	}
	dir := t.TempDir()
	check(t, os.WriteFile(filepath.Join(dir, "app.log"), []byte(log.String()), 0o600))
	check(t, os.WriteFile(filepath.Join(dir, "config.hcl"), []byte(configText), 0o600))
	cfg, err := config.Load(filepath.Join(dir, "config.hcl"))
	check(t, err)
	live, err := pipeline.Open(cfg, filepath.Join(dir, "state"), "", slog.New(slog.DiscardHandler))
	check(t, err)

	stopped := make(chan error)
	go func() { stopped <- live.Run(t.Context(), 0) }()
	t.Cleanup(func() { check(t, <-stopped) })

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	for ticks := time.Tick(5 * time.Millisecond); ; <-ticks {
		if m := live.Snapshot().Metrics[0]; live.Ready() && len(m.Series) == 2 && m.Series[0].Lifetime.Total == records/2 {
			return live
		}
		if ctx.Err() != nil {
			t.Fatalf("the pipeline has not counted its %d records after a minute", records)
		}
	}
}

// ask makes a request such as "GET /", with any headers as names and values.
func ask(opts Options, request string, headers ...string) *httptest.ResponseRecorder {
	method, target, _ := strings.Cut(request, " ")
	r, reply := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	for i := 0; i < len(headers); i += 2 {
		r.Header.Set(headers[i], headers[i+1])
	}
	opts.Log = slog.New(slog.DiscardHandler)
	Handler(opts).ServeHTTP(reply, r)
	return reply
}

func TestRoutes(t *testing.T) {
	t.Parallel()
	plain := Options{Pipeline: runPipeline(t)}
	lifecycle := Options{Pipeline: plain.Pipeline, Lifecycle: true, Reload: func() error { return errors.New("no such \x1b block") }}
	for _, c := range []struct {
		opts    Options
		request string
		headers []string
		status  int
		want    string
	}{
		{plain, "GET /", nil, http.StatusOK, "1 of 2 series firing"},
		{plain, "GET /-/healthy", nil, http.StatusOK, "healthy"},
		{plain, "GET /-/ready", nil, http.StatusOK, "ready"},
		{plain, "GET /metrics", nil, http.StatusOK, `driftcar_observations_total{metric="errors",model="steady"} 2000`},
		{plain, "GET /metrics", []string{"Accept-Encoding", "gzip"}, http.StatusOK, "\x1f\x8b"},
		{plain, "GET /series?metric=errors&model=steady", nil, http.StatusOK, "steady"},
		{plain, "GET /series?metric=errors&model=other", nil, http.StatusNotFound, "no such series"},
		{plain, "GET /series", nil, http.StatusNotFound, "no such series"},
		{plain, "GET /other", nil, http.StatusNotFound, ""},
		{plain, "POST /-/reload", nil, http.StatusForbidden, "--web.enable-lifecycle"},
		{plain, "POST /-/accept?metric=errors", nil, http.StatusForbidden, "--web.enable-lifecycle"},
		{lifecycle, "POST /-/reload", nil, http.StatusInternalServerError, "the old one runs on"},
		{lifecycle, "GET /-/accept?metric=errors", nil, http.StatusMethodNotAllowed, ""},
		{lifecycle, "POST /-/accept?metric=errors", []string{"Sec-Fetch-Site", "cross-site"}, http.StatusForbidden, "cross-origin"},
		{lifecycle, "POST /-/accept", nil, http.StatusBadRequest, "Name the metric"},
		{lifecycle, "POST /-/accept?metric=other", nil, http.StatusNotFound, "other"},
		{lifecycle, "POST /-/accept?metric=errors&model=steady", nil, http.StatusNotFound, "No series with those labels"},
		// Only this one changes anything.
		{lifecycle, "POST /-/accept?metric=errors", nil, http.StatusOK, "of 1 series"},
		{plain, "GET /", nil, http.StatusOK, `<span class="pill warn">accepted</span>`},
	} {
		reply := ask(c.opts, c.request, c.headers...)
		if reply.Code != c.status || !strings.Contains(reply.Body.String(), c.want) {
			t.Errorf("%s with the headers %q gave %d and %.200q, want %d and %q", c.request, c.headers, reply.Code, reply.Body, c.status, c.want)
		}
	}
}

func TestUsersTextIsEscapedOnPagesAndExactInTheAPI(t *testing.T) {
	t.Parallel()
	live := runPipeline(t)
	for _, hide := range []bool{false, true} {
		for _, request := range []string{"GET /", "GET /?q=%22%3E%3Cscript%3E"} {
			page := ask(Options{Pipeline: live, HideExamples: hide}, request).Body.String()
			for part, want := range map[string]bool{"<script": false, "&lt;script&gt;": true, "<b>hunter2": false, "hunter2": !hide, "1 skipped by errors": true} {
				if got := strings.Contains(page, part); got != want {
					t.Errorf("%s, with examples hidden %t: the page has %q: %t, want %t", request, hide, part, got, want)
				}
			}
		}
	}
	for _, list := range []string{"series", "events"} {
		var reply map[string][]struct{ Labels map[string]string }
		body := ask(Options{Pipeline: live}, "GET /api/v1/"+list).Body.Bytes()
		if err := json.Unmarshal(body, &reply); err != nil || len(reply[list]) < 2 || reply[list][0].Labels["model"] != markup {
			t.Errorf("the API's %s are %s (error %v), want two or more, and the first to have the model %q", list, body, err, markup)
		}
	}
}
