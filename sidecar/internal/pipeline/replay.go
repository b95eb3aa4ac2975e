package pipeline

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"os"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
	"github.com/driftcar/driftcar/sidecar/internal/source/replay"
)

// Replay describes a reading of some files. It sends nothing and keeps no state.
//
// Two things are known only as the files are read: whether they need sorting, and whether there
// is an alert, for whose segments all of a table's columns are needed. To find out beforehand
// would slow down every scan. So a replay holds its events back, and starts again if it finds either.
type Replay struct {
	// Following, if set, is called before events are shown because the input has paused.
	Following func()

	// Files holds each source's files, by its name.
	Files map[string][]string
	Stdin io.Reader
	Log   *slog.Logger

	// These are optional.
	Progress io.Writer // is written the bytes as they are read
	Event    func(*alert.Event)
	// With Trace or Limit, the files are read one after another, as they are.
	Trace func(Trace)
	Limit uint64 // of records from each source
}

// A plan is what the earlier passes of a replay have found to be needed.
type plan struct {
	allColumns bool
	// unsorted has an entry for each source that must be sorted: which of its streams run newest first.
	unsorted map[string]map[string]bool
}

// errStartAgain ends a pass that has added to the plan.
var errStartAgain = errors.New("the files must be read again")

// Run replays the files, and returns the pipeline for a look at the result.
func (r *Replay) Run(ctx context.Context, cfg *config.Config) (*Pipeline, error) {
	events := &heldEvents{show: r.Event, following: r.Following}
	defer events.release()
	inputs := replay.NewInputs(r.Stdin, events.inputPaused)
	defer inputs.Close()
	layouts := new(segment.Layouts)
	for _, m := range cfg.Metrics {
		m.Explain.Layouts = layouts
	}
	needed := &plan{allColumns: r.Trace != nil || r.Size() < 0, unsorted: map[string]map[string]bool{}}
	for {
		next := &pass{Replay: r, plan: needed, inputs: inputs, events: events}
		p, err := next.run(ctx, cfg)
		if !errors.Is(err, errStartAgain) {
			return p, err
		}
		inputs.Rewind()
	}
}

// Size returns the bytes in all files, or -1 if one is a pipe, whose pauses would have events shown early.
func (r *Replay) Size() (total int64) {
	for _, paths := range r.Files {
		for _, path := range paths {
			info, err := os.Stat(path)
			if err != nil || !info.Mode().IsRegular() || path == replay.Stdin {
				return -1
			}
			total += info.Size()
		}
	}
	return total
}
