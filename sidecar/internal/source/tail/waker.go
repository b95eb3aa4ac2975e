package tail

import (
	"errors"
	"io/fs"
	"log/slog"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/fsnotify/fsnotify"
)

// A busy writer causes an event for each line, and taking them one by one would
// cost more than the lines do. While the waker rests, the kernel merges them.
const (
	drainTime = 2 * time.Millisecond  // long enough to empty the queue of events
	restTime  = 20 * time.Millisecond // at most 50 wakes a second, and no delay that matters
)

// A waker cuts the wait for the next poll short. No line is lost if it fails.
type waker struct {
	wake  chan struct{}
	moved atomic.Bool // names have changed, not only contents

	watcher *fsnotify.Watcher // nil if there is none to be had
	pool    *pool
	log     *slog.Logger
	warned  sync.Once
	done    sync.WaitGroup
	targets map[string]string // each path's folder, with links followed
}

func startWaker(log *slog.Logger, pool *pool) *waker {
	w := &waker{wake: make(chan struct{}, 1), log: log, pool: pool}
	if !pool.addWatcher() {
		log.Warn("No descriptor can be spared for file system events, so lines may be read up to a second late; none are lost. Raise ulimit -n")
		return w
	}
	watcher, err := fsnotify.NewWatcher()
	if err != nil {
		pool.removeWatcher()
		w.warn(err)
		return w
	}
	w.watcher = watcher
	w.done.Go(func() {
		for w.listen() {
			time.Sleep(restTime)
		}
	})
	return w
}

func (w *waker) warn(err error) {
	w.warned.Do(func() {
		w.log.Warn("File system events are failing, so lines may be read up to a second late; none are lost. On Linux, raise the fs.inotify limits", "err", err)
	})
}

// listen takes one burst of events, and reports whether the watcher is still open.
func (w *waker) listen() bool {
	var enough <-chan time.Time
	for {
		select {
		case event, open := <-w.watcher.Events:
			if !open {
				return false
			}
			if event.Has(fsnotify.Create | fsnotify.Rename | fsnotify.Remove) {
				w.moved.Store(true)
			}
		case err, open := <-w.watcher.Errors:
			if !open {
				return false
			}
			w.warn(err)
			w.moved.Store(true)
		case <-enough:
			select {
			case w.wake <- struct{}{}:
			default:
			}
			return true
		}
		if enough == nil {
			enough = time.After(drainTime)
		}
	}
}

// watch follows the folders in which the patterns start and the files are. A
// watch on a file would be lost when it is replaced.
func (w *waker) watch(patterns, paths []string) {
	if w == nil || w.watcher == nil {
		return
	}
	dirs, targets := map[string]bool{}, map[string]string{}
	for _, pattern := range patterns {
		base, _ := doublestar.SplitPattern(filepath.ToSlash(pattern))
		dirs[filepath.FromSlash(base)] = true
	}
	for _, path := range paths {
		target, ok := w.targets[path]
		if !ok {
			// Writes to a link's target cause no event in the link's folder.
			resolved, _ := filepath.EvalSymlinks(path)
			target = filepath.Dir(resolved)
		}
		targets[path] = target
		dirs[target] = true
		dirs[filepath.Dir(path)] = true
	}
	w.targets = targets
	for _, dir := range w.watcher.WatchList() {
		if !dirs[dir] {
			_ = w.watcher.Remove(dir) // it may have ended by itself
		}
		delete(dirs, dir)
	}
	for dir := range dirs {
		if err := w.watcher.Add(dir); err != nil && !errors.Is(err, fs.ErrNotExist) {
			w.warn(err)
		}
	}
}

func (w *waker) stop() {
	if w.watcher != nil {
		_ = w.watcher.Close()
		w.done.Wait()
		w.pool.removeWatcher()
	}
}
