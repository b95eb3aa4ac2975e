package pipeline

import (
	"cmp"
	"runtime"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/guard"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/webhook"
)

// viewsPerTurn is how many series a snapshot reads before it lets others have
// the lock. They take a few milliseconds.
const viewsPerTurn = 2000

// A Snapshot is the whole pipeline at one moment, except that in a metric with
// thousands of series, some may be a few batches ahead of the rest.
// /metrics, the API, the status page and scan's report are all made from it.
type Snapshot struct {
	Sources  []SourceView
	Metrics  []MetricView // in the config's order
	Webhooks []webhook.Status
	Health
}

// Health is the state of the process itself.
type Health struct {
	Ready        bool
	StateDamaged bool

	Checkpointed       time.Time
	CheckpointFailures uint64
	CheckpointProblem  string

	Reloaded      time.Time
	ReloadProblem string
}

// SourceView is a source at one moment.
type SourceView struct {
	Name, Kind string
	source.Traits
	source.Status
	// Skipped counts the records that at least one metric skipped.
	Records, Skipped uint64
	LastRead         time.Time
	BadTimes         Skip
	TimeFrom         string // the fields that were taken for the time, if the config names none
	TimeAdvice       string // names a field that may be the time of records that have none
	Uses             []Use
	Ordering         Ordering
}

// Ordering says what a replay did about records that were far out of time order.
type Ordering string

// The orderings. The zero value is for records that needed nothing.
const (
	Sorted   Ordering = "sorted"
	Unsorted Ordering = "unsorted" // it was too late to start again
)

// A Use is what one metric made of a source's records.
type Use struct {
	Metric   string
	Filtered uint64
	Skips    []Skip
	// IsTruth says that the metric is a join, and takes only its truths from the source.
	IsTruth bool
}

// A Skip counts the records that had one problem, with an example.
type Skip struct {
	Reason              record.Reason
	Count               uint64
	Why, Where, Example string

	field string // the one at fault, if any
}

// MetricView is a metric at one moment.
type MetricView struct {
	Name   string
	Labels []string
	// Labelled names the metric that this one is the estimate of, if there is one.
	Labelled string
	// Series is sorted by label values. It holds pointers because one huge
	// array for each scrape would fragment the heap.
	Series []*series.View
	extract.Status
	Learning                                  bool
	SeriesExpired, Truncated, Stale, Misdated uint64
	// Findings are the reasons to doubt it, and Compared is the values behind one of its first bits.
	Findings []guard.Finding
	Compared string
	// Blind is the firing event of the alert that the metric has no observations, or nil.
	Blind *alert.Event
}

// Find returns the series with the given label values, or nil.
func (m *MetricView) Find(labels []string) *series.View {
	i, found := slices.BinarySearchFunc(m.Series, labels, func(v *series.View, labels []string) int { return slices.Compare(v.Labels, labels) })
	if !found {
		return nil
	}
	return m.Series[i]
}

// Metric returns the metric with a name, or one without series if there is none.
func (s *Snapshot) Metric(name string) *MetricView {
	if i := slices.IndexFunc(s.Metrics, func(m MetricView) bool { return m.Name == name }); i >= 0 {
		return &s.Metrics[i]
	}
	return &MetricView{}
}

// Find returns the series that an event names, or nil.
func (s *Snapshot) Find(metric string, labels map[string]string) *series.View {
	m := s.Metric(metric)
	values := make([]string, len(m.Labels))
	for i, name := range m.Labels {
		values[i] = labels[name]
	}
	return m.Find(values)
}

