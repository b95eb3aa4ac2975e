package config

import (
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/poll"
)

// polled reads the settings that all polled sources have.
func (b *block) polled() poll.Config {
	cfg := poll.Config{Interval: b.duration("interval", defaultPollInterval), BodyLimit: b.count("body_limit", defaultBodyLimit)}
	if b.offline {
		b.ignore(append(clientSettings(), "url")...)
	} else {
		cfg.URL = b.url()
		cfg.Client = b.client(defaultPollTimeout)
	}
	return cfg
}

func (s *Source) http(b *block) source.Spec {
	polled := b.polled()
	s.records(b)
	s.recordsPath(b)
	spec := &poll.HTTP{
		Config: polled, Options: s.Lines, Records: s.Records, Probe: b.flag("probe"),
		ID: b.expr("id", expr.Record), Cursor: b.expr("cursor", expr.Record), CursorParam: b.text("cursor_param", ""),
	}
	if spec.CursorParam != "" && spec.Cursor == nil {
		b.invalid("cursor_param", "It needs a cursor to send, such as cursor = record.seq.")
	}
	for _, name := range []string{"format", "pattern", "log_format", "records", "id", "cursor"} {
		if spec.Probe && b.has(name) {
			b.invalid(name, "A probe does not read the reply's content. Remove this, or probe.")
		}
	}
	return spec
}

func (*Source) scrape(b *block) source.Spec { return &poll.Scrape{Config: b.polled()} }

func (*Source) query(b *block) source.Spec {
	return &poll.Query{Config: b.polled(), History: b.duration("history", defaultHistory), Delay: b.duration("delay", defaultQueryDelay)}
}
