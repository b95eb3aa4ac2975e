package join

import (
	"cmp"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"
)

var seeds = flag.Int("seeds", 12, "how many labelling processes are drawn")

// A prediction is a record of a drawn world, and what becomes of its truth.
type prediction struct {
	at, labelledAt time.Duration // labelledAt is 0 for never
	wrong          bool
}

// A world is a service, and a way in which its truths come.
type world struct {
	predictions []prediction
	within      time.Duration
	slowest     time.Duration // of the delays
	timedTruths bool
	backlog     time.Duration // how much there is to read at the start
	text        string
}

const (
	worldStart  = 1_700_006_400 * time.Second // a midnight
	worldLength = 24 * day
	worldStep   = 6 * time.Hour
)

func drawWorld(random *rand.Rand) *world {
	share, least, spread := 0.1+0.9*random.Float64(), time.Duration(random.Int64N(int64(3*day))), time.Duration(random.Int64N(int64(2*day)))
	daily, errorsFirst := random.IntN(2) == 0, random.IntN(3) == 0
	w := &world{
		within: []time.Duration{7 * day, 30 * day}[random.IntN(2)], timedTruths: random.IntN(2) == 0,
		backlog: []time.Duration{0, 12 * day}[random.IntN(2)],
	}
	for at := worldStart; at < worldStart+worldLength; at += time.Duration(1 + random.Int64N(int64(6*time.Minute))) {
		p := prediction{at: at, wrong: random.IntN(10) == 0}
		if random.Float64() < share {
			p.labelledAt = at + least + time.Duration(1+random.Int64N(1+int64(spread)))
			if errorsFirst && p.wrong {
				p.labelledAt = at + time.Minute
			}
			if daily {
				p.labelledAt = p.labelledAt.Truncate(day) + day
			}
			w.slowest = max(w.slowest, p.labelledAt-at)
		}
		w.predictions = append(w.predictions, p)
	}
	w.text = fmt.Sprintf("share %.2f, delays from %v to %v, daily %t, errors first %t, timed truths %t, backlog %v, within %v",
		share, least.Round(time.Hour), w.slowest.Round(time.Hour), daily, errorsFirst, w.timedTruths, w.backlog, w.within)
	return w
}

// feed gives the rig all that happened in a span, with the truths sorted by verdict and some of them twice.
func (w *world) feed(r *rig, random *rand.Rand, from, to time.Duration) {
	records := func() {
		for id, p := range w.predictions {
			if from <= p.at && p.at < to {
				r.stamp = p.at
				r.records(fmt.Sprint(id, ",false"))
			}
		}
	}
	truths := func() {
		for _, wrong := range []bool{true, false} {
			for id, p := range w.predictions {
				if p.wrong != wrong || p.labelledAt < max(from, 1) || p.labelledAt >= to {
					continue
				}
				r.stamp = 0
				if w.timedTruths {
					r.stamp = p.labelledAt
				}
				r.truths(strings.Repeat(fmt.Sprint(id, ",", wrong, " "), 1+random.IntN(20)/19))
			}
		}
	}
	sides := []func(){records, truths}
	random.Shuffle(2, func(i, j int) { sides[i], sides[j] = sides[j], sides[i] })
	r.paused = true
	for _, side := range sides {
		side()
		if random.IntN(10) == 0 {
			r.restart()
		}
	}
	r.paused = false
	r.after(time.Second)
}

func TestEveryPairCountsOnceAndSoon(t *testing.T) {
	for seed := range *seeds {
		random := rand.New(rand.NewPCG(uint64(seed), 2))
		w := drawWorld(random)
		r := newRig(t, func(s *Spec) { s.Within = w.within })
		r.now = time.Unix(0, int64(worldStart+99*day))
		end := worldStart + worldLength
		for from, to := time.Duration(0), worldStart+cmp.Or(w.backlog, worldStep); to <= end; from, to = to, to+worldStep {
			w.feed(r, random, from, to)
		}

		// By now, only the last days' pairs may wait.
		counted, late := w.check(t, seed, r.got)
		due := end - w.slowest*5/4 - worldStep
		for id, p := range w.predictions {
			if p.labelledAt != 0 && p.at < due && !counted[id] {
				t.Fatalf("seed %d (%s): a pair that is %v old has not counted", seed, w.text, (end - p.at).Round(time.Hour))
			}
		}
		// A join that starts with no backlog must first learn how slow the truths are.
		if late = slices.DeleteFunc(late, func(id int) bool { return w.predictions[id].at < worldStart+2*w.slowest }); len(late) > len(counted)/50 {
			t.Errorf("seed %d (%s): %d of %d pairs came after their turn, want at most 2%%", seed, w.text, len(late), len(counted))
		}

		w.feed(r, random, end, end+w.within)
		r.final = true
		counted, _ = w.check(t, seed, r.after(0).got)
		for id, p := range w.predictions {
			if counted[id] != (p.labelledAt != 0) {
				t.Fatalf("seed %d (%s): in the end, record %d counted is %t, and its truth came at %v", seed, w.text, id, counted[id], p.labelledAt)
			}
		}
	}
}

// check wants each observation to be right and new, and all but the late ones to be in the records' order.
func (w *world) check(t *testing.T, seed int, observed []string) (counted map[int]bool, late []int) {
	t.Helper()
	counted, latest := map[int]bool{}, -1
	for _, word := range observed {
		var id, bit int
		if _, err := fmt.Sscanf(word, "%d=%d", &id, &bit); err != nil || counted[id] || (bit == 1) != w.predictions[id].wrong {
			t.Fatalf("seed %d (%s): observed %s, which is wrong or has been observed before", seed, w.text, word)
		}
		counted[id] = true
		switch {
		case strings.HasSuffix(word, "(late)"):
			late = append(late, id)
		case id < latest:
			t.Fatalf("seed %d (%s): record %d was observed after %d, want the records' order", seed, w.text, id, latest)
		default:
			latest = id
		}
	}
	return counted, late
}
