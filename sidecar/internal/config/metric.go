package config

import (
	"maps"
	"slices"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/extract/join"
	"github.com/driftcar/driftcar/sidecar/internal/extract/plugin"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

// Metric describes a metric.
type Metric struct {
	series.Config
	// Sources holds the metric's source and then, for a join, its truth source.
	Sources   []*Source
	Extractor extract.Spec
	// Labelled is the metric whose extractor feeds this one, if this is its estimate.
	Labelled *Metric
	Notify   []string
	// Definition holds the settings that say what is counted, for a report to quote.
	Definition []string
	// BlindAfter is how long the metric may go without an observation; 0 is for ever.
	BlindAfter time.Duration
	// Meaning differs whenever the observations would mean something else, and
	// the old ones must not be mixed with the new.
	Meaning string
	// Format1Meaning is what state in format 1 was filed under. It took env and file by their text.
	Format1Meaning string
	// Target differs whenever cumulative counters would be another process's,
	// so that their last values no longer apply.
	Target string
}

func (p *parser) metric(b *block) *Metric {
	m := &Metric{}
	m.Metric = b.name()
	b.require("source")
	m.Sources = []*Source{b.sourceNamed("source")}
	m.MaxSeries = b.count("max_series", defaultMaxSeries)
	m.ExpireAfter = b.durationOrNever("expire_after", defaultExpireAfter)

	d := b.one("detector")
	mode := d.choice("mode", "adaptive", "paper")
	m.Detector = detector.Config{
		Adaptive:   mode == "adaptive",
		Tau:        d.number("tau", 6, 1e6, "6 is usual; driftcar tune helps to choose."),
		Epsilon:    d.number("epsilon", 0, 1, "0 is exact."),
		MaxBorders: value(d, "max_borders", 0, "a whole number"),
		KeepAfter:  d.choice("restart", "empty", "split") == "split",
	}
	if n := m.Detector.MaxBorders; n < 0 || n == 1 {
		d.invalid("max_borders", "It must be 0, for no limit, or at least 2.")
	}
	d.done()

	var labels []string
	const form = `extractor "expr" { bit = ... }`
	if found := b.blocks("extractor", 1, form); len(found) == 1 {
		x := found[0]
		labels = m.extractor(x)
		m.checkSources(x)
		m.Definition = x.definition()
		pattern := m.Sources[0].Lines.Template.String()
		if re := m.Sources[0].Lines.Pattern; re != nil {
			pattern = re.String()
		}
		var tuning []string
		if x.name() == "join" {
			tuning = []string{"within", "settle", "max_keys"}
		}
		m.Meaning = Hash(m.Sources[0].Name, pattern, mode, x.name(), canonical(x.syntax.Body, p.valueOf, tuning...))
		m.Format1Meaning = Hash(m.Sources[0].Name, pattern, mode, x.name(), canonical(x.syntax.Body, p.textOf, tuning...))
	} else {
		p.fail(b.syntax.TypeRange, "One extractor needed", "A metric has exactly one block like %s", form)
	}
	m.explain(b)
	m.alert(b.one("alert"), labels)
	b.done()
	return m
}

// hasPlugin reports whether a plugin gives the metric's labels, which are then known only once it has started.
func (m *Metric) hasPlugin() bool {
	if spec, isJoin := m.Extractor.(*join.Spec); isJoin {
		return spec.Grader != nil
	}
	_, isPlugin := m.Extractor.(*plugin.Spec)
	return isPlugin
}

// sourceNamed returns the source that a setting names. After an error, it is a blank one.
func (b *block) sourceNamed(setting string) *Source {
	name := b.text(setting, "")
	var names []string
	for _, s := range b.cfg.Sources {
		names = append(names, s.Name)
		if s.Name == name {
			return s
		}
	}
	b.invalid(setting, "There is no source named %q. %s", name, suggest(name, names))
	return &Source{}
}

func (m *Metric) alert(b *block, seriesLabels []string) {
	directions := map[string]detector.Direction{"up": detector.Up, "down": detector.Down, "both": detector.Both}
	m.Alert = alert.Config{
		Direction:   directions[b.choice("direction", "up", "down", "both")],
		MinShift:    b.number("min_shift", 0, 1, "It is a difference of rates: 0.02 is two percentage points."),
		AcceptAfter: b.durationOrNever("accept_after", defaultAcceptAfter),
		For:         b.durationOrZero("for"),
		Labels:      b.textMap("labels"),
		Annotations: b.textMap("annotations"),
		Compare:     b.text("compare", ""),
	}
	if m.Alert.Compare != "" && !m.hasPlugin() && !slices.Contains(seriesLabels, m.Alert.Compare) {
		b.invalid("compare", "It must name the series' label that holds the version, so add that label first if there is none. %s", suggest(m.Alert.Compare, seriesLabels))
	}
	for _, name := range slices.Sorted(maps.Keys(m.Alert.Labels)) {
		if slices.Contains(seriesLabels, name) {
			b.invalid("labels", "The series already has a label %q. Choose another name.", name)
		} else if err := extract.CheckLabel(name); err != nil && !slices.Contains([]string{"alertname", "job", "instance"}, name) {
			b.invalid("labels", "%s", sentence(err))
		}
	}
	for name := range m.Alert.Annotations {
		if err := extract.CheckName(name); err != nil {
			b.invalid("annotations", "%s", sentence(err))
		}
	}
	m.BlindAfter = b.durationOrNever("blind_after", 0)
	m.Notify = b.texts("notify", b.webhooks)
	for _, name := range m.Notify {
		if !slices.Contains(b.webhooks, name) {
			b.invalid("notify", "There is no webhook named %q. %s", name, suggest(name, b.webhooks))
		}
	}
	b.done()
}
