package alert

import (
	"slices"
	"strings"
	"testing"
	"time"
)

const hour = 3600 // observations

func fired(id string, start uint64, before, after float64) *Event {
	e := event(Firing, "", "up", start, start+100, before, after)
	e.ID, e.Metric = id, "rate"
	e.Expected = Expected{Rate: before, Low: 0.9 * before, High: 1.1 * before}
	return e
}

// ended returns an end of an alert, whose After is the observations from since to detected.
func ended(firing *Event, reason string, since, detected uint64, rate float64) *Event {
	e := event(Resolved, reason, "up", since, detected, firing.Before.Rate, rate)
	e.Metric, e.FiringID, e.Start, e.Expected = firing.Metric, firing.ID, firing.Start, firing.Expected
	return e
}

func wentBack(firing *Event, since, detected uint64) *Event {
	e := ended(firing, Recovered, since, detected, firing.Before.Rate)
	e.WasAccepted = true
	return e
}

func changed(direction string, start uint64, before, after float64) *Event {
	e := event(Change, "", direction, start, start+100, before, after)
	e.Metric = "rate"
	return e
}

func timelineOf(events ...*Event) *Timeline {
	var t Timeline
	for _, e := range events {
		t.Add(e)
	}
	return &t
}

func (t *Timeline) worstFirst() []*Report {
	all := t.Ended()
	SortWorstFirst(all)
	return all
}

func TestAnAcceptedShiftIsOneIncidentToItsEnd(t *testing.T) {
	first, worse := fired("1", hour, 0.044, 0.118), fired("2", 30*hour, 0.118, 0.4)
	accepted, back := ended(first, Accepted, hour, 25*hour, 0.118), wentBack(first, 73*hour, 80*hour)
	const whole = "4.4% to 11.8% for 3d0h; accepted at 11.8%, then back at 4.4%"
	for _, c := range []struct {
		name   string
		events []*Event
		want   []string
	}{
		{"is still there", []*Event{first, accepted},
			[]string{"4.4% to 11.8% for 1d0h; accepted at 11.8%, was 4.4%"}},
		{"goes back without a change", []*Event{first, accepted, back}, []string{whole}},
		{"goes back by a change", []*Event{first, accepted, changed("down", 73*hour, 0.118, 0.045), wentBack(first, 78*hour, 80*hour)},
			[]string{whole}},
		{"dips before it goes back", []*Event{first, accepted, changed("down", 40*hour, 0.118, 0.045), changed("up", 41*hour, 0.045, 0.118), back},
			[]string{whole}},
		{"has lost its firing event", []*Event{accepted, back}, []string{whole}},
		{"has lost both earlier events", []*Event{back},
			[]string{"away from 4.4% for 3d0h; accepted, then back at 4.4%"}},
		{"goes back under another accepted one",
			[]*Event{first, accepted, worse, ended(worse, Accepted, 30*hour, 54*hour, 0.4), wentBack(worse, 73*hour, 80*hour), back},
			[]string{"11.8% to 40.0% for 1d19h; accepted at 40.0%, then back at 11.8%", whole}},
		{"goes back under an open alert", []*Event{first, accepted, worse, back, ended(worse, Recovered, 73*hour, 81*hour, 0.044)},
			[]string{"11.8% to 40.0% for 2d3h; back at 4.4%", whole}},
		{"is superseded without a change", []*Event{first, changed("up", 2*hour, 0.118, 0.13), ended(first, Superseded, 10*hour, 11*hour, 0.4)},
			[]string{"4.4% to 13.0% for 9h; a larger shift, to 40.0%, took over"}},
	} {
		var got []string
		for _, r := range timelineOf(c.events...).worstFirst() {
			_, length, _ := strings.Cut(r.When(), ",")
			got = append(got, r.Shift()+length+"; "+r.Ending())
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("a shift that %s reads %q, want %q", c.name, got, c.want)
		}
	}
}

// event returns an event of a series that has one observation a second, and a baseline of 4.4%.
func event(kind, reason, direction string, start, detected uint64, before, after float64) *Event {
	at := func(index uint64) Point {
		return Point{Index: index, Time: time.Unix(int64(index), 0).UTC()}
	}
	return &Event{
		Type: kind, Reason: reason, Metric: "m", Direction: direction, Start: at(start), Detected: at(detected),
		Before: Stretch{Total: 500, Rate: before}, After: Stretch{Total: detected - start + 1, Rate: after},
		Interval: [2]float64{after - 0.01, after + 0.01}, Expected: Expected{Rate: 0.044, Low: 0.04, High: 0.05},
	}
}

func TestIncidentsAreWordedWorstFirst(t *testing.T) {
	var timeline Timeline
	for _, e := range []*Event{
		// The first few observations overstate this one, and its recovery is certain only late.
		event(Firing, "", "up", 1000, 1010, 0.044, 0.9),
		event(Change, "", "down", 1600, 1700, 0.2, 0.045),
		event(Resolved, Recovered, "up", 1000, 3000, 0.044, 0.045),
		event(Firing, "", "up", 7200, 7210, 0.044, 0.5),
		{Type: Firing, Kind: Blind, Metric: "m"}, // of the same metric, but not about its rate
		{Type: Resolved, Kind: Blind, Metric: "m", Reason: Recovered},
		event(Resolved, Accepted, "up", 7200, 97200, 0.044, 0.64),
	} {
		timeline.Add(e)
	}
	want := []string{
		"4.4% to 64.0%, from 1970-01-01 02:00:00 UTC, for 1d1h; accepted at 64.0%, was 4.4%",
		"4.4% to 20.0%, from 1970-01-01 00:16:40 UTC, for 10m; back at 4.5%",
	}
	all := timeline.worstFirst()
	if len(all) != len(want) {
		t.Fatalf("two alerts gave %d incidents", len(all))
	}
	for i, r := range all {
		if got := r.Shift() + ", " + r.When() + "; " + r.Ending(); got != want[i] {
			t.Errorf("incident %d reads %q, want %q", i+1, got, want[i])
		}
	}
	all[1].Timed = false
	if got, want := all[1].When(), "from observation 1,000, for 600 observations"; got != want {
		t.Errorf("without times, the second incident reads %q, want %q", got, want)
	}
}
