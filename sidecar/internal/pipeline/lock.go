package pipeline

import "sync"

// A stateLock guards a pipeline's state. Whoever changes the state holds both
// of its mutexes, so either one is enough to read it. A checkpoint can thus take
// its time over many series while scrapes and probes go on.
type stateLock struct {
	frozen sync.Mutex // held by a checkpoint, for as long as it needs
	brief  sync.Mutex // held by other readers, for milliseconds at a time
}

// Lock waits until the state may be changed.
func (l *stateLock) Lock() {
	l.frozen.Lock()
	l.brief.Lock()
}

// Unlock ends a change.
func (l *stateLock) Unlock() {
	l.brief.Unlock()
	l.frozen.Unlock()
}
