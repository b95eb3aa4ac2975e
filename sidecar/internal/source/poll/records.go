package poll

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// HTTP is the settings of an endpoint whose replies are records.
type HTTP struct {
	Config
	lines.Options
	// Records leads to the list of records in a JSON document.
	Records []string
	// ID and Cursor tell which records an earlier reply had. Either may be nil.
	ID, Cursor *expr.Expr
	// CursorParam is the query parameter in which to send the latest cursor.
	CursorParam string
	// Probe makes each attempt a record, instead of the reply's content.
	Probe bool
}

// Traits implements [source.Spec].
func (s *HTTP) Traits() source.Traits { return source.Traits{Deduplicates: true, Target: s.target()} }

// Open implements [source.Spec].
func (s *HTTP) Open(space state.Space, log *slog.Logger) (source.Source, error) {
	p := newPoller(s.Config, log)
	if s.Probe {
		p.poll = p.probe
		return p, nil
	}
	h := &httpSource{Poller: p, HTTP: *s}
	p.poll = h.read
	return p, h.seen.load(space, s.ID, s.Cursor)
}

type httpSource struct {
	*Poller
	HTTP
	seen seen
}

func (h *httpSource) read(ctx context.Context, want source.Want, sink source.Sink) error {
	r, err := h.fetch(ctx, h.address(), "application/json, */*;q=0.5")
	if err != nil {
		return err
	}
	if len(r.body) == 0 {
		return sink.Take(ctx, source.Batch{CaughtUp: true})
	}
	want.Fields = slices.Concat(want.Fields, h.ID.Fields(expr.Record), h.Cursor.Fields(expr.Record))
	decoder, name := lines.NewDecoder(h.Options, want), "reply"
	if strings.Contains(r.contentType, "csv") {
		name += ".csv"
	}
	var records []record.Raw
	err = decoder.Stream(new(lines.State), name, decoder.Flatten(bytes.NewReader(r.body), h.Records), func(batch []record.Raw) error {
		for _, raw := range batch {
			raw.Text = strings.Clone(raw.Text)
			records = append(records, raw)
		}
		return nil
	})
	if err != nil {
		return err
	}
	fresh, commit, behind := h.seen.filter(records)
	if err := sink.Take(ctx, source.Batch{Records: fresh, Origin: name, Commit: commit, Urgent: len(fresh) > 0, CaughtUp: true}); err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.status.Duplicates += uint64(len(records) - len(fresh))
	if behind {
		return errors.New("every cursor in the reply is older than the latest one seen; if the service has started counting anew, rename the source, or use id instead")
	}
	return nil
}

func (h *httpSource) address() string {
	u, err := url.Parse(h.cfg.URL)
	if err != nil || h.CursorParam == "" || h.seen.cursor.Text == "" {
		return h.cfg.URL
	}
	query := u.Query()
	query.Set(h.CursorParam, h.seen.cursor.Text)
	u.RawQuery = query.Encode()
	return u.String()
}

// probe delivers one record about an attempt. A failed request is described
// in the record, and is not returned as an error.
func (p *Poller) probe(ctx context.Context, _ source.Want, sink source.Sink) error {
	began := time.Now()
	r, err := p.fetch(ctx, p.cfg.URL, "*/*")
	fields := map[string]any{"ok": err == nil, "status": r.status, "duration": time.Since(began).Seconds(), "bytes": len(r.body), "error": nil}
	if err != nil {
		fields["error"] = err.Error()
	}
	text, err := json.Marshal(fields)
	err = errors.Join(err, ctx.Err())
	if err != nil { // a request cut short by shutdown is not a failure of the endpoint
		return err
	}
	raw := record.Raw{Text: string(text), Layout: &record.Layout{Format: record.JSON}, Time: began.UnixNano()}
	return sink.Take(ctx, source.Batch{Records: []record.Raw{raw}, Origin: "probe", Urgent: true, CaughtUp: true})
}
