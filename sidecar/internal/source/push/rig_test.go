package push

import (
	"bytes"
	"compress/gzip"
	"context"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// A rig is an open source, and the sink that it delivers to.
type rig struct {
	source.Sink // only Take is called
	*receiver
	t    testing.TB
	url  string
	want source.Want
	// outcome, if set, stands in for the pipeline. By default each batch is taken and saved at once.
	outcome func(context.Context, source.Batch) error

	textsMu sync.Mutex
	texts   []string
}

func newRig(t testing.TB, spec Spec) *rig {
	t.Helper()
	spec.Options, spec.Address = lines.Options{Format: record.Auto}, "127.0.0.1:0"
	if spec.BodyLimit == 0 {
		spec.BodyLimit, spec.BufferLimit = 1<<20, 4<<20
	}
	spec.ReadTimeout = time.Minute
	opened, err := spec.Open(state.Memory().Space("s"), slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(opened.Close)
	r := opened.(*receiver)
	return &rig{receiver: r, t: t, url: "http://" + r.listener.Addr().String()}
}

// run runs the source until the test ends or stop is called.
func (r *rig) run() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.Run(ctx, r.want, r) })
	stop = func() {
		cancel()
		running.Wait()
	}
	r.t.Cleanup(stop)
	return stop
}

func (r *rig) Take(ctx context.Context, batch source.Batch) error {
	if batch.Saved == nil && !batch.More {
		return nil
	}
	if r.outcome != nil {
		return r.outcome(ctx, batch)
	}
	r.textsMu.Lock()
	defer r.textsMu.Unlock()
	for _, raw := range batch.Records {
		r.texts = append(r.texts, strings.Clone(strings.TrimSpace(raw.Text)))
	}
	if batch.Commit != nil {
		batch.Commit()
	}
	if !batch.More {
		batch.Saved(nil)
	}
	return nil
}

// taken returns the records since the last call, one on each line.
func (r *rig) taken() string {
	r.textsMu.Lock()
	defer r.textsMu.Unlock()
	texts := r.texts
	r.texts = nil
	return strings.Join(texts, "\n")
}

// post returns the status, or 0 if there was no answer. Headers are written as "Name: value".
func (r *rig) post(path, body string, headers ...string) int {
	status, _ := r.ask(path, body, headers...)
	return status
}

// ask is post with the answer's body.
func (r *rig) ask(path, body string, headers ...string) (status int, answer string) {
	req, _ := http.NewRequest(http.MethodPost, r.url+path, strings.NewReader(body))
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		req.Header.Set(name, value)
	}
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return 0, ""
	}
	defer resp.Body.Close()
	text, _ := io.ReadAll(resp.Body)
	return resp.StatusCode, string(text)
}

func gzipped(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return packed.String()
}
