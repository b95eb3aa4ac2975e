package pipeline

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// Events returns the latest events, oldest first.
func (p *Pipeline) Events() []*alert.Event {
	p.mu.brief.Lock()
	defer p.mu.brief.Unlock()
	return slices.Clone(p.events.recent)
}

// publishEvents passes on what has just happened to a metric's series, and to its estimate's.
func (p *Pipeline) publishEvents(m *metric) {
	if m.estimate != nil {
		p.publishEvents(m.estimate)
	}
	for _, e := range m.table.TakeEvents() {
		p.publish(&m.info, e)
		m.withhold(e)
	}
}

// announce records a live event, and queues it for the metric's webhooks.
func (p *Pipeline) announce(info *metricInfo, e *alert.Event) {
	e = e.Linked(p.externalURL)
	p.events.add(e)
	p.logEvent(e, info.Live)
	if info.Live {
		p.notify(info, e)
	}
}

func (p *Pipeline) notify(info *metricInfo, e *alert.Event) {
	if p.outbox.Add(info.Notify, e, time.Now()) {
		p.hurry()
	}
}

func (p *Pipeline) logEvent(e *alert.Event, live bool) {
	level := slog.LevelInfo
	if e.Type == alert.Firing && live {
		level = slog.LevelWarn
	}
	p.log.Log(context.Background(), level, e.Summary, "type", e.Type, "backlog", !live, "event", e)
}
