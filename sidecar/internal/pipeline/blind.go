package pipeline

import (
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

const (
	// longestTick is the most silence that one tick adds. Ticks are a second apart,
	// so a longer gap means that driftcar itself was held up.
	longestTick = 2 * time.Second
	// backlogBytes is more than a file source leaves unread while it keeps up.
	backlogBytes = 1 << 20
	// backlogStall is how long a source may give nothing of its backlog before it
	// counts as stuck. It allows for a slow poll or a slow batch in a plugin.
	backlogStall = time.Minute
)

// A silence is the time since a metric's latest observation. It is stored under
// the metric's name alone, so that its alert stays open through an edit of the
// extractor until observations show that the edit has worked.
type silence struct {
	Since time.Time `json:"since"`
	// Watched leaves out the time in which driftcar was down or reading a backlog.
	Watched time.Duration `json:"watched"`
	Firing  *alert.Event  `json:"firing,omitempty"`

	watchedUntil time.Time // the moment up to which Watched is reckoned
	observed     uint64    // the table's count of observations at Since
	unused       []Use     // what each tap had left out by Since
}

// loadSilence gives a silence to a live metric that has blind_after.
func (p *Pipeline) loadSilence(m *metric) error {
	if !p.live || m.cfg.BlindAfter == 0 {
		return nil
	}
	now := time.Now()
	m.silence = &silence{Since: now, watchedUntil: now, observed: m.table.Observed(), unused: m.unused()}
	if old := p.metric(m.cfg.Metric); old != nil && old.key == m.key && old.silence != nil {
		m.silence.unused = old.silence.unused
	}
	return p.store.Space(silenceSpace).Load(m.cfg.Metric, m.silence)
}

// dropSilences forgets the silences that the config does not ask for, and ends their alerts.
func (p *Pipeline) dropSilences(now time.Time) {
	space := p.store.Space(silenceSpace)
	for _, name := range space.Keys() {
		if m := p.metric(name); m != nil && m.silence != nil {
			continue
		}
		var s silence
		// If it cannot be read, reconcile still ends the alert for the receivers.
		if err := space.Load(name, &s); err == nil && s.Firing != nil {
			p.announceBlind(nil, alert.BlindEnd(s.Firing, alert.Removed, now))
		}
		space.Delete(name)
	}
}

// endSilence starts the metric's silence anew, and resolves its alert, if it has had an observation.
func (p *Pipeline) endSilence(m *metric, now time.Time) {
	s := m.silence
	if s == nil || s.observed == m.table.Observed() {
		return
	}
	if s.Firing != nil {
		p.announceBlind(m.info.Notify, alert.BlindEnd(s.Firing, alert.Recovered, now))
	}
	*s = silence{Since: now, watchedUntil: now, observed: m.table.Observed(), unused: m.unused()}
	p.store.Space(silenceSpace).Save(m.cfg.Metric, s)
}

// extendSilence lets time pass, and fires the alert once the silence has lasted for blind_after.
func (p *Pipeline) extendSilence(m *metric, now time.Time) {
	s := m.silence
	if s == nil || s.Firing != nil || !now.After(s.watchedUntil) {
		return
	}
	passed := min(now.Sub(s.watchedUntil), longestTick)
	s.watchedUntil = now
	if slices.ContainsFunc(m.feeds, func(f *feed) bool { return f.readsBacklog(now) }) {
		return
	}
	s.Watched += passed
	if s.Watched >= m.cfg.BlindAfter && !p.holdUp.justEnded(now) {
		cause, detail := m.explainSilence(now)
		s.Firing = alert.BlindEvent(m.cfg.Metric, &m.cfg.Alert, s.Since, now, cause, detail)
		p.announceBlind(m.info.Notify, s.Firing)
	}
	p.store.Space(silenceSpace).Save(m.cfg.Metric, s)
}

// readsBacklog reports whether the feed is working through records that may yet give observations.
func (f *feed) readsBacklog(now time.Time) bool {
	if f.caughtUp && f.source.Status().Lag < backlogBytes {
		return false
	}
	if now.Sub(f.wired) < startGrace {
		return true
	}
	stuck := now.Sub(f.wired) > backlogStall && now.Sub(f.lastRead) > backlogStall
	return !stuck && !f.isDown(now) && f.deadPlugin() == ""
}

// announceBlind notifies even for a metric that is still learning, since one whose
// source has never come up would be learning for ever.
func (p *Pipeline) announceBlind(notify []string, e *alert.Event) {
	p.announce(&metricInfo{Notify: notify, Live: true}, e)
	p.hurry()
}

// blindAlert returns the firing event of the metric's blind alert, or nil.
func (m *metric) blindAlert() *alert.Event {
	if m.silence == nil {
		return nil
	}
	return m.silence.Firing
}
