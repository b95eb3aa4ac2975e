package alert

import (
	"iter"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// windowOf returns the window of some latest counts. One that seems to begin in the future had a wrong time.
func (w *Watch) windowOf(c detector.Counts, began int64) usual.Window {
	return usual.Window{Counts: c, Time: min(max(began, w.Born), max(w.Now, w.Time))}
}

func (w *Watch) since(start usual.Mark) usual.Window {
	return w.windowOf(w.life().Minus(start.Counts), start.Time)
}

func (w *Watch) startOf(window usual.Window) usual.Mark { return window.Start(w.life()) }

// present returns the mark that follows the latest observation.
func (w *Watch) present() usual.Mark { return usual.Mark{Time: w.Now, Counts: w.life()} }

// windows yields the windows in which a shift or its end may show, if they begin after some lifetime observations.
func (w *Watch) windows(after uint64) iter.Seq[usual.Window] {
	return func(yield func(usual.Window) bool) {
		longest := w.life().Total - max(after, w.Restated.Total)
		for _, window := range w.landmarks() {
			if window.Total > 0 && window.Total <= longest && !yield(window) {
				return
			}
		}
		for window := range w.Usual.Windows(w.life()) {
			if window.Total > longest {
				return
			}
			if window.Total > 0 && !yield(window) {
				return
			}
		}
	}
}

// landmarks returns the windows that begin where something happened. Some may be empty.
func (w *Watch) landmarks() (windows [5]usual.Window) {
	windows[0] = w.since(w.From)
	// An old change may have been reported late, after a new shift had begun.
	windows[1] = w.windowOf(w.Detector.Window(), w.Restarted)
	if w.Usual.Timed() { // the paper's rule knows of no split before it is a change
		split := w.Detector.Status()
		windows[2] = w.windowOf(split.After, split.StartMark)
	}
	if w.Against != nil {
		windows[3] = w.since(w.Restated)
	}
	if w.Open != nil {
		windows[4] = w.since(w.Open.Noticed)
	}
	return windows
}
