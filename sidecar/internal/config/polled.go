package config

import (
	"net/url"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/source/poll"
)

// polled reads the settings that all polled sources have.
func (s *Source) polled(b *block) {
	s.Poll = poll.Config{Interval: b.duration("interval", 15*time.Second), BodyLimit: b.count("body_limit", 32<<20)}
	if b.offline {
		b.ignore(append(clientSettings(), "url")...)
		return
	}
	s.Poll.URL, s.Poll.Client = b.url(), b.client(10*time.Second)
	if u, err := url.Parse(s.Poll.URL); err == nil {
		s.target = u.Host + u.RequestURI()
	}
}

func (s *Source) http(b *block) {
	s.records(b)
	if path := b.text("records", ""); path != "" {
		s.Records = strings.Split(path, ".")
	}
	s.HTTP = &poll.HTTP{
		Options: s.Lines, Records: s.Records, Probe: b.flag("probe"),
		ID: b.expr("id", expr.Record), Cursor: b.expr("cursor", expr.Record), CursorParam: b.text("cursor_param", ""),
	}
	if s.HTTP.CursorParam != "" && s.HTTP.Cursor == nil {
		b.invalid("cursor_param", "It needs a cursor to send, such as cursor = record.seq.")
	}
	for _, name := range []string{"format", "pattern", "records", "id", "cursor"} {
		if s.HTTP.Probe && b.has(name) {
			b.invalid(name, "A probe does not read the reply's content. Remove this, or probe.")
		}
	}
}

func (s *Source) query(b *block) {
	s.Query = &poll.Query{History: b.duration("history", 6*time.Hour), Delay: b.duration("delay", 30*time.Second)}
}
