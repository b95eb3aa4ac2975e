package config

import (
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/webhook"
)

// maxResendInterval lets a reminder fail without the alert expiring in Alertmanager.
const maxResendInterval = 10 * time.Minute

func (p *parser) webhook(b *block) *webhook.Config {
	w := &webhook.Config{
		Name:      b.name(),
		Format:    b.choice("format", webhook.JSON, webhook.Slack, webhook.Alertmanager),
		Secret:    b.text("secret", ""),
		Changes:   b.choice("events", "alerts", "all") == "all",
		QueueSize: b.count("queue_size", defaultQueueSize),
		RetryFor:  b.duration("retry_for", defaultRetryFor),
		Resend:    b.duration("resend_interval", defaultResendInterval),
		Client:    b.client(defaultWebhookTimeout),
	}
	w.URLs = b.texts("urls", nil)
	switch {
	case len(w.URLs) == 0:
		w.URLs = []string{b.url()}
	case b.has("url"):
		b.invalid("urls", "Give either url or urls.")
	default:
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
	if w.Resend > maxResendInterval {
		b.invalid("resend_interval", "It must be at most 10m, or alerts could run out between reminders.")
	}
	b.done()
	return w
}
