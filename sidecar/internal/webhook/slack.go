package webhook

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

const (
	// Slack allows about a message a second. In a storm the pause doubles, so
	// that a thousand alerts make a handful of messages.
	firstPause = time.Second
	maxPause   = time.Minute
	// maxListedEvents is how many events a message spells out, within Slack's 50 blocks.
	maxListedEvents = 20
	// maxEventsPerMessage is the default queue size, so that one message can empty a full queue.
	maxEventsPerMessage = 10_000
	// maxBlockText stays under Slack's 3,000 characters for a block. Text is first
	// cut to maxUnescapedText, which leaves room for it to grow when it is escaped.
	maxBlockText     = 2990
	maxUnescapedText = 1500
	// maxTallyText keeps the tally short when it names many metrics.
	maxTallyText = 1000
)

// slackFormat puts everything that came from a log in plain_text objects, where
// it can neither mention anyone nor become a link.
type slackFormat struct {
	noReminders
	gap  time.Duration
	last time.Time
}

func (*slackFormat) limit() int { return maxEventsPerMessage }

func (f *slackFormat) pause(now time.Time) time.Duration {
	if now.Sub(f.last) > 2*f.gap {
		f.gap = firstPause
	} else {
		f.gap = min(2*f.gap, maxPause)
	}
	f.last = now.Add(f.gap)
	return f.gap
}

func (*slackFormat) encode(events []*alert.Event, _ time.Time, _ http.Header) ([]byte, error) {
	var blocks []any
	add := func(text string) {
		// Slack decodes these three entities even in plain text.
		text = strings.NewReplacer("&", "&amp;", "<", "&lt;", ">", "&gt;").Replace(record.Clip(text, maxUnescapedText))
		blocks = append(blocks, map[string]any{
			"type": "section", "text": map[string]any{"type": "plain_text", "text": record.Clip(text, maxBlockText), "emoji": false},
		})
	}
	for _, e := range events[:min(len(events), maxListedEvents)] {
		text := strings.ToUpper(e.Type) + ": " + e.Summary
		for _, extra := range []map[string]string{e.AlertLabels, e.Annotations} {
			for _, name := range slices.Sorted(maps.Keys(extra)) {
				text += "\n" + name + ": " + extra[name]
			}
		}
		add(text)
	}
	if len(events) > maxListedEvents {
		add("And " + tally(events[maxListedEvents:]) + ". The status page lists them all.")
	}
	// The notification text is markup, so it holds nothing from a log.
	return json.Marshal(map[string]any{"text": "driftcar: " + tally(events), "blocks": blocks})
}

// tally counts events by type and metric.
func tally(events []*alert.Event) string {
	counts := map[string]int{}
	for _, e := range events {
		counts[e.Type+" in "+e.Metric]++
	}
	parts := slices.Sorted(maps.Keys(counts))
	for i, what := range parts {
		parts[i] = fmt.Sprintf("%d %s", counts[what], what)
	}
	return record.Clip(strings.Join(parts, ", "), maxTallyText)
}
