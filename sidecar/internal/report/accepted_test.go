package report

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
)

const hour = 3600 // observations

func fired(id string, start uint64, before, after float64) *alert.Event {
	e := event(alert.Firing, "", "up", start, start+100, before, after)
	e.ID, e.Metric = id, "rate"
	e.Expected = alert.Expected{Rate: before, Low: 0.9 * before, High: 1.1 * before}
	return e
}

// ended returns an end of an alert, whose After is the observations from since to detected.
func ended(firing *alert.Event, reason string, since, detected uint64, rate float64) *alert.Event {
	e := event(alert.Resolved, reason, "up", since, detected, firing.Before.Rate, rate)
	e.Metric, e.FiringID, e.Start, e.Expected = firing.Metric, firing.ID, firing.Start, firing.Expected
	return e
}

func wentBack(firing *alert.Event, since, detected uint64) *alert.Event {
	e := ended(firing, alert.Recovered, since, detected, firing.Before.Rate)
	e.WasAccepted = true
	return e
}

func changed(direction string, start uint64, before, after float64) *alert.Event {
	e := event(alert.Change, "", direction, start, start+100, before, after)
	e.Metric = "rate"
	return e
}

func timelineOf(events ...*alert.Event) *Timeline {
	var t Timeline
	for _, e := range events {
		t.Add(e)
	}
	return &t
}

func TestAnAcceptedShiftIsOneIncidentToItsEnd(t *testing.T) {
	first, worse := fired("1", hour, 0.044, 0.118), fired("2", 30*hour, 0.118, 0.4)
	accepted, back := ended(first, alert.Accepted, hour, 25*hour, 0.118), wentBack(first, 73*hour, 80*hour)
	const whole = "4.4% to 11.8% for 3d0h; accepted at 11.8%, then back at 4.4% (good)"
	for _, c := range []struct {
		name   string
		events []*alert.Event
		want   []string
	}{
		{"is still there", []*alert.Event{first, accepted},
			[]string{"4.4% to 11.8% for 1d0h; accepted at 11.8%, was 4.4% (warn)"}},
		{"goes back without a change", []*alert.Event{first, accepted, back}, []string{whole}},
		{"goes back by a change", []*alert.Event{first, accepted, changed("down", 73*hour, 0.118, 0.045), wentBack(first, 78*hour, 80*hour)},
			[]string{whole}},
		{"dips before it goes back", []*alert.Event{first, accepted, changed("down", 40*hour, 0.118, 0.045), changed("up", 41*hour, 0.045, 0.118), back},
			[]string{whole}},
		{"has lost its firing event", []*alert.Event{accepted, back}, []string{whole}},
		{"has lost both earlier events", []*alert.Event{back},
			[]string{"away from 4.4% for 3d0h; accepted, then back at 4.4% (good)"}},
		{"goes back under another accepted one",
			[]*alert.Event{first, accepted, worse, ended(worse, alert.Accepted, 30*hour, 54*hour, 0.4), wentBack(worse, 73*hour, 80*hour), back},
			[]string{"11.8% to 40.0% for 1d19h; accepted at 40.0%, then back at 11.8% (good)", whole}},
		{"goes back under an open alert", []*alert.Event{first, accepted, worse, back, ended(worse, alert.Recovered, 73*hour, 81*hour, 0.044)},
			[]string{"11.8% to 40.0% for 2d3h; back at 4.4% (good)", whole}},
		{"is superseded without a change", []*alert.Event{first, changed("up", 2*hour, 0.118, 0.13), ended(first, alert.Superseded, 10*hour, 11*hour, 0.4)},
			[]string{"4.4% to 13.0% for 9h; a larger shift, to 40.0%, took over (warn)"}},
	} {
		var got []string
		for _, in := range timelineOf(c.events...).incidents(&pipeline.Snapshot{}) {
			_, length, _ := strings.Cut(in.When(), ",")
			got = append(got, in.Shift()+length+"; "+in.Ending()+" ("+in.Tone()+")")
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("a shift that %s reads %q, want %q", c.name, got, c.want)
		}
	}
}

// replayDays replays a day at each error rate, in percent. It returns the pipeline and its events.
func replayDays(t *testing.T, percents ...int) (*pipeline.Pipeline, *Timeline) {
	cfg, err := config.FromFlags(config.Flags{Bit: "record.wrong"})
	if err != nil {
		t.Fatal(err)
	}
	const perDay, secondsApart = 2400, 36
	var log strings.Builder
	for i := range perDay * len(percents) {
		fmt.Fprintf(&log, "ts=%d wrong=%t\n", 1_700_000_000+i*secondsApart, i%(100/percents[i/perDay]) == 0)
	}
	timeline := &Timeline{}
	replay := pipeline.Replay{
		Files: map[string][]string{"rate": {"-"}}, Stdin: strings.NewReader(log.String()),
		Log: slog.New(slog.DiscardHandler), Event: timeline.Add,
	}
	p, err := replay.Run(t.Context(), cfg)
	if err != nil {
		t.Fatal(err)
	}
	return p, timeline
}

func TestASeriesAtAnAcceptedLevelDoesNotLookHealthy(t *testing.T) {
	shifted, acceptance := replayDays(t, 4, 4, 4, 20, 20)
	back, wayBack := replayDays(t, 4, 4, 4, 20, 20, 4)
	warnings := []string{"; still at an ACCEPTED level, where 4.0% was normal.", `warn">1 of 1 series at an accepted level`, `warn">Accepted<`}
	recovery := []string{"RESOLVED", "back at", "pill good"}
	for _, c := range []struct {
		name         string
		p            *pipeline.Pipeline
		timeline     *Timeline
		want, banned []string
	}{
		{"an acceptance", shifted, acceptance, warnings, recovery},
		{"an acceptance whose events are forgotten", shifted, &Timeline{}, warnings, recovery},
		{"the way back", back, wayBack, recovery, warnings},
		{"an acceptance by an earlier release, which told of no way back", back, acceptance, nil, warnings},
	} {
		var out strings.Builder
		(&Text{Out: &out, Timeline: c.timeline}).Finish(c.p, c.p.Snapshot())
		if err := (Page{Pipeline: c.p, Timeline: c.timeline, Live: true}).Write(&out); err != nil {
			t.Fatal(err)
		}
		for _, part := range slices.Concat(c.want, c.banned) {
			if got, want := strings.Contains(out.String(), part), slices.Contains(c.want, part); got != want {
				t.Errorf("after %s, the text and the page have %q: %t, want %t", c.name, part, got, want)
			}
		}
	}
}
