package tail

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"os"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record/timestamp"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
	"github.com/driftcar/driftcar/sidecar/internal/source/tables"
	"github.com/driftcar/driftcar/sidecar/internal/state"
	"github.com/driftcar/driftcar/sidecar/internal/text"
	"github.com/driftcar/driftcar/sidecar/internal/throttle"
)

const (
	// pollInterval is how often the paths are searched without being woken.
	pollInterval = time.Second
	// settleTime is how long a rotated file must be quiet before its writer is taken
	// to be done: an unfinished last line then counts, and a deleted file is closed.
	settleTime = 5 * time.Second
	// lingerTime is how long a quiet file stays open after it was renamed out of the
	// paths. Its writer goes on using it until it is told to reopen its log.
	lingerTime = time.Minute
)

// Config says which files to follow.
type Config struct {
	Paths, Exclude []string
	// FromEnd skips what the files hold at the very first start.
	FromEnd bool
	lines.Options
	// Time and Clock read the records' times, as the pipeline does. Time may be nil.
	Time  *expr.Expr
	Clock timestamp.Reader
}

// Open implements [source.Spec].
func (c *Config) Open(space state.Space, log *slog.Logger) (source.Source, error) {
	l, err := loadLedger(space)
	if err != nil {
		return nil, err
	}
	// Without O_NONBLOCK, a pipe that has just taken a file's name would wait for a writer.
	open := func(path string) (handle, error) { return os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0) }
	return &Tailer{
		fileSystem: fileSystem{open: open, stat: os.Stat, pool: processPool()},
		cfg:        *c, log: log, ledger: l, maxFiles: maxFiles(), catalog: tables.Catalog{Following: true},
		changes: newChangeSet(), movedLogs: map[string]bool{}, lostFamilies: map[string]bool{},
	}, nil
}

// Traits implements [source.Spec].
func (c *Config) Traits() source.Traits { return source.Traits{Follows: true, Rereadable: !c.FromEnd} }

// Patterns implements [source.FileSpec].
func (c *Config) Patterns() []string { return c.Paths }

// A Tailer is a [source.Source] of files.
type Tailer struct {
	fileSystem
	cfg     Config
	log     *slog.Logger
	waker   *waker
	ledger  *ledger
	backlog backlog
	catalog tables.Catalog

	files      []*file   // being read; within a log, oldest first
	pending    []*file   // open, but empty, or perhaps a copy of one being read
	listed     []string  // what the paths led to in the latest look, sorted
	cutLines   []cutLine // unfinished last lines of truncated files
	maxFiles   int
	overLimit  bool      // more than maxFiles were listed, so none is opened
	changes    changeSet // what the latest look found changed
	searchedAt time.Time // zero until the first search in this process
	recheck    bool      // a read found something that calls for a new search
	// movedLogs holds the logs in which a file without a descriptor has moved since the latest look.
	movedLogs map[string]bool
	// lostFamilies names the files that were lost track of. One may have been deleted by its compressor.
	lostFamilies map[string]bool

	wanted    source.Want
	decoder   *lines.Decoder
	unpackers []*packedReader // those that were read lately, oldest first
	warn      throttle.Problems
	health    source.Status // the problem and the counts, until they are published

	warnedOfHidden bool
	recognised     int // formats of files

	mu     sync.Mutex
	status source.Status
}

// Run implements [source.Source].
func (t *Tailer) Run(ctx context.Context, want source.Want, sink source.Sink) {
	t.wanted = want
	for _, f := range t.files {
		if f.table() != nil {
			f.packed.release() // other columns may be wanted now
		}
	}
	t.decoder = lines.NewDecoder(t.cfg.Options, want)
	t.waker = startWaker(t.log, t.pool)
	defer t.waker.stop()
	t.waker.moved.Store(true) // nothing has watched the names until now
	for ctx.Err() == nil {
		now := time.Now()
		search := t.waker.moved.Swap(false) || now.Sub(t.searchedAt) >= pollInterval
		more := t.step(ctx, now, search, sink)
		if more {
			continue
		}
		select {
		case <-ctx.Done():
		case <-time.After(pollInterval - time.Since(t.searchedAt)):
		case <-t.waker.wake:
		}
	}
}

