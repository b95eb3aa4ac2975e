package pipeline

import (
	"slices"
	"strconv"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/config"
)

// A new metric must learn from the records that its source has already given to the others. So the
// source is opened a second time, as at a first start, for a feed of its own: a rereader. The
// metrics that are added together share one. It is stored and checkpointed like any other feed.
//
// Once the two feeds stand at the same position with nothing queued, the main one takes the
// rereader's metrics over. Nothing depends on how soon that is, except the cost of reading twice.

// rereaderMark is a key in a rereader's space, from its creation until it hands its metrics over.
const rereaderMark = "rereads"

// newRereaderID returns a name that no earlier rereader has had.
func newRereaderID() string { return strconv.FormatInt(time.Now().UnixNano(), 36) }

// feedFor returns the feed that is to give a source's records to a metric, and adds it to w if need be.
func (p *Pipeline) feedFor(w *wiring, m *metric, cfg *config.Source, isNew bool) (*feed, error) {
	main := w.feed(feedKey(cfg))
	key := main.key + "@" + m.info.Rereader
	begins := isNew && cfg.Rereadable && len(p.store.Space(sourceSpace, main.key).Keys()) > 0
	resumes := p.store.Space(sourceSpace, key).Get(rereaderMark) != nil
	if !begins && !resumes {
		return main, nil
	}
	if f := w.feed(key); f != nil {
		return f, nil
	}
	f, err := p.newFeed(cfg, key)
	if err != nil {
		return nil, err
	}
	f.main = main
	w.feeds = append(w.feeds, f)
	return f, nil
}

// markRereaders stores which rereaders there are.
func (p *Pipeline) markRereaders() {
	for _, f := range p.feeds {
		if f.main != nil {
			p.store.Space(sourceSpace, f.key).Save(rereaderMark, true)
			p.log.Info("Reading a source again, for new or changed metrics only", sourceKey, f.cfg.Name)
		}
	}
}

// endRereaders ends those that have reached their main feeds.
func (l *Live) endRereaders() {
	for _, f := range l.feeds {
		if f.main == nil || !f.isLevelWithMain() {
			continue
		}
		f.stop()
		f.main.stop()
		hasQueue := f.merger.Queued() || f.main.merger.Queued()
		if f.isLevelWithMain() && !hasQueue { // either may have read on before it stopped
			l.handOver(f)
		} else {
			f.run()
		}
		f.main.run()
	}
}

// isLevelWithMain reports whether a rereader and its main feed have been given the same records.
func (f *feed) isLevelWithMain() bool {
	f.pipeline.mu.brief.Lock()
	defer f.pipeline.mu.brief.Unlock()
	position := f.source.Status().Position
	return f.caughtUp && position != 0 && position == f.main.source.Status().Position
}

// handOver gives a rereader's metrics to its main feed, and drops it. Both must be stopped.
func (l *Live) handOver(f *feed) {
	l.mu.Lock()
	for _, t := range f.taps {
		f.main.addTap(t)
		t.metric.feeds[t.side] = f.main
	}
	f.main.metrics = append(f.main.metrics, f.metrics...)
	l.feeds = slices.DeleteFunc(slices.Clone(l.feeds), func(other *feed) bool { return other == f })
	l.store.Space(sourceSpace, f.key).Clear()
	l.mu.Unlock()
	f.source.Close()
	l.log.Info("The new or changed metrics have caught up with their source", sourceKey, f.cfg.Name)
}
