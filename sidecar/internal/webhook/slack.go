package webhook

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/text"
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
	// maxListText is shared among the listed events. With the tallies and the JSON
	// around them, a request stays under 8,500 bytes, so Slack has no cause to refuse it.
	maxListText = 5600
	// maxBlockText stays under Slack's 3,000 characters for a block.
	maxBlockText = 2800
	// maxTallyText keeps the tally short when it names many metrics.
	maxTallyText = 400
)

// slackFormat puts everything that came from a log in plain_text objects, where
// it can neither mention anyone nor become a link.
type slackFormat struct {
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

func (*slackFormat) encode(items []*item, _ time.Time, _ http.Header) ([]byte, error) {
	var blocks []any
	add := func(text string, size int) {
		blocks = append(blocks, map[string]any{
			"type": "section", "text": map[string]any{"type": "plain_text", "text": escapeWithin(text, size), "emoji": false},
		})
	}
	listed := items[:min(len(items), maxListedEvents)]
	for _, it := range listed {
		e := it.Event
		text := strings.ToUpper(heading(e)) + ": " + e.Summary
		for _, extra := range []map[string]string{e.AlertLabels, e.Annotations} {
			for _, name := range slices.Sorted(maps.Keys(extra)) {
				text += "\n" + name + ": " + extra[name]
			}
		}
		if len(e.Examples) > 0 { // last, so that they are the first to be cut
			text += "\nexamples: " + examples(e)
		}
		size := min(maxBlockText, maxListText/len(listed))
		// The link shares the event's room, and is left out where it would take most of that.
		if link := linkBlock(e.Link); e.Link != "" && len(link) <= size/2 {
			add(text, size-len(link))
			blocks = append(blocks, link)
		} else {
			add(text, size)
		}
	}
	if len(items) > maxListedEvents {
		add("And "+tally(items[maxListedEvents:])+". The status page lists them all.", maxBlockText)
	}
	// The notification text is markup, so it holds nothing from a log.
	return json.Marshal(map[string]any{"text": "driftcar: " + tally(items), "blocks": blocks})
}

// heading is the word for an event. People read "resolved" as good news, so any
// end but a recovery goes by its reason.
func heading(e *alert.Event) string {
	if e.Reason == "" || e.Reason == alert.Recovered {
		return e.Type
	}
	return e.Reason
}

// linkBlock returns a block with a link. The labels in it are percent-encoded, so they cannot become markup.
func linkBlock(link string) json.RawMessage {
	markup := "<" + escapeWithin(link, math.MaxInt) + "|Open in driftcar>"
	block, _ := json.Marshal(map[string]any{ // strings always encode
		"type": "section", "text": map[string]any{"type": "mrkdwn", "text": markup, "verbatim": true},
	})
	return block
}

// escapeWithin escapes text for Slack, and cuts it so that it takes at most size bytes in JSON.
func escapeWithin(plain string, size int) string {
	const ellipsis = "…"
	// Slack decodes these three entities even in plain text.
	entities := map[rune]string{'&': "&amp;", '<': "&lt;", '>': "&gt;"}
	var escaped strings.Builder
	for _, char := range text.Visible(plain) {
		piece := cmp.Or(entities[char], string(char))
		quoted, _ := json.Marshal(piece) // a string always encodes
		size -= len(quoted) - len(`""`)
		if size < len(ellipsis) {
			return escaped.String() + ellipsis
		}
		escaped.WriteString(piece)
	}
	return escaped.String()
}

// tally counts events by heading and metric.
func tally(items []*item) string {
	counts := map[string]int{}
	for _, it := range items {
		what := heading(it.Event) + " in " + it.Event.Metric
		if e := it.Event.Estimate; e != nil && !e.Calibrated { // the metric's name says that it is estimated
			what += " (uncalibrated)"
		}
		counts[what]++
	}
	parts := slices.Sorted(maps.Keys(counts))
	for i, what := range parts {
		parts[i] = fmt.Sprintf("%d %s", counts[what], what)
	}
	return record.Clip(strings.Join(parts, ", "), maxTallyText)
}
