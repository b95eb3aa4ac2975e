package pipeline

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// keptEvents is how many events the API remembers.
const keptEvents = 2000

// An eventLog holds the latest events, oldest first.
type eventLog struct {
	space   state.Space
	recent  []*alert.Event
	lastSeq uint64
}

func (l *eventLog) load(space state.Space) error {
	l.space = space
	return state.LoadSeq(space, func(seq uint64, e *alert.Event) error {
		l.recent, l.lastSeq = append(l.recent, e), seq
		return nil
	})
}

func (l *eventLog) add(e *alert.Event) {
	l.lastSeq++
	l.space.Save(state.Seq(l.lastSeq), e)
	l.recent = append(l.recent, e)
	if len(l.recent) > keptEvents {
		l.recent = l.recent[1:]
		l.space.Delete(state.Seq(l.lastSeq - keptEvents))
	}
}

// Events returns the latest events, oldest first.
func (p *Pipeline) Events() []*alert.Event {
	p.mu.brief.Lock()
	defer p.mu.brief.Unlock()
	return slices.Clone(p.events.recent)
}

// publishEvents passes on what has just happened to a metric's series.
func (p *Pipeline) publishEvents(m *metric) {
	for _, e := range m.table.TakeEvents() {
		p.publish(&m.info, e)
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
