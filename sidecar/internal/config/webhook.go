package config

import (
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/webhook"
)

func (p *parser) webhook(b *block) *webhook.Config {
	w := &webhook.Config{
		Name:      b.name(),
		Format:    b.choice("format", webhook.JSON, webhook.Slack, webhook.Alertmanager),
		Secret:    b.text("secret", ""),
		Changes:   b.choice("events", "alerts", "all") == "all",
		QueueSize: b.count("queue_size", 10_000),
		RetryFor:  b.duration("retry_for", 24*time.Hour),
		Resend:    b.duration("resend_interval", time.Minute),
		Client:    b.client(15 * time.Second),
	}
	if w.URLs = b.texts("urls", nil); len(w.URLs) == 0 {
		w.URLs = []string{b.url()}
	} else if b.has("url") {
		b.invalid("urls", "Give either url or urls.")
	} else {
		for _, u := range w.URLs {
			b.checkURL("urls", u)
		}
	}
	switch err := webhook.CheckSecret(w.Secret); {
	case w.Secret != "" && w.Format != webhook.JSON:
		b.invalid("secret", "Only the json format is signed. Remove the secret.")
	case w.Secret != "" && err != nil:
		b.invalid("secret", "%s", sentence(err))
	}
	if w.Changes && w.Format == webhook.Alertmanager {
		b.invalid("events", "Alertmanager takes only alerts. Use a json webhook for changes.")
	}
	if w.Resend > 10*time.Minute {
		b.invalid("resend_interval", "It must be at most 10m, or alerts could run out between reminders.")
	}
	b.done()
	return w
}
