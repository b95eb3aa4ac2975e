package tail

import (
	"context"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"testing"

	"github.com/fsnotify/fsnotify"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// Permissions do not stop root, so the refusal is injected.
func TestUnreadableForAWhile(t *testing.T) {
	r := newRig(t, "app.log").lines("app.log", 10).expect().move("app.log", "old")
	open := r.open
	r.open = func(string) (handle, error) { return nil, fs.ErrPermission }
	s := r.lines("app.log", 10).after(settleTime).Status()
	if s.Problem == "" || s.Errors == 0 || strings.Count(r.logs.String(), "Cannot read") != 1 {
		t.Errorf("with an unreadable file, got the status %+v and the log %q; want a problem, an error and one warning", s, &r.logs)
	}
	r.open = open
	s = r.expect().Status()
	if s.Problem != "" {
		t.Errorf("once the file was readable, got the problem %q, want none", s.Problem)
	}
}

// A staleFile works until the server's generation changes, and then never again.
type staleFile struct {
	*os.File
	opened int
	server *int
}

func (f staleFile) ReadAt(p []byte, offset int64) (int, error) {
	if f.opened != *f.server {
		return 0, syscall.ESTALE
	}
	return f.File.ReadAt(p, offset)
}

func TestStaleHandle(t *testing.T) {
	r, generation, broken, opens := newRig(t, "app.log"), 0, 0, 0
	r.open = func(path string) (handle, error) {
		f, err := os.Open(path)
		opens++
		return staleFile{f, generation - broken, &generation}, err
	}
	r.lines("app.log", 100).expect().lines("app.log", 100)
	generation, broken = 1, 1
	r.look().look()
	if opens > 4 {
		t.Errorf("two looks at a stale file made it %d opens in all, want at most 4", opens)
	}
	broken = 0
	r.expect()
}

func TestPollingCarriesOnWithoutEvents(t *testing.T) {
	r := newRig(t, "app.log").lines("app.log", 1)
	ctx, cancel := context.WithCancel(t.Context())
	r.Run(ctx, source.Want{Fields: []*record.Field{r.field}}, takeFunc{r, func(ctx context.Context, b source.Batch) error {
		r.check(r.Take(ctx, b))
		switch {
		case len(b.Records) == 0:
		case len(r.got) == 1:
			r.waker.watcher.Errors <- fsnotify.ErrEventOverflow
			r.waker.watcher.Errors <- fsnotify.ErrEventOverflow
			r.check(r.waker.watcher.Close())
			r.move("app.log", "old").lines("app.log", 1)
		default:
			cancel()
		}
		return nil
	}})
	if n := strings.Count(r.expect().logs.String(), "events are failing"); n != 1 {
		t.Errorf("after two overflows of the event queue, got %d warnings, want 1", n)
	}
}

func TestOtherCompressionIsNamed(t *testing.T) {
	r := newRig(t, "app.log*").add("app.log.1.lz4", "\x04\x22\x4d\x18\nabc\n").lines("app.log", 1).expect()
	if !strings.Contains(r.Status().Problem, "lz4") {
		t.Errorf("with a lz4 file, got the problem %q, want one that names lz4", r.Status().Problem)
	}
}

func TestLagShowsWhileTheBacklogIsRead(t *testing.T) {
	r := newRig(t, "app.log*").lines("app.log.1", 100).lines("app.log", 100)
	var lags []int64
	r.step(t.Context(), r.now, true, takeFunc{r, func(ctx context.Context, b source.Batch) error {
		lags = append(lags, r.Status().Lag)
		return r.Take(ctx, b)
	}})
	after := r.expect().Status().Lag
	if lags[0] != 4000 || after != 0 {
		t.Errorf("got a lag of %d before the backlog was read and %d after, want 4000 and 0", lags[0], after)
	}
}

// A takeFunc is a rig whose batches go to a function.
type takeFunc struct {
	*rig
	take func(context.Context, source.Batch) error
}

func (f takeFunc) Take(ctx context.Context, b source.Batch) error { return f.take(ctx, b) }
