package pipeline

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/guard"
	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/parallel"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/webhook"
)

// The spaces in the store. Keys inside them carry a hash of what the state
// means, so a new config can be wired up beside the old one, and never finds
// state that is not its own.
const (
	sourceSpace    = "source"
	extractorSpace = "extractor"
	seriesSpace    = "series"
	infoSpace      = "metric"
	outboxSpace    = "outbox"
	orphanSpace    = "orphan"
	eventSpace     = "event"
	silenceSpace   = "silence" // by the metric's name, with no hash
)

// wire builds the stages for cfg, and reuses those of the present wiring that
// are unchanged. That must be stopped and saved. It is left as it was, so it
// can go on if this fails.
func (p *Pipeline) wire(cfg *config.Config) (w *wiring, err error) {
	w = &wiring{rereaderID: newRereaderID()}
	defer func() {
		if err != nil {
			w.close(p.wiring)
		}
	}()
	p.releaseAddresses(cfg)
	for _, s := range cfg.Sources {
		f, err := p.newFeed(s, feedKey(s))
		if err != nil {
			return w, fmt.Errorf("source %q: %w", s.Name, err)
		}
		w.feeds = append(w.feeds, f)
	}
	if err := p.openMetrics(w, cfg.Metrics); err != nil {
		return w, err
	}
	for _, m := range w.metrics {
		if err := p.wireMetric(w, m); err != nil {
			return w, fmt.Errorf("metric %q: %w", m.cfg.Metric, err)
		}
	}
	for _, f := range w.feeds {
		f.queues = p.store.Space(sourceSpace, f.key, "order")
		f.merger, err = order.Load(f.queues, f.tapKeys())
		if err == nil {
			err = f.loadJournal()
		}
		if err != nil {
			return w, fmt.Errorf("source %q: %w", f.cfg.Name, err)
		}
	}
	w.outbox, err = webhook.Load(cfg.Webhooks, p.store.Space(outboxSpace), p.log, p.outbox)
	return w, err
}

// feedKey returns the key of a source's main feed.
func feedKey(cfg *config.Source) string { return cfg.Name + "@" + cfg.Kind }

func (w *wiring) feed(key string) *feed {
	if i := slices.IndexFunc(w.feeds, func(f *feed) bool { return f.key == key }); i >= 0 {
		return w.feeds[i]
	}
	return nil
}

func (w *wiring) metric(name string) *metric {
	if i := slices.IndexFunc(w.metrics, func(m *metric) bool { return m.cfg.Metric == name }); i >= 0 {
		return w.metrics[i]
	}
	return nil
}

func (p *Pipeline) newFeed(cfg *config.Source, key string) (f *feed, err error) {
	f = &feed{pipeline: p, cfg: cfg, key: key, wired: time.Now(), feedCounts: &feedCounts{}}
	f.times = timeHistory{learned: cfg.Clock.Learned(), latest: map[string]int64{}}
	f.turn.strings.Labels = record.Scratch[string]()
	f.chunks.New = func() any { return new(order.Chunk) }
	f.workers = parallel.New(min(runtime.GOMAXPROCS(0), maxWorkers), f.newWorker)
	f.next = f.workers.Worker()
	if old := p.feed(key); old != nil {
		f.feedCounts, f.times.latest = old.feedCounts, old.times.latest
		// A tailer may hold files open that have no name any more, and a listener has connections.
		_, listens := old.source.(source.Listener)
		if (cfg.Follows || listens) && old.isUnchangedIn(cfg) {
			f.source = old.source
		}
	}
	f.want.Fields = cfg.Time.Fields(expr.Record)
	if f.source == nil && p.live {
		f.source, err = cfg.Spec.Open(p.store.Space(sourceSpace, f.key), p.log.With(sourceKey, cfg.Name))
	}
	return f, err
}

func (f *feed) isUnchangedIn(cfg *config.Source) bool {
	return f.cfg.Name == cfg.Name && f.cfg.Kind == cfg.Kind && f.cfg.Settings == cfg.Settings
}

// releaseAddresses frees the addresses of the listeners that cfg does not keep, since its sources may need them.
func (p *Pipeline) releaseAddresses(cfg *config.Config) {
	for _, f := range p.feeds {
		listener, listens := f.source.(source.Listener)
		if listens && !slices.ContainsFunc(cfg.Sources, f.isUnchangedIn) {
			listener.Release()
		}
	}
}

func extractorKey(cfg *config.Metric, meaning string) string {
	return cfg.Metric + "@" + config.Hash(meaning, cfg.Target)
}

// rekey moves a metric's state from where format 1 filed it, if that is elsewhere.
func (p *Pipeline) rekey(cfg *config.Metric) {
	if cfg.Format1Meaning == cfg.Meaning {
		return
	}
	extractors, tables := p.store.Space(extractorSpace), p.store.Space(seriesSpace)
	extractors.Sub(extractorKey(cfg, cfg.Format1Meaning)).MoveTo(extractors.Sub(extractorKey(cfg, cfg.Meaning)))
	infos := p.store.Space(infoSpace)
	for _, key := range infos.Keys() {
		if labels, ok := strings.CutPrefix(key, cfg.Metric+"@"+cfg.Format1Meaning); ok {
			to := cfg.Metric + "@" + cfg.Meaning + labels
			tables.Sub(key).MoveTo(tables.Sub(to))
			infos.Put(to, infos.Get(key))
			infos.Delete(key)
		}
	}
}

