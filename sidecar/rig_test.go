package sidecar_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/sidecar"
)

// A rig runs a sidecar in this process. Its endpoint holds each poll until the
// test gives a reply, so the test decides exactly what is seen.
type rig struct {
	t       testing.TB
	dir     string
	polls   chan chan http.HandlerFunc
	waiting chan http.HandlerFunc // the poll being held
	handler http.Handler
	stop    func()
}

func newRig(t testing.TB, config string) *rig {
	r := &rig{t: t, dir: t.TempDir(), polls: make(chan chan http.HandlerFunc), stop: func() {}}
	endpoint := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) {
		reply := make(chan http.HandlerFunc, 1)
		select {
		case r.polls <- reply:
		case <-req.Context().Done():
		}
		select {
		case handle := <-reply:
			handle(w, req)
		case <-req.Context().Done():
		}
	}))
	t.Cleanup(endpoint.Close)
	t.Cleanup(func() { r.stop() })
	r.add("config.hcl", strings.ReplaceAll(config, "URL", endpoint.URL))
	return r.restart()
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) add(name, text string) *rig {
	f, err := os.OpenFile(filepath.Join(r.dir, name), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
	r.check(err)
	_, err = f.WriteString(text)
	r.check(err)
	r.check(f.Close())
	return r
}

func (r *rig) restart() *rig {
	r.stop()
	s, err := sidecar.Open(sidecar.Options{ConfigFile: r.dir + "/config.hcl", StoragePath: r.dir + "/data"})
	r.check(err)
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error)
	go func() { done <- s.Run(ctx) }()
	r.handler, r.waiting, r.stop = s.Handler(), nil, func() {
		cancel()
		r.stop = func() {}
		r.check(<-done)
	}
	return r
}

// serve answers one poll. The next poll shows that it has been counted.
func (r *rig) serve(reply http.HandlerFunc) *rig {
	if r.waiting == nil {
		r.waiting = <-r.polls
	}
	r.waiting <- reply
	r.waiting = <-r.polls
	return r
}

func body(text string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, text) }
}

func (r *rig) reply(text string) *rig { return r.serve(body(text)) }

func (r *rig) get(path string) string {
	w := httptest.NewRecorder()
	r.handler.ServeHTTP(w, httptest.NewRequest(http.MethodGet, path, nil))
	return w.Body.String()
}

// counts returns ones/observations over all series.
func (r *rig) counts() string {
	var reply struct {
		Series []struct{ Ones, Observations int }
	}
	r.check(json.Unmarshal([]byte(r.get("/api/v1/series")), &reply))
	var ones, total int
	for _, s := range reply.Series {
		ones, total = ones+s.Ones, total+s.Observations
	}
	return fmt.Sprint(ones, "/", total)
}

func (r *rig) want(counts string) *rig {
	r.t.Helper()
	if got := r.counts(); got != counts {
		r.t.Fatalf("counted %s, want %s", got, counts)
	}
	return r
}
