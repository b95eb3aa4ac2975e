package main_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

const estimateConfig = `
source "file" "predictions" { paths = ["predictions.jsonl"] }
source "file" "labels" { paths = ["labels-*.csv"] }
metric "errors" {
  source  = "predictions"
  explain = ["device"]
  extractor "join" {
    truth_source = "labels"
    key          = record.id
    bit          = record.predicted != truth.actual
    confidence   = record.sure
    within       = "30d"
  }
}
`

// sureClassifier is too sure of itself, but knows when a device goes bad.
func sureClassifier(days, badDay, perDay int) *classifier {
	random, c := rand.New(rand.NewPCG(5, 1)), &classifier{}
	for day := range days {
		var predictions, labels strings.Builder
		for id := day * perDay; id < (day+1)*perDay; id++ {
			device, chance, predicted := random.IntN(5), min(0.05*random.ExpFloat64(), 1), 0
			if device == 3 && day == badDay {
				chance = 0.3 + 0.6*random.Float64()
			}
			if random.Float64() < chance {
				predicted = 1
			}
			fmt.Fprintf(&predictions, `{"ts":%d,"id":%d,"device":"d%d","predicted":%d,"sure":%.4f}`+"\n", 1_767_571_200+id*86400/perDay, id, device, predicted, 1-chance/2)
			if random.IntN(10) == 0 {
				fmt.Fprintf(&labels, "%d,0\n", id)
			}
		}
		c.predictions, c.labels = append(c.predictions, predictions.String()), append(c.labels, "id,actual\n"+labels.String())
	}
	return c
}

func TestEstimateComesBeforeTheLabelsAndSurvivesKills(t *testing.T) {
	t.Parallel()
	const days, badDay, perDay = 14, 8, 4000
	c, dir, hook := sureClassifier(days, badDay, perDay), t.TempDir(), newReceiver(t)
	write(t, dir+"/config.hcl", estimateConfig+webhookBlock(hook.URL))
	var p *process
	for day := range days {
		if p != nil {
			p.kill()
		}
		c.live(t, dir, day)
		p = start(t, dir, "--storage.checkpoint-interval=20ms")
		p.awaitCount("errors_estimated", (day+1)*perDay)
		if day == badDay {
			first := hook.await("firing")[0]
			hours := float64(first.Detected.Index-badDay*perDay) * 24 / perDay
			if hours < 0 || hours > 2 || !strings.HasPrefix(first.Summary, "errors_estimated (estimated from confidence) rose") || !strings.Contains(first.Summary, "device=d3") {
				t.Errorf("%.1f hours into the bad day came %q, want a calibrated estimate within two that names the device", hours, first.Summary)
			}
		}
	}
	const confirmed = "This bears out the shift that was estimated"
	confirms := func(e event) bool { return e.Metric == "errors" && strings.Contains(e.Summary, confirmed) }
	eventually(t, "the labels' alert", func() bool { return slices.ContainsFunc(p.events(), confirms) })
	if got := firings(p.events()); len(got) != 2 {
		t.Errorf("run fired for %v, want one alert from the estimate and one from the labels", got)
	}

	events, sum := scan(t, dir, "--config.file=config.hcl")
	if n, _ := totals(sum.Series, "errors_estimated"); n != days*perDay || len(firings(events)) != 2 || !slices.ContainsFunc(events, confirms) || sum.Skipped > 0 {
		t.Errorf("scan gave %+v and %+v, want every prediction, none skipped, and the same two alerts", events, sum)
	}
}

func TestValuesAndConfidencesAreReadOrReported(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir+"/a.csv", "p,predicted,actual\n0.75,1,1\n0.25,1,\n1.0000001,1,0\n0.5,1,\n")
	write(t, dir+"/percent.csv", "p,predicted,actual\n0.75,1,1\n93,1,0\n")
	write(t, dir+"/logit.jsonl", `{"p":0.5}`+"\n"+`{"p":-2.5}`+"\n")
	const bit = "--bit=record.predicted != record.actual"
	for _, c := range []struct {
		args           []string
		rate, estimate string
		skipped        int
		hint           string
	}{
		{[]string{"a.csv", "--value=record.p"}, "4 3", "0 0", 0, ""},
		{[]string{"a.csv", "--confidence=record.p"}, "0 0", "4 2", 0, "uncalibrated"},
		{[]string{"a.csv", "--confidence=record.p", bit}, "2 1", "4 2", 0, ""},
		{[]string{"percent.csv", "--confidence=record.p", bit}, "2 1", "1 0", 1, "percentage"},
		{[]string{"logit.jsonl", "--value=record.p"}, "1 1", "0 0", 1, "logit"},
		{[]string{"logit.jsonl", "--value=1 / (1 + exp(-record.p))"}, "2 1", "0 0", 0, ""},
	} {
		_, sum := scan(t, dir, c.args...)
		rate, estimate := fmt.Sprint(totals(sum.Series, "rate")), fmt.Sprint(totals(sum.Series, "rate_estimated"))
		if rate != c.rate || estimate != c.estimate || sum.Skipped != c.skipped {
			t.Errorf("scan %q: observations and ones are %s and, estimated, %s, with %d skipped; want %s, %s and %d", c.args, rate, estimate, sum.Skipped, c.rate, c.estimate, c.skipped)
		}
		if text := output(t, dir, append([]string{"driftcar", "scan"}, c.args...)...); !strings.Contains(text, c.hint) {
			t.Errorf("scan %q printed %s, want it to say %q", c.args, text, c.hint)
		}
	}
}

func TestValuesThatAreBitsGiveTheSameAlerts(t *testing.T) {
	t.Parallel()
	dir, c := t.TempDir(), sureClassifier(6, 4, 4000)
	write(t, dir+"/a.jsonl", strings.Join(c.predictions, ""))
	asBits := output(t, dir, "driftcar", "scan", "a.jsonl", "--output=json", "--bit=record.predicted")
	if asValues := output(t, dir, "driftcar", "scan", "a.jsonl", "--output=json", "--value=record.predicted"); asValues != asBits || !strings.Contains(asBits, "firing") {
		t.Errorf("--value gave %s, want the alert and all else that --bit gave: %s", asValues, asBits)
	}
}
