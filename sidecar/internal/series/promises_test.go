package series

import (
	"cmp"
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// What an alert promises, for any series. Each test is a story that is played in many drawn worlds.

var everyMinute = []time.Duration{time.Minute}

// Quiet: what a series does on most days pages nobody.

func TestPromiseQuiet(t *testing.T) {
	simulation(t)
	const learning, judged, perRun = 15, 27, 0.12
	runs, alerts := quickOrFull(25, runsFor(1-perRun)), 0
	for seed := *firstSeed; seed < *firstSeed+runs; seed++ {
		w := draw(t, defaults(), seed, ranges{days: learning + judged})
		fired := len(w.play(w.end()).firings(learning*oneDay, judged*oneDay))
		alerts += fired
		if fired > 0 && *nameMisses {
			t.Logf("seed %d: %v", seed, w.errorf(learning*oneDay, "%d false alerts from day %d on", fired, learning))
		}
	}
	t.Logf("%d false alerts in %d runs: %.3f a run, and at most %.2f is wanted", alerts, runs, float64(alerts)/float64(runs), perRun)
	wantShare(t, "days without a false alert", alerts, runs*judged, 1-perRun/judged)
}

func TestPromiseRoutineBlipsAreLearned(t *testing.T) {
	learning, judged := quickOrFull(5, 15), quickOrFull(3, 14) // days
	from, length := time.Duration(learning)*oneDay, time.Duration(judged)*oneDay
	property(t, 0.95, func(seed int) error {
		days := learning + judged
		w := draw(t, defaults(), seed, ranges{days: days + 3, steps: everyMinute, highestRate: 0.02, fewestOnes: 100})
		w.shift = max(w.shift, math.Log(20))
		perDay := 2 + w.random.IntN(5)
		for range days * perDay {
			w.incident(durationIn(w.random, 0, from+length), w.timeOf(1+w.random.IntN(3)))
		}
		at := w.onDay(days + 1)
		w.incident(at, time.Hour)
		if fired := len(w.play(at+time.Hour).firings(from, length)); fired > 2 {
			return w.errorf(from, "%d blips a day fired %d times in the %d days from day %d on, want at most twice", perDay, fired, judged, learning)
		}
		return w.wantFiring("an hour as high as the blips", at, time.Hour)
	})
}

func TestPromiseOneRowADay(t *testing.T) {
	property(t, 0.95, func(seed int) error {
		const learned, bad = 35 * oneDay, 120 * oneDay
		w := draw(t, defaults(), seed, ranges{days: 121, steps: []time.Duration{oneDay}, fewestOnes: 5})
		w.incident(bad, oneDay)
		if fired := len(w.play(w.end()).firings(learned, bad-learned)); fired > 1 {
			return w.errorf(learned, "%d false alerts on days 35 to 119, want at most one", fired)
		}
		return w.wantFiring("a bad day", bad, oneDay)
	})
}

// Never blind: no history can teach a series that an outage is usual.

func TestPromiseOutageFiresDespiteHeavyTails(t *testing.T) {
	property(t, 0.99, func(seed int) error {
		w := draw(t, defaults(), seed, ranges{days: 32, highestRate: 0.02, heavyTails: true})
		at := w.onDay(30)
		w.outage(at, 3*time.Hour)
		return w.play(at+3*time.Hour).wantFiring("an outage", at, 3*time.Hour)
	})
}

func TestPromiseSlowDecayIsTold(t *testing.T) {
	const begins, length, outageLength = 15 * oneDay, 9 * oneWeek, 15 * time.Minute
	for name, outages := range map[string]int{"alone": 0, "with an outage every five days": 12} {
		t.Run(name, func(t *testing.T) {
			property(t, 0.95, func(seed int) error {
				// With more wander or fewer ones, twice the odds would be within the usual range.
				w := draw(t, defaults(), seed, ranges{days: 78, steps: []time.Duration{outageLength}, fewestOnes: 20, mostWander: 0.1})
				for i := w.stepAt(begins); i < len(w.logOdds); i++ {
					w.logOdds[i] += math.Ln2 * float64(w.timeOf(i)-begins) / float64(length)
				}
				first := w.onDay(19)
				for i := range outages {
					w.outage(first+time.Duration(i)*5*oneDay, outageLength)
				}
				// In its first week the decay is too slight for an alert to be about it.
				for until := begins + oneWeek; until < w.end(); until += oneDay {
					for _, e := range w.play(until+oneDay).firings(until, oneDay) {
						if outages == 0 || (timeOfEvent(e)-first)%(5*oneDay) > time.Hour {
							return nil
						}
					}
				}
				return w.errorf(begins, "the odds doubled from day 15 to day 78: want an alert that is not for an outage")
			})
		})
	}
}

// Worse is news: a rate far beyond what was last told fires again.

func TestPromiseWorseFiresAgain(t *testing.T) {
	for name, lasted := range map[string]time.Duration{"open": 3 * time.Hour, "accepted": 2 * oneDay} {
		t.Run(name, func(t *testing.T) {
			property(t, 0.99, func(seed int) error {
				w := draw(t, defaults(), seed, ranges{days: 35, highestRate: 0.005})
				at := w.onDay(30)
				worse := w.timeOf(w.stepAt(at + w.length + lasted))
				w.incident(at, worse-at)
				w.outage(worse, 2*time.Hour)
				return w.play(worse+2*time.Hour).wantFiring("an incident that became an outage", worse, 2*time.Hour)
			})
		})
	}
}

// It ends with the incident.

// wantRecovery plays on after an incident, and wants its last alert to recover within a time of its end.
func (w *drawn) wantRecovery(from, length, within time.Duration) error {
	ends := from + length
	fired := w.play(ends+within+1).firings(from, length)
	if len(fired) == 0 || len(fired) > 2 {
		return w.errorf(from, "an incident from %s to %s: want one or two alerts", dayAndTime(from), dayAndTime(ends))
	}
	resolved := w.endsOf(fired[len(fired)-1])
	if len(resolved) != 1 || resolved[0].Reason != alert.Recovered || timeOfEvent(resolved[0]) < ends || timeOfEvent(resolved[0]) > ends+within {
		return w.errorf(from, "an incident from %s to %s: want it to recover within %v of its end", dayAndTime(from), dayAndTime(ends), within.Round(time.Minute))
	}
	return nil
}

func TestPromiseIncidentFiresAndRecovers(t *testing.T) {
	property(t, 0.97, func(seed int) error {
		w := draw(t, defaults(), seed, ranges{days: 34})
		at := w.onDay(30)
		w.incident(at, w.length)
		return w.wantRecovery(at, w.length, w.length)
	})
}

func TestPromiseRecoversThoughNeverAccepted(t *testing.T) {
	cfg := defaults()
	cfg.Alert.AcceptAfter = 0
	property(t, 0.95, func(seed int) error {
		w := draw(t, cfg, seed, ranges{days: 26})
		at, length := w.onDay(17), durationIn(w.random, 2*oneDay, 6*oneDay)
		w.incident(at, length)
		return w.wantRecovery(at, length, oneDay)
	})
}

func TestPromiseOnlyALastingShiftIsAccepted(t *testing.T) {
	property(t, 0.99, func(seed int) error {
		w := draw(t, defaults(), seed, ranges{days: 20})
		at, length := w.onDay(16), durationIn(w.random, 2*time.Hour, 20*time.Hour)
		w.incident(at, length)
		for _, fired := range w.play(at+3*oneDay).firings(at, length) {
			if ends := w.endsOf(fired); len(ends) > 0 && ends[0].Reason == alert.Accepted {
				return w.errorf(at, "an incident was over at %s, in less than a day: want it not to be accepted", dayAndTime(at+length))
			}
		}
		return nil
	})
}

func TestPromiseAcceptedShiftGoesBack(t *testing.T) {
	property(t, 0.95, func(seed int) error {
		w := draw(t, defaults(), seed, ranges{days: 29})
		at, length := w.onDay(22), durationIn(w.random, 2*oneDay, 4*oneDay)
		w.incident(at, length)
		later := at + length + oneDay
		before := w.play(later - oneWeek).Views()[0].Expected
		after := w.play(later).Views()[0].Expected
		fired := w.firings(at, length)
		if len(fired) == 0 {
			return w.wantFiring("a lasting shift", at, length)
		}
		ends := w.endsOf(fired[len(fired)-1])
		if len(ends) != 2 || ends[0].Reason != alert.Accepted || ends[1].Reason != alert.Recovered || timeOfEvent(ends[1]) < at+length {
			return w.errorf(at, "a shift went back at %s: want its alert accepted, and then recovered within a day", dayAndTime(at+length))
		}
		if ends[0].WasAccepted || !ends[1].WasAccepted {
			return w.errorf(at, "WasAccepted is %t and then %t, want it on the second end only", ends[0].WasAccepted, ends[1].WasAccepted)
		}
		if !w.alike(after.Rate, before.Rate) {
			return w.errorf(at, "a day after a shift went back the forecast is %.3g, want about %.3g as a week before", after.Rate, before.Rate)
		}
		return nil
	})
}

// alike reports whether two rates differ by little, compared with an incident.
func (w *drawn) alike(a, b float64) bool { return math.Abs(logOddsOf(a)-logOddsOf(b)) <= w.shift/4 }

// An incident leaves no trace.

func TestPromiseRepeatedIncidentFiresAgain(t *testing.T) {
	property(t, 0.95, func(seed int) error {
		w := draw(t, defaults(), seed, ranges{days: 32})
		first := w.onDay(22)
		second := first + oneWeek
		w.incident(first, 3*oneDay)
		w.incident(second, 3*oneDay)
		return w.play(second+w.length).wantFiring("the repeat of a three-day incident", second, w.length)
	})
}

func TestPromiseIncidentAfterALongOneFires(t *testing.T) {
	property(t, 0.95, func(seed int) error {
		w := draw(t, defaults(), seed, ranges{days: 32})
		first := w.onDay(22)
		second := first + 6*oneDay
		w.incident(first, 5*oneDay)
		w.incident(second, w.length)
		return w.play(second+w.length).wantFiring("an incident a day after one of five days", second, w.length)
	})
}

func TestPromiseTwinsAgreeAfterAnIncident(t *testing.T) {
	property(t, 0.95, func(seed int) error {
		const judgedFrom = 22 * oneDay
		w, twin := draw(t, defaults(), seed, ranges{days: 25}), draw(t, defaults(), seed, ranges{days: 25})
		past, length := w.onDay(16), durationIn(w.random, oneDay, 4*oneDay)
		if seed%3 == 0 {
			length = w.step // a blip
		}
		w.incident(past, length)
		at := w.onDay(23)
		w.incident(at, w.length)
		twin.incident(at, w.length)
		done := "after " + length.Round(time.Minute).String() + " of incident from " + dayAndTime(past)

		got, want := w.play(at).Views()[0].Expected, twin.play(at).Views()[0].Expected
		if !w.alike(got.Rate, want.Rate) || !w.alike(got.High, want.High) {
			return w.errorf(past, "%s, %.3g up to %.3g is usual, want %.3g up to %.3g as without it", done, got.Rate, got.High, want.Rate, want.High)
		}
		firstAlert := func(w *drawn) time.Duration {
			if fired := w.play(at+w.length).firings(judgedFrom, oneWeek); len(fired) > 0 {
				return timeOfEvent(fired[0])
			}
			return w.end()
		}
		if got, want := firstAlert(w), firstAlert(twin); (got - want).Abs() > max(w.step, w.length/4) {
			return w.errorf(past, "%s, want the first alert from day 22 on at about %s, as without it", done, dayAndTime(want))
		}
		return nil
	})
}

// Evidence decides, and age does not.

func TestPromiseSilenceAcceptsNothing(t *testing.T) {
	property(t, 0.97, func(seed int) error {
		w := draw(t, defaults(), seed, ranges{days: 24})
		at := w.onDay(16)
		resumes := at + w.length + durationIn(w.random, oneDay, 4*oneDay)
		// The rate is still off for a while after the silence, but is seen to be so for less than a day in all.
		ends := resumes + 2*time.Hour
		w.incident(at, ends-at)
		w.play(at + w.length).silence(resumes)
		return cmp.Or(w.wantFiring("an incident", at, w.length), w.wantRecovery(at, ends-at, oneDay))
	})
}

// With about one error an hour, no single hour of an incident stands out. Three days of them must still teach no weekly shape.
func TestPromiseThinSeriesForgetsALongIncident(t *testing.T) {
	property(t, 0.95, func(seed int) error {
		const perDay = 600
		r := newRig(t, defaults(), seed)
		r.tick = oneDay / perDay
		r.steady(0.04, 14*perDay).steady(0.15, 3*perDay).steady(0.04, 4*perDay)
		if delay := r.delayOf(0.15, 21*perDay, perDay); delay == perDay {
			return fmt.Errorf("a week after three days at 15%%, another day of it did not fire; the alerts are %s", r.story())
		}
		return nil
	})
}