// wireMetric gives an opened metric its state and its feeds.
func (p *Pipeline) wireMetric(w *wiring, m *metric) (err error) {
	cfg, x := m.cfg, m.extractor
	m.key = cfg.Metric + "@" + cfg.Meaning + config.Hash(x.LabelNames...)
	for _, name := range x.LabelNames {
		if _, clash := cfg.Alert.Labels[name]; clash {
			return fmt.Errorf("both the extractor and the alert have a label %q; rename the alert's", name)
		}
	}
	if by := cfg.Alert.Compare; by != "" && !slices.Contains(x.LabelNames, by) {
		return fmt.Errorf("compare names %q, but the extractor's labels are %q; name one of those", by, x.LabelNames)
	}
	if err := p.store.Space(infoSpace).Load(m.key, &m.info); err != nil {
		return err
	}
	isNew := m.info.Name == ""
	if isNew {
		m.info.Rereader = w.rereaderID
	}
	m.storedNotify = m.info.Notify
	m.info.Name, m.info.Labels, m.info.Notify = cfg.Metric, x.LabelNames, cfg.Notify
	if old := p.metric(cfg.Metric); old != nil && old.key == m.key {
		m.table = old.table
	} else {
		m.table, err = series.Load(cfg.Config, x.LabelNames, p.store.Space(seriesSpace, m.key))
	}
	if err != nil {
		return err
	}
	m.refusal = m.table.Refusal
	m.guard.logged = map[findingKey]*loggedFinding{}
	if cfg.Labelled != nil {
		m.feedFrom(w.metric(cfg.Labelled.Metric))
		return p.loadSilence(m)
	}
	for side, s := range cfg.Sources {
		f, err := p.feedFor(w, m, s, isNew)
		if err != nil {
			return fmt.Errorf("source %q: %w", s.Name, err)
		}
		t := &tap{metric: m, side: side, fields: segment.NewReader(cfg.Explain), tapCounts: p.tapCounts(s.Name, cfg.Metric, side)}
		t.watched = guard.NewFields(cfg.Extractor.Want(side).Fields, x.ElementFields)
		f.addTap(t)
		f.metrics = append(f.metrics, m)
		m.taps, m.feeds = append(m.taps, t), append(m.feeds, f)
	}
	return p.loadSilence(m)
}

// feedFrom makes m the estimate of a labelled metric, which is wired and passes its predictions on.
func (m *metric) feedFrom(labelled *metric) {
	labelled.estimate, labelled.table.Estimate = m, m.table
	m.feeds, m.taps = labelled.feeds, labelled.taps
	for _, f := range m.feeds {
		f.metrics = append(f.metrics, m)
	}
}

// addTap has the feed serve one more tap. Its source must not be running.
func (f *feed) addTap(t *tap) {
	cfg := t.metric.cfg
	want := cfg.Extractor.Want(t.side)
	f.taps = append(f.taps, t)
	f.want.Fields = slices.DeleteFunc(slices.Concat(f.want.Fields, want.Fields), (*record.Field).IsPath)
	f.want.Selectors = append(f.want.Selectors, want.Selectors...)
	f.want.Explain = append(f.want.Explain, cfg.Explain.Names...)
	f.want.Bulk = f.want.Bulk || want.Bulk
	f.want.Small = f.want.Small || want.Small
}

func (p *Pipeline) tapCounts(source, metric string, side int) *tapCounts {
	if m := p.metric(metric); m != nil && side < len(m.taps) && m.feeds[side].cfg.Name == source {
		return m.taps[side].tapCounts
	}
	return newTapCounts()
}

// adopt makes w the present wiring, and sets aside the state that it has no use for.
func (p *Pipeline) adopt(w *wiring) {
	p.mu.Lock()
	old := p.wiring
	p.wiring = w
	for _, m := range w.metrics {
		m.table.Replay = !p.live
		m.table.Configure(m.cfg.Config)
		p.store.Space(infoSpace).Save(m.key, m.info)
	}
	p.markRereaders()
	p.noteOrphans(time.Now())
	p.dropSilences(time.Now())
	p.outbox.Sweep()
	p.reconcile()
	p.mu.Unlock()
	old.close(w)
}

// close releases whatever w does not share with keep.
func (w *wiring) close(keep *wiring) {
	for _, f := range w.feeds {
		if kept := keep.feed(f.key); f.source != nil && (kept == nil || kept.source != f.source) {
			f.source.Close()
		}
	}
	for _, m := range w.metrics {
		if m.extractor != nil { // it may have failed to open
			m.extractor.Close()
		}
	}
}
