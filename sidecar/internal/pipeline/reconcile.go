package pipeline

import (
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/webhook"
)

// reconcile tells the outbox which alerts are open, so that it can bring each
// receiver up to date. An alert in a metric's backlog is not open yet.
func (p *Pipeline) reconcile() {
	var open []webhook.OpenAlert
	for _, m := range p.metrics {
		p.publishEvents(m) // or an alert would seem to have gone without an end
		if e := m.blindAlert(); e != nil {
			open = append(open, webhook.OpenAlert{Event: e.Linked(p.externalURL), Notify: m.info.Notify})
		}
		if !m.info.Live {
			continue
		}
		for _, e := range m.table.Firing() {
			open = append(open, webhook.OpenAlert{Event: e.Linked(p.externalURL), Notify: m.info.Notify, Notified: m.storedNotify})
		}
	}
	if p.outbox.Reconcile(open, time.Now()) {
		p.hurry()
	}
}
