package poll

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"
	"github.com/prometheus/prometheus/model/textparse"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// The text format comes first, since OpenMetrics renames counters that do not end in _total.
const (
	scrapeAccept = "text/plain;version=0.0.4, application/openmetrics-text;version=1.0.0;q=0.5, */*;q=0.1"
	// utf8Accept asks for names as they are. Without it, a server writes a dot as an underscore.
	utf8Accept = "text/plain;version=1.0.0;escaping=allow-utf-8, text/plain;version=0.0.4;escaping=allow-utf-8;q=0.9, " +
		"application/openmetrics-text;version=1.0.0;escaping=allow-utf-8;q=0.5, */*;q=0.1"
)

// acceptFor asks for names as they are only if a selector needs that, since others are written for the underscores.
func acceptFor(selectors [][]*labels.Matcher) string {
	for _, m := range slices.Concat(selectors...) {
		namesMetric := m.Name == model.MetricNameLabel && m.Type == labels.MatchEqual
		matchesDot := m.Name == model.MetricNameLabel && m.Type == labels.MatchRegexp && strings.Contains(m.Value, `\.`)
		if matchesDot || underscored(m.Name) != m.Name || (namesMetric && underscored(m.Value) != m.Value) {
			return utf8Accept
		}
	}
	return scrapeAccept
}

func underscored(name string) string { return model.EscapeName(name, model.UnderscoreEscaping) }

// withUnderscores returns labels as a server gives them that is not asked for UTF-8.
func withUnderscores(original labels.Labels) labels.Labels {
	escaped := map[string]string{}
	original.Range(func(l labels.Label) {
		if l.Name == model.MetricNameLabel {
			l.Value = underscored(l.Value)
		}
		escaped[underscored(l.Name)] = l.Value
	})
	return labels.FromMap(escaped)
}

// Scrape is the settings of a /metrics endpoint.
type Scrape struct{ Config }

// Traits implements [source.Spec].
func (s *Scrape) Traits() source.Traits { return source.Traits{Samples: true, Target: s.target()} }

// Open implements [source.Spec].
func (s *Scrape) Open(_ state.Space, log *slog.Logger) (source.Source, error) {
	p := newPoller(s.Config, log)
	p.poll = func(ctx context.Context, want source.Want, sink source.Sink) error {
		began := time.Now()
		r, err := p.fetch(ctx, s.URL, acceptFor(want.Selectors))
		if err != nil {
			return err
		}
		scrape, err := parseScrape(r.body, r.contentType, want.Selectors)
		if err != nil {
			return err
		}
		scrape.Time = began.UnixNano()
		return sink.Take(ctx, source.Batch{Scrape: scrape, Origin: "poll", CaughtUp: true})
	}
	return p, nil
}

// parseScrape returns the samples that match any selector. It gives none unless
// the whole body is good: half of one would look like counters that have reset.
func parseScrape(body []byte, contentType string, selectors [][]*labels.Matcher) (*source.Scrape, error) {
	var parser textparse.Parser
	switch {
	case len(bytes.TrimSpace(body)) == 0:
		return nil, errors.New("the reply is empty")
	case strings.HasPrefix(contentType, "application/openmetrics-text"):
		parser = textparse.NewOpenMetricsParser(body, labels.NewSymbolTable())
	case bytes.HasSuffix(bytes.TrimSpace(body), []byte("# EOF")):
		// The page is whole, but the type does not say which format it is in. To the
		// text format its last line is a comment, and only OpenMetrics has exemplars.
		text := append(bytes.Clone(bytes.TrimSpace(body)), '\n')
		if scrape, err := readSamples(newTextParser(text), selectors); err == nil {
			return scrape, nil
		}
		parser = textparse.NewOpenMetricsParser(text, labels.NewSymbolTable())
	case body[len(body)-1] != '\n':
		return nil, errors.New("the reply does not end in a newline, so it may be cut short; is the URL that of /metrics?")
	default:
		parser = newTextParser(body)
	}
	return readSamples(parser, selectors)
}

func newTextParser(body []byte) textparse.Parser {
	return textparse.NewPromParser(bytes.ReplaceAll(body, []byte("\r\n"), []byte("\n")), labels.NewSymbolTable(), false)
}

func readSamples(parser textparse.Parser, selectors [][]*labels.Matcher) (*source.Scrape, error) {
	scrape, names := &source.Scrape{}, wantedNames(selectors)
	askedForUTF8 := acceptFor(selectors) == utf8Accept
	for {
		entry, err := parser.Next()
		if errors.Is(err, io.EOF) {
			return scrape, nil
		} else if err != nil {
			return nil, fmt.Errorf("the reply is not in Prometheus's format, or is cut short: %s", record.Clip(err.Error(), maxQuotedError))
		}
		if entry != textparse.EntrySeries {
			continue
		}
		text, _, value := parser.Series()
		// Most samples can be passed over without making their labels. That halves
		// the CPU time for a page of which one sample in a hundred is wanted.
		name, _, _ := bytes.Cut(text, []byte("{"))
		name = bytes.TrimSpace(name)
		if names != nil && len(name) > 0 && !names[string(name)] {
			continue
		}
		sample := source.Sample{Value: value}
		parser.Labels(&sample.Labels)
		if askedForUTF8 && !slices.ContainsFunc(selectors, sample.Matches) {
			sample.Labels = withUnderscores(sample.Labels) // for the source's other selectors
		}
		if sample.Labels.Get("__name__") == source.StartTime || slices.ContainsFunc(selectors, sample.Matches) {
			scrape.Samples = append(scrape.Samples, sample)
		}
	}
}

// wantedNames returns nil if a selector can match any name.
func wantedNames(selectors [][]*labels.Matcher) map[string]bool {
	names := map[string]bool{source.StartTime: true}
	for _, selector := range selectors {
		i := slices.IndexFunc(selector, func(m *labels.Matcher) bool { return m.Name == "__name__" && m.Type == labels.MatchEqual })
		if i < 0 {
			return nil
		}
		names[selector[i].Value] = true
	}
	return names
}
