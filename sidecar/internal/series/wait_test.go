package series

import (
	"math"
	"testing"
	"time"
)

// drawWaiting returns a busy world in which a shift must last for a time before it fires.
// It ends before its first weekend, which would fire.
func drawWaiting(t *testing.T, seed int, wait time.Duration) *drawn {
	cfg := defaults()
	cfg.Alert.For = wait
	w := draw(t, cfg, seed, ranges{days: 5, steps: everyMinute, highestRate: 0.02, fewestOnes: 100})
	w.shift = max(w.shift, math.Log(20))
	return w
}

func TestForSilencesBlips(t *testing.T) {
	property(t, 0.97, func(seed int) error {
		w := drawWaiting(t, seed, 5*time.Minute)
		at := w.onDay(3)
		for minutes := 3; minutes > 0; minutes-- {
			w.incident(at, w.timeOf(minutes))
			if len(w.play(at+2*time.Hour).firings(at, 2*time.Hour)) > 0 {
				return w.errorf(at, "a blip of %d minutes at %s: want no alert with a wait of 5", minutes, dayAndTime(at))
			}
			at += 6 * time.Hour
		}
		return nil
	})
}

func TestForDelaysALastingShift(t *testing.T) {
	property(t, 0.95, func(seed int) error {
		prompt, waiting := drawWaiting(t, seed, 0), drawWaiting(t, seed, 5*time.Minute)
		at := prompt.onDay(3)
		var fired []time.Duration
		for _, w := range []*drawn{prompt, waiting} {
			w.incident(at, time.Hour)
			if err := w.play(at+time.Hour).wantFiring("a lasting shift", at, time.Hour); err != nil {
				return err
			}
			fired = append(fired, timeOfEvent(w.firings(at, time.Hour)[0]))
		}
		if delay := fired[1] - fired[0]; delay < 5*time.Minute || delay > 11*time.Minute {
			return waiting.errorf(at, "a wait of 5 minutes delayed the alert by %v, want 5 to 11 minutes", delay)
		}
		return nil
	})
}
