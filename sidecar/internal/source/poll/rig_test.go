package poll

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// A rig is a server, a source that polls it when the test says so, and that source's sink.
type rig struct {
	source.Sink // only Take is called
	t           *testing.T
	spec        source.Spec
	want        source.Want
	space       state.Space
	poller      *Poller
	handler     http.HandlerFunc

	refuse  bool
	records []string // the texts taken, or for a record to be skipped the reason
	scrapes []source.Scrape
}

// newRig points cfg, which is part of spec, at the rig's server.
func newRig(t *testing.T, spec source.Spec, cfg *Config) *rig {
	r := &rig{t: t, spec: spec, space: state.Memory().Space("s")}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, req *http.Request) { r.handler(w, req) }))
	t.Cleanup(server.Close)
	*cfg = Config{URL: server.URL, Client: server.Client(), Interval: time.Hour, BodyLimit: 1 << 16}
	return r.restart()
}

// recordsRig takes the settings id, cursor and cursor_param, each of which may be "".
func recordsRig(t *testing.T, id, cursor, param string) *rig {
	spec := &HTTP{Options: lines.Options{Format: record.Auto}, ID: compile(t, id), Cursor: compile(t, cursor), CursorParam: param}
	return newRig(t, spec, &spec.Config)
}

func compile(t *testing.T, text string) *expr.Expr {
	if text == "" {
		return nil
	}
	syntax, diags := hclsyntax.ParseExpression([]byte(text), "", hcl.InitialPos)
	compiled, more := expr.Compile(syntax, []byte(text), expr.Record)
	if diags.HasErrors() || more.HasErrors() {
		t.Fatalf("compiling %s: %v %v", text, diags, more)
	}
	return compiled
}

func (r *rig) restart() *rig {
	r.t.Helper()
	opened, err := r.spec.Open(r.space, slog.New(slog.DiscardHandler))
	if err != nil {
		r.t.Fatal(err)
	}
	r.poller = opened.(*Poller)
	return r
}

func (r *rig) Take(_ context.Context, batch source.Batch) error {
	if r.refuse {
		return errors.New("refused")
	}
	for _, raw := range batch.Records {
		if raw.Reason != "" {
			raw.Text = string(raw.Reason)
		}
		r.records = append(r.records, strings.Clone(raw.Text))
	}
	if batch.Scrape != nil {
		r.scrapes = append(r.scrapes, *batch.Scrape)
	}
	if batch.Commit != nil {
		batch.Commit()
	}
	return nil
}

// poll polls once, and leaves in the rig what that gave.
func (r *rig) poll(handler http.HandlerFunc) error {
	r.handler, r.records, r.scrapes = handler, nil, nil
	return r.poller.poll(r.t.Context(), r.want, r)
}

func replyWith(text string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, text) }
}

// expect polls a reply, and compares its new records. In both texts, a bar separates records.
func (r *rig) expect(reply, want string) *rig {
	r.t.Helper()
	err := r.poll(replyWith(strings.ReplaceAll(reply, "|", "\n")))
	if got := strings.Join(r.records, "|"); err != nil || got != want {
		r.t.Errorf("the reply %q gave %q and the error %v, want %q", reply, got, err, want)
	}
	return r
}
