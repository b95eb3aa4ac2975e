package parallel_test

import (
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/parallel"
)

func Example() {
	type worker struct{ in, out int }
	squares := parallel.New(4, func() *worker { return new(worker) })
	for n := range 5 {
		w := squares.Worker()
		w.in = n
		squares.Go(w, func(w *worker) { w.out = w.in * w.in }, func(w *worker) { fmt.Print(w.out, " ") })
	}
	squares.Wait()
	// Output: 0 1 4 9 16
}

// The clock is synctest's, so the sleeps take no time.
func TestJobsOverlapUpToTheLimitAndFinishInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var workers int
		var finished []int
		m := parallel.New(3, func() int { workers++; return workers })
		began := time.Now()
		for job, seconds := range []time.Duration{3, 2, 1, 3, 2, 1} {
			m.Go(m.Worker(), func(int) { time.Sleep(seconds * time.Second) }, func(int) { finished = append(finished, job) })
		}
		if !m.Busy() {
			t.Error("with jobs under way, Busy returned false")
		}
		m.Wait()
		if m.Busy() {
			t.Error("after Wait, Busy returned true")
		}
		if want := []int{0, 1, 2, 3, 4, 5}; !slices.Equal(finished, want) {
			t.Errorf("the jobs finished in the order %v, want %v", finished, want)
		}
		if took := time.Since(began); workers != 3 || took != 6*time.Second {
			t.Errorf("12s of work took %v on %d workers, want 6s on 3", took, workers)
		}
	})
}

func TestAnIdleWorkerIsReused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var workers int
		m := parallel.New(3, func() int { workers++; return workers })
		for range 5 {
			m.Go(m.Worker(), func(int) {}, func(int) {})
			synctest.Wait()
		}
		if workers != 1 {
			t.Errorf("five jobs, one at a time, made %d workers, want 1", workers)
		}
	})
}
