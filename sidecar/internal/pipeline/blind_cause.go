package pipeline

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/text"
)

// maxProblemText keeps a source's error from crowding out the rest of a message.
const maxProblemText = 200

// explainSilence says why a metric has no observations. The detail tells of all that
// is amiss, and the cause is the code of the first of those. Since this goes to
// webhooks, it holds only counts, the config's names and [text.Fixed] words.
func (m *metric) explainSilence(now time.Time) (cause, detail string) {
	var sentences []string
	add := func(code, format string, args ...any) {
		if cause == "" {
			cause = code
		}
		// Both sides of a join may read the same source.
		if sentence := fmt.Sprintf(format, args...); !slices.Contains(sentences, sentence) {
			sentences = append(sentences, sentence)
		}
	}
	for side, f := range m.feeds {
		name, silentCode := fmt.Sprintf("Source %q", f.cfg.Name), "source_silent"
		if side > 0 && f != m.feeds[0] {
			name, silentCode = fmt.Sprintf("The truth source %q", f.cfg.Name), "truth_silent"
		}
		switch plugin, status := f.deadPlugin(), f.source.Status(); {
		case plugin != "":
			add("plugin_down", "Plugin %q is down, which holds up source %q.", plugin, f.cfg.Name)
		case status.Cause != "":
			add("source_failing", "%s is failing: %s.", name, record.Clip(status.Cause.Error(), maxProblemText))
		case status.Problem != "":
			add("source_failing", "%s is failing; driftcar's log and status page say why.", name)
		case f.lastRead.IsZero():
			add(silentCode, "%s has given no record since driftcar started.", name)
		case now.Sub(f.lastRead) > m.silence.Watched/2: // a few stray records may follow the last good one
			add(silentCode, "%s has given no record since %s UTC.", name, f.lastRead.UTC().Format(time.DateTime))
		}
	}
	var filtered uint64
	for side, use := range m.unused() {
		before := m.silence.unused[side]
		filtered += growth(before.Filtered, use.Filtered)
		if skip := commonestSkip(before.Skips, use.Skips); skip.Count > 0 {
			add("records_skipped", "It skipped %s of source %q: %s.", alert.Count(skip.Count, "record"), m.feeds[side].cfg.Name, skip.withoutValues())
		}
	}
	if join := m.extractor.Status().Join; join != nil && join.Waiting > 0 {
		add("join_waiting", "The join has %s waiting.", alert.Count(join.Waiting, "record"))
	}
	if filtered > 0 {
		add("records_filtered", "Its extractor left out %s.", alert.Count(filtered, "record"))
	}
	if cause == "" {
		add("nothing_counted", "Its source answers, but gives nothing to count, as when counters stand still.")
	}
	return cause, text.Line(strings.Join(sentences, " "))
}

// deadPlugin names a plugin that is down, and so holds up all metrics of the feed, or returns "".
func (f *feed) deadPlugin() string {
	for _, t := range f.taps {
		if plugin := t.metric.extractor.Status().Plugin; plugin != nil && plugin.Problem != "" {
			return plugin.Name
		}
	}
	return ""
}

// unused returns what each of the metric's taps has filtered and skipped so far.
func (m *metric) unused() []Use {
	uses := make([]Use, len(m.taps))
	for side, t := range m.taps {
		uses[side].add(t.tapCounts)
	}
	return uses
}

// commonestSkip returns the skip whose count has grown most, with that growth as its count.
func commonestSkip(before, after []Skip) (commonest Skip) {
	for _, skip := range after {
		if i := slices.IndexFunc(before, func(s Skip) bool { return s.Reason == skip.Reason }); i >= 0 {
			skip.Count = growth(before[i].Count, skip.Count)
		}
		if skip.Count > commonest.Count {
			commonest = skip
		}
	}
	return commonest
}

// growth returns how much a count has grown. One that fell has started again from zero.
func growth(before, after uint64) uint64 {
	if after < before {
		return after
	}
	return after - before
}

// withoutValues says why records were skipped. Unlike Why, it holds nothing from them.
func (s Skip) withoutValues() string {
	switch {
	case s.field == "":
		return string(s.Reason)
	case s.Reason == record.MissingField:
		return fmt.Sprintf("there is no field %q, which may have been renamed", s.field)
	}
	return fmt.Sprintf("%s in %q", s.Reason, s.field)
}