// step looks at the files once, and reads from the logs that the sink
// wants. It reports whether there may be more to do right away.
func (t *Tailer) step(ctx context.Context, now time.Time, search bool, sink source.Sink) (more bool) {
	defer t.publish()
	first := t.searchedAt.IsZero()
	search = search || first || !t.changes.empty()
	if !search { // a search refreshes the files itself
		search = t.refresh(now)
	}
	if search {
		t.search(now)
		t.publish() // reading many files takes long, and their lag must show meanwhile
	}
	t.noteBacklog(now, first)
	logs := t.openLogs()
	behind := logsBehind(logs)
	sink.Behind(behind)
	if first {
		// The first positions are saved at once. Otherwise a crash would make the
		// next start look for the end of the files again, and skip lines.
		err := sink.Take(ctx, source.Batch{Commit: t.ledger.commit, Urgent: true})
		if err != nil {
			return false
		}
	}
	err := t.flushCutLines(ctx, sink)
	if err != nil {
		return false
	}
	reads, err := t.readLogs(ctx, now, logs, len(behind), sink)
	if err != nil {
		return false
	}
	t.closeFinished(now)
	behind = logsBehind(logs)
	sink.Behind(behind)
	// The sink only refuses an empty batch when it is stopping, and the
	// ledger's changes then wait for the next one.
	report := source.Batch{Commit: t.ledger.commit, CaughtUp: t.caughtUp()}
	if len(behind) == 0 {
		report.ReadUpTo = t.readUpTo(now)
	}
	err = sink.Take(ctx, report)
	if reads > 0 || t.recheck {
		return true
	}
	// A wanted log that was not read is waiting for a search, which the next step makes.
	return err == nil && slices.ContainsFunc(behind, sink.Wants)
}

// closeFinished closes the files that have nothing more to give.
func (t *Tailer) closeFinished(now time.Time) {
	t.files = slices.DeleteFunc(t.files, func(f *file) bool {
		if f.handle != nil && f.finished(now) {
			if f.deleted() {
				f.Inode = 0 // the inode will be reused
				f.Deleted = true
			}
			t.retire(f, now)
		}
		return f.handle == nil
	})
}

// retire closes a file but remembers its position, in case its content turns up again.
func (t *Tailer) retire(f *file, now time.Time) {
	f.close()
	t.ledger.retire(f.position, now)
}

// reportError counts and logs a failure to open or read a file.
func (t *Tailer) reportError(now time.Time, path string, err error) {
	if errors.Is(err, errMoved) { // that is no failure, and the next search finds the file
		t.recheck = true
		t.noteVanished(path)
		return
	}
	t.reportProblem(now, err, "path", path)
}

// reportProblem counts a problem, shows it in the status, and logs it with the given attributes.
func (t *Tailer) reportProblem(now time.Time, err error, attributes ...any) {
	t.health.Errors++
	t.health.Problem, t.health.Cause = err.Error(), cmp.Or(text.FixedPart(err), "a file cannot be read")
	if t.warn.Open(now, t.health.Problem) {
		t.log.Warn("Cannot read a file; will keep trying", append(attributes, "err", err)...)
	}
}

// publish copies the state to where Status can read it from another goroutine.
func (t *Tailer) publish() {
	t.mu.Lock()
	defer t.mu.Unlock()
	files := make([]source.File, 0, len(t.files)+len(t.pending)) // the earlier ones may still be in use
	t.status = t.health
	for _, f := range t.files {
		files = append(files, source.File{Path: f.Path, Format: f.Lines.Format(), Offset: f.Offset, Size: f.size})
		t.status.Lag += max(0, f.size-f.examined)
	}
	for _, f := range t.pending {
		files = append(files, source.File{Path: f.path, Format: t.cfg.Format, Size: f.size})
	}
	t.status.Files = files
	t.status.Position = t.fingerprint()
}

// fingerprint sums up how far each content has been read, whatever its name, order or packing.
func (t *Tailer) fingerprint() uint64 {
	if len(t.cutLines) > 0 { // no position tells of those
		return 0
	}
	sum := uint64(1)
	for _, f := range t.files {
		if f.Offset > 0 {
			sum += f.Head + f.Tail + uint64(f.Offset)
		}
	}
	return sum
}

// Status implements [source.Source].
func (t *Tailer) Status() source.Status {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.status
}

// Close implements [source.Source].
func (t *Tailer) Close() {
	for _, f := range slices.Concat(t.files, t.pending) {
		f.close()
	}
}
