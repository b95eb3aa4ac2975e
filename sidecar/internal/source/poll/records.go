package poll

import (
	"context"
	"encoding/json"
	"errors"
	"io"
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
	h := &httpSource{Poller: p, HTTP: *s, seen: seen{space: space, id: s.ID, cursorOf: s.Cursor}}
	p.poll = h.read
	return p, h.seen.load()
}

type httpSource struct {
	*Poller
	HTTP
	seen seen
	// testCursor says that the next request tests the cursor, instead of sending it.
	testCursor bool
}

func (h *httpSource) read(ctx context.Context, want source.Want, sink source.Sink) error {
	r, err := h.fetch(ctx, h.address(), "application/json, */*;q=0.5")
	if err != nil {
		h.testCursor = false
		return err
	}
	name := "reply"
	if strings.Contains(r.contentType, "csv") {
		name += ".csv"
	}
	f := h.seen.newFilter()
	each, err := h.decode(r.body, name, want, f)
	if err != nil {
		return err
	}
	err = each(func(part []record.Raw) error {
		fresh, commit := f.keepNew(part)
		return sink.Take(ctx, source.Batch{Records: fresh, Origin: name, Commit: commit, More: true})
	})
	if err != nil {
		return err
	}
	finish := func() { f.finish(h.CursorParam != "") }
	if err := sink.Take(ctx, source.Batch{Origin: name, Commit: finish, Urgent: f.fresh > 0, CaughtUp: true}); err != nil {
		return err
	}
	// A way of asking is kept while it brings new records, until the cursor moves.
	if f.moved() {
		h.testCursor = false
	} else if f.fresh == 0 {
		h.testCursor = !h.testCursor
	}
	return h.report(f)
}

// decode checks a whole reply, and returns a function that hands out its records a part at a time.
func (h *httpSource) decode(body []byte, name string, want source.Want, f *filter) (each func(func([]record.Raw) error) error, err error) {
	if len(body) == 0 {
		return new(sorter).each, nil
	}
	want.Fields = slices.Concat(want.Fields, h.ID.Fields(expr.Record), h.Cursor.Fields(expr.Record))
	decoder := lines.NewDecoder(h.Options, want)
	flattened := func() io.Reader { return decoder.FlattenBytes(body, h.Records) }
	each = func(deliver func([]record.Raw) error) error {
		return decoder.Stream(new(lines.State), name, flattened(), deliver)
	}
	if h.Cursor == nil {
		_, err = io.Copy(io.Discard, flattened())
		return each, err
	}
	var reply sorter
	err = each(func(part []record.Raw) error {
		for i := range part {
			_, at, ok := h.seen.identify(&part[i])
			if !ok {
				at = ""
			}
			reply.add(&part[i], at)
		}
		return nil
	})
	reply.sort(&f.scale)
	f.survey(&reply)
	return reply.each, err
}

// report logs and counts what a reply's filter found.
func (h *httpSource) report(f *filter) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.status.Duplicates += uint64(f.records - f.fresh)
	if f.abandoned != "" {
		h.log.Warn("The stored cursor was far ahead of the service's records; going on from the latest of those", "cursor", record.Clip(f.abandoned, maxQuotedError))
	}
	if f.unbelieved != "" && h.warn.Open(time.Now(), "far ahead") {
		h.log.Warn("A record's cursor is far ahead of the others; it counts once, and reading goes on from the others", "cursor", record.Clip(f.unbelieved, maxQuotedError))
	}
	if f.behind && !h.seen.cursor.inDoubt(&f.scale) {
		return errors.New("every cursor in the reply is older than the latest one seen; if the service has started counting anew, rename the source, or use id instead")
	}
	return nil
}

// address returns the URL with the cursor. While nothing new comes, every other
// request looks past a leap that is not believed yet, or below a cursor that is in doubt.
func (h *httpSource) address() string {
	c := &h.seen.cursor
	value := c.Text
	switch {
	case h.testCursor && c.inDoubt(&scale{now: time.Now()}):
		value = ""
	case h.testCursor && c.Leap != "":
		value = c.Leap
	}
	u, err := url.Parse(h.cfg.URL)
	if err != nil || h.CursorParam == "" || value == "" {
		return h.cfg.URL
	}
	query := u.Query()
	query.Set(h.CursorParam, value)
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
