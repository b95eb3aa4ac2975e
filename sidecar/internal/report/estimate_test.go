package report

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

// A spell is a run of predictions. Their confidences average 1 - doubt.
type spell struct {
	doubt, wrong float64
	isLabelled   bool
}

var bothViews = config.Flags{Bit: "record.wrong", Confidence: "record.sure"}

// replaySpells replays 5,000 predictions without times for each spell.
func replaySpells(t *testing.T, flags config.Flags, spells ...spell) Page {
	random := rand.New(rand.NewPCG(1, 2))
	var log strings.Builder
	for _, s := range spells {
		for range 5000 {
			scale := 2 * random.Float64()
			fmt.Fprintf(&log, "sure=%.4f", 1-scale*s.doubt)
			if s.isLabelled {
				fmt.Fprintf(&log, " wrong=%t", random.Float64() < scale*s.wrong)
			}
			log.WriteString("\n")
		}
	}
	p, timeline := replayLog(t, flags, log.String())
	return Page{Pipeline: p, Timeline: timeline, Live: true}
}

func render(t *testing.T, page Page) (text, html, summary string) {
	var textOut, htmlOut strings.Builder
	(&Text{Out: &textOut, Timeline: page.Timeline}).Finish(page.Pipeline, page.Pipeline.Snapshot())
	if err := page.Write(&htmlOut); err != nil {
		t.Fatal(err)
	}
	encoded, err := json.Marshal(Summarize(page.Pipeline.Snapshot()))
	if err != nil {
		t.Fatal(err)
	}
	return textOut.String(), htmlOut.String(), string(encoded)
}

func TestEachViewSaysWhatTheOtherKnows(t *testing.T) {
	calm, hard := spell{0.05, 0.05, true}, spell{0.2, 0.2, true}
	for _, c := range []struct {
		name           string
		spells         []spell
		words, summary string
	}{
		{"no labels", []spell{{doubt: 0.05}, {doubt: 0.2}}, "(estimated from confidence, uncalibrated)", `"estimate":{"calibrated":false,"labelled_metric":"rate"}`},
		{"labels that stop", []spell{calm, {doubt: 0.2}}, "No labels have come for it", `"outcome":"too_few_labels"`},
		{"harder inputs", []spell{calm, hard}, "Labels bore it out", `"outcome":"borne_out"`},
		{"harder inputs that pass", []spell{calm, hard, calm}, "Labels bore it out", `"outcome":"borne_out"`},
		{"needless doubt", []spell{calm, {0.2, 0.04, true}}, "Labels did not bear it out", `"outcome":"not_borne_out"`},
		{"changed labels", []spell{calm, {0.05, 0.2, true}}, "wrong while as sure as before", `"confidence":"as_before"`},
	} {
		text, html, summary := render(t, replaySpells(t, bothViews, c.spells...))
		if !strings.Contains(text, c.words) || !strings.Contains(html, c.words) {
			t.Errorf("with %s, the text or the page lacks %q. The text is\n%s", c.name, c.words, text)
		}
		if !strings.Contains(summary, c.summary) {
			t.Errorf("with %s, the summary is %s, want %s in it", c.name, summary, c.summary)
		}
	}
}

func TestEitherSeriesOfAPairShowsBoth(t *testing.T) {
	page := replaySpells(t, bothViews, spell{0.05, 0.05, true}, spell{0.2, 0.2, true})
	for _, query := range []url.Values{nil, {"metric": {"rate"}}, {"metric": {"rate_estimated"}}} {
		page.Series = query
		_, html, _ := render(t, page)
		for part, want := range map[string]int{`class="chart"`: 1, `<path class="labelled"`: 1, "2 incidents": 1, "The labelled rate rose": 1, "The rate (estimated from confidence) rose": 1} {
			if got := strings.Count(html, part); got != want {
				t.Errorf("the page for %v has %q %d times, want %d", query, part, got, want)
			}
		}
	}
}

func TestValuesAreNotCalledOnes(t *testing.T) {
	text, _, _ := render(t, replaySpells(t, config.Flags{Value: "record.sure"}, spell{doubt: 0.25}))
	if !strings.Contains(text, "rate: a mean of 7") || !strings.Contains(text, "% over 5,000 values") {
		t.Errorf("5,000 values about 0.75 gave\n%s\nwant their mean and their number", text)
	}
}

// spans returns where each piece of a line begins and ends.
func spans(path string) (all [][2]float64) {
	for _, piece := range strings.Split(path, "M")[1:] {
		from, _ := strconv.ParseFloat(strings.Fields(piece)[0], 64)
		to, _ := strconv.ParseFloat(piece[strings.LastIndex(piece, "H")+1:], 64)
		all = append(all, [2]float64{from, to})
	}
	return all
}

func TestTheLabelledLineIsOnlyWhereThereAreLabels(t *testing.T) {
	with, without := spell{0.05, 0.05, true}, spell{doubt: 0.05}
	_, html, _ := render(t, replaySpells(t, bothViews, without, with, without, with, without))
	_, path, _ := strings.Cut(html, `<path class="labelled" d="`)
	path, _, _ = strings.Cut(path, `"`)
	got, want := spans(path), [][2]float64{{20, 40}, {60, 80}}
	if len(got) != len(want) {
		t.Fatalf("with labels in the second and fourth fifth, the line covers %v, want %v", got, want)
	}
	for i := range want {
		if math.Abs(got[i][0]-want[i][0]) > 1 || math.Abs(got[i][1]-want[i][1]) > 1 {
			t.Errorf("with labels in the second and fourth fifth, the line covers %v, want %v", got, want)
		}
	}
}

func TestAChartReachesBackToLabelsOlderThanTheEstimatesHistory(t *testing.T) {
	estimate, labelled := steadyChart(11, 1000, time.Hour), steadyChart(6, 100, time.Hour)
	for i := range labelled.Samples {
		labelled.Samples[i].Time -= int64(10 * time.Hour)
	}
	drawn := drawChart(plot{Chart: estimate, view: &series.View{}}, plot{Chart: labelled})
	if got := spans(drawn.Labelled); len(got) != 1 || got[0] != [2]float64{0, 25} || !strings.HasPrefix(drawn.Rate, "M50.00 ") {
		t.Errorf("labels for hours 0 to 5 cover %v and an estimate for hours 10 to 20 starts %.7s; want 0 to 25, and 50", got, drawn.Rate)
	}
}
