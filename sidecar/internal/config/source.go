package config

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/timestamp"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
	"github.com/driftcar/driftcar/sidecar/internal/source/tail"
)

// sourceKinds holds the function that reads each kind of source block.
func sourceKinds() map[string]func(*Source, *block) source.Spec {
	return map[string]func(*Source, *block) source.Spec{
		fileKind:           (*Source).file,
		"http":             (*Source).http,
		"prometheus":       (*Source).scrape,
		"prometheus_query": (*Source).query,
		"push":             (*Source).push,
	}
}

const fileKind = "file"

// Source describes a source.
type Source struct {
	Kind, Name string
	Spec       source.Spec
	source.Traits
	// Settings differs whenever the block's values do.
	Settings string

	// The rest says how text becomes records.
	Lines lines.Options
	Time  *expr.Expr // nil to look for a well-known field
	Clock timestamp.Reader
	// Records leads to the list of records in a JSON document.
	Records []string
}

func (p *parser) source(b *block) *Source {
	s := &Source{Kind: b.syntax.Labels[0], Name: b.name(), Settings: canonical(b.syntax.Body, p.valueOf)}
	read := sourceKinds()[s.Kind]
	if read == nil {
		p.fail(b.syntax.LabelRanges[0], "Unknown kind of source", "%s", suggest(s.Kind, slices.Sorted(maps.Keys(sourceKinds()))))
		return s
	}
	s.Spec = read(s, b)
	s.Traits = s.Spec.Traits()
	b.done()
	return s
}

func (s *Source) file(b *block) source.Spec {
	s.records(b)
	b.require("paths")
	spec := &tail.Config{Options: s.Lines, Time: s.Time, Clock: s.Clock, FromEnd: b.choice("start_at", "beginning", "end") == "end"}
	spec.Paths = b.globs("paths")
	spec.Exclude = b.globs("exclude")
	if len(spec.Paths) == 0 {
		b.invalid("paths", `It needs at least one path, such as ["logs/app.log*"].`)
	}
	return spec
}

// records reads the settings that say how text becomes records.
func (s *Source) records(b *block) {
	s.Lines.Format = record.Format(b.choice("format", record.FormatNames()...))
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
		s.Lines.Format = record.Regex
		s.Lines.Pattern = re
		if err != nil {
			b.invalid("pattern", "%v. The syntax is RE2's.", err)
		} else if strings.Join(re.SubexpNames(), "") == "" {
			b.invalid("pattern", "It has no named group, so it gives no field. Name one like (?P<status>...).")
		}
	}
	s.logFormat(b)
	s.Time = b.expr("time", expr.Record)
	s.Clock.Order = b.choice("date_order", "", "dmy", "mdy", "ymd")
	zone, err := time.LoadLocation(b.text("time_zone", "UTC"))
	s.Clock.Zone = zone
	if err != nil {
		b.invalid("time_zone", `%v. Use a name such as "Europe/Helsinki", "UTC" or "Local".`, err)
	}
}

// recordsPath reads the setting that leads to the list of records in a JSON document.
func (s *Source) recordsPath(b *block) {
	if path := b.text("records", ""); path != "" {
		s.Records = strings.Split(path, ".")
	}
}

// logFormat reads the setting that gives a line's layout as nginx.conf does.
func (s *Source) logFormat(b *block) {
	switch text := b.text("log_format", ""); {
	case text == "" && s.Lines.Format == record.Nginx:
		b.invalid("format", `The nginx format needs a log_format, such as "$remote_addr [$time_local] $status".`)
	case text == "":
	case s.Lines.Format != record.Auto && s.Lines.Format != record.Nginx && s.Lines.Format != record.Access:
		b.invalid("log_format", "A log_format goes with neither a pattern nor another format. Remove one of the two.")
	default:
		template, err := record.ParseLogFormat(text)
		s.Lines.Format, s.Lines.Template = record.Nginx, template
		if err != nil {
			b.invalid("log_format", "This layout cannot be used: %v.", err)
		}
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
