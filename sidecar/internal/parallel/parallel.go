// Package parallel is an ordered parallel map: jobs are worked on side by side,
// and finished one after another, in the order in which they were started.
//
//	job 1   work ──────────── finish
//	job 2     work ───              finish
//	job 3       work ─────────────────────── finish
//
// A job does both steps in one goroutine, so its data need not move to another
// core's cache. It does them with a worker: scratch space that a later job reuses.
package parallel

// A Map runs jobs on a bounded number of workers. One goroutine starts the jobs.
// Others may call Wait and Busy, but not during a call of Go.
type Map[W any] struct {
	newWorker func() W
	workers   int // how many have been made
	idle      chan W
	finished  chan struct{} // closed once the latest job is finished
}

// New returns a map that makes workers as it needs them, up to a limit.
func New[W any](limit int, newWorker func() W) *Map[W] {
	m := &Map[W]{newWorker: newWorker, idle: make(chan W, limit), finished: make(chan struct{})}
	close(m.finished)
	return m
}

// Worker returns a worker that has no job, and waits for one if need be. It is
// the caller's until it is passed to Go.
func (m *Map[W]) Worker() W {
	if len(m.idle) == 0 && m.workers < cap(m.idle) {
		m.workers++
		return m.newWorker()
	}
	return <-m.idle
}

// Go starts a job. It calls work at once, and finish when all earlier jobs are finished.
func (m *Map[W]) Go(w W, work, finish func(W)) {
	earlier, finished := m.finished, make(chan struct{})
	m.finished = finished
	go func() {
		work(w)
		<-earlier
		finish(w)
		close(finished)
		m.idle <- w
	}()
}

// Wait returns when all jobs are finished.
func (m *Map[W]) Wait() { <-m.finished }

// Busy reports whether some job is not finished.
func (m *Map[W]) Busy() bool {
	select {
	case <-m.finished:
		return false
	default:
		return true
	}
}
