package config

import (
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
	"github.com/driftcar/driftcar/sidecar/internal/source/poll"
	"github.com/driftcar/driftcar/sidecar/internal/source/tail"
)

// The kinds of source.
const (
	KindFile   = "file"
	KindHTTP   = "http"
	KindScrape = "prometheus"
	KindQuery  = "prometheus_query"
)

// Source describes a source. Of File, HTTP and Query, only its own kind is set.
type Source struct {
	Kind, Name string
	// Settings differs whenever the block does.
	Settings string

	Lines lines.Options
	Time  *expr.Expr // nil to look for a well-known field
	Clock record.Clock
	// Records leads to the list of records in a JSON document.
	Records []string

	File  *tail.Config
	HTTP  *poll.HTTP
	Query *poll.Query
	Poll  poll.Config // for all but files

	target string // where a polled source's counters come from
}

func (p *parser) source(b *block) *Source {
	s := &Source{Kind: b.syntax.Labels[0], Name: b.name(), Settings: p.canonical(b.syntax.Body)}
	switch s.Kind {
	case KindFile:
		s.records(b)
		b.require("paths")
		s.File = &tail.Config{Options: s.Lines, FromEnd: b.choice("start_at", "beginning", "end") == "end"}
		s.File.Paths, s.File.Exclude = b.globs("paths"), b.globs("exclude")
		if len(s.File.Paths) == 0 {
			b.invalid("paths", `It needs at least one path, such as ["logs/app.log*"].`)
		}
		s.Settings += strings.Join(slices.Concat(s.File.Paths, s.File.Exclude), "\n")
	case KindHTTP:
		s.polled(b)
		s.http(b)
	case KindScrape:
		s.polled(b)
	case KindQuery:
		s.polled(b)
		s.query(b)
	default:
		p.fail(b.syntax.LabelRanges[0], "Unknown kind of source", "%s", suggest(s.Kind, []string{KindFile, KindHTTP, KindScrape, KindQuery}))
		return s
	}
	b.done()
	return s
}

// Scrapes reports whether the source gives Prometheus samples instead of text.
func (s *Source) Scrapes() bool { return s.Kind == KindScrape || s.Kind == KindQuery }

// records reads the settings that say how text becomes records.
func (s *Source) records(b *block) {
	s.Lines.Format = record.Format(b.choice("format", "auto", "json", "logfmt", "csv", "access", "regex", "text"))
	if decimal := b.choice("decimal", "", ".", ","); decimal != "" {
		s.Lines.Decimal = decimal[0]
	}
	switch pattern := b.text("pattern", ""); {
	case pattern == "" && s.Lines.Format == record.Regex:
		b.invalid("format", `The regex format needs a pattern, such as "status=(?P<status>\\d+)".`)
	case pattern == "":
	case s.Lines.Format != record.Regex && s.Lines.Format != record.Auto:
		b.invalid("pattern", "A pattern goes only with the regex format. Remove one of the two.")
	default:
		re, err := expr.Pattern(pattern)
		if s.Lines.Format, s.Lines.Pattern = record.Regex, re; err != nil {
			b.invalid("pattern", "%v. The syntax is RE2's.", err)
		} else if strings.Join(re.SubexpNames(), "") == "" {
			b.invalid("pattern", "It has no named group, so it gives no field. Name one like (?P<status>...).")
		}
	}
	s.Time = b.expr("time", expr.Record)
	s.Clock.Order = b.choice("date_order", "", "dmy", "mdy")
	zone, err := time.LoadLocation(b.text("time_zone", "UTC"))
	if s.Clock.Zone = zone; err != nil {
		b.invalid("time_zone", `%v. Use a name such as "Europe/Helsinki", "UTC" or "Local".`, err)
	}
}

func (b *block) globs(name string) []string {
	patterns := b.texts(name, nil)
	for i, pattern := range patterns {
		if !doublestar.ValidatePathPattern(pattern) || pattern == "" {
			b.invalid(name, "%q is not a valid pattern. Close each [ and {, or put a backslash before it.", pattern)
		}
		// A bare name in exclude applies in every folder.
		if !filepath.IsAbs(pattern) && (name != "exclude" || filepath.Base(pattern) != pattern) {
			literal := strings.NewReplacer("*", "[*]", "?", "[?]", "[", "[[]", "{", "[{]", "}", "[}]")
			patterns[i] = filepath.Join(literal.Replace(b.dir), pattern)
		}
	}
	return patterns
}