// Snapshot returns the pipeline's present state.
func (p *Pipeline) Snapshot() *Snapshot {
	p.mu.brief.Lock()
	s := &Snapshot{Health: p.health, Webhooks: p.outbox.Status()}
	for _, f := range p.feeds {
		if f.main == nil {
			s.Sources = append(s.Sources, f.view())
		}
	}
	metrics := p.metrics
	for _, m := range metrics {
		view := MetricView{
			Name: m.cfg.Metric, Labels: m.info.Labels, Status: m.extractor.Status(),
			Learning: !m.info.Live && p.live, SeriesExpired: m.table.Expired, Truncated: m.table.Truncated, Stale: m.table.Stale,
			Misdated: m.table.Misdated, Blind: m.blindAlert(), Findings: m.findings(), Compared: m.guard.compared,
		}
		if m.cfg.Labelled != nil {
			view.Labelled = m.cfg.Labelled.Metric
		}
		s.Metrics = append(s.Metrics, view)
	}
	turn := 0
	for i, m := range metrics {
		views := make([]*series.View, 0, m.table.Len())
		for view := range m.table.All() {
			views = append(views, &view)
			turn++
			if turn%viewsPerTurn == 0 {
				p.mu.brief.Unlock()
				runtime.Gosched() // or this goroutine would win the lock straight back
				p.mu.brief.Lock()
			}
		}
		s.Metrics[i].Series = views
	}
	p.mu.brief.Unlock()
	for _, m := range s.Metrics {
		slices.SortFunc(m.Series, func(a, b *series.View) int { return slices.Compare(a.Labels, b.Labels) })
	}
	return s
}

func (f *feed) view() SourceView {
	v := SourceView{Name: f.cfg.Name, Kind: f.cfg.Kind, Traits: f.cfg.Traits, Records: f.records, Skipped: f.skipped, LastRead: f.lastRead, BadTimes: f.badTimes.Skip}
	v.Files, v.Ordering, v.TimeFrom = f.files, f.ordering, f.timeFrom.TimeFields()
	v.TimeAdvice = f.timeAdvice
	if f.source != nil {
		v.Status = f.source.Status()
	}
	if v.TimeFrom == "" && f.hasDatedFolders(v.Files) {
		v.TimeFrom = "the names of the folders"
	}
	for _, t := range f.pipeline.tapsOf(f.cfg) {
		// Both sides of a join may read the same source.
		if n := len(v.Uses); n == 0 || v.Uses[n-1].Metric != t.metric.cfg.Metric {
			v.Uses = append(v.Uses, Use{Metric: t.metric.cfg.Metric, IsTruth: t.side > 0})
		}
		v.Uses[len(v.Uses)-1].add(t.tapCounts)
	}
	return v
}

// tapsOf returns the taps on a source, whichever feeds serve them.
func (w *wiring) tapsOf(cfg *config.Source) (taps []*tap) {
	for _, f := range w.feeds {
		if f.cfg == cfg {
			taps = append(taps, f.taps...)
		}
	}
	return taps
}

func (u *Use) add(c *tapCounts) {
	u.Filtered += c.filtered
	for reason, t := range c.skips {
		if i := slices.IndexFunc(u.Skips, func(s Skip) bool { return s.Reason == reason }); i < 0 {
			u.Skips = append(u.Skips, t.Skip)
		} else if sum := u.Skips[i].Count + t.Count; t.Count > 0 {
			u.Skips[i] = t.Skip
			u.Skips[i].Count = sum
		}
	}
	slices.SortFunc(u.Skips, func(a, b Skip) int { return cmp.Or(cmp.Compare(b.Count, a.Count), cmp.Compare(a.Reason, b.Reason)) })
}

// Ready reports whether the file sources have started, so that whatever is
// written from now on counts as new.
func (p *Pipeline) Ready() bool {
	p.mu.brief.Lock()
	defer p.mu.brief.Unlock()
	return p.health.Ready
}

// Newcomers returns the new series that are far worse than their siblings.
func (p *Pipeline) Newcomers() (found []series.Newcomer) {
	p.mu.brief.Lock()
	defer p.mu.brief.Unlock()
	for _, m := range p.metrics {
		found = append(found, m.table.Newcomers()...)
	}
	return found
}

// Chart returns the history of one series.
func (p *Pipeline) Chart(metric string, labels []string) series.Chart {
	p.mu.brief.Lock()
	defer p.mu.brief.Unlock()
	if m := p.metric(metric); m != nil {
		return m.table.Chart(labels)
	}
	return series.Chart{}
}
