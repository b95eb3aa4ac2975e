package tail

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// A rig steps a tailer over real files on a clock of its own, so the tailer
// only looks when a test says so.
type rig struct {
	*Tailer
	t     testing.TB
	dir   string
	space state.Space
	now   time.Time
	logs  bytes.Buffer
	field *record.Field // what is collected from each record

	got, want   []string
	written     int
	refuse      bool
	descriptors int  // the size of a pool of its own, if not 0
	equal       bool // all lines have the same number
}

func newRig(t testing.TB, patterns ...string) *rig {
	r := &rig{t: t, dir: t.TempDir(), space: state.Memory().Space("s"), now: time.Now(), field: record.NewField(record.LineField)}
	r.Tailer = &Tailer{cfg: Config{Options: lines.Options{Format: record.Auto}}}
	for _, p := range patterns {
		r.cfg.Paths = append(r.cfg.Paths, r.path(p))
	}
	t.Cleanup(func() {
		r.Close()
		*r = rig{} // a finished subtest keeps this function, and thousands of seeds would fill the memory
	})
	return r.restart()
}

// restart leaves only what was committed.
func (r *rig) restart() *rig {
	r.Close()
	opened, err := r.cfg.Open(r.space, slog.New(slog.NewTextHandler(&r.logs, nil)))
	r.check(err)
	r.Tailer = opened.(*Tailer)
	if r.descriptors > 0 {
		r.pool = newPool(r.descriptors)
	}
	r.decoder = lines.NewDecoder(r.cfg.Options, source.Want{Fields: []*record.Field{r.field}})
	return r
}

// limit restarts the tailer with only so many descriptors.
func (r *rig) limit(descriptors int) *rig {
	r.descriptors = descriptors
	return r.restart()
}

func (*rig) Behind([]string)   {}
func (*rig) Ended(string)      {}
func (*rig) Awaited() string   { return "" }
func (*rig) Wants(string) bool { return true }

func (r *rig) Take(_ context.Context, b source.Batch) error {
	if r.refuse && len(b.Records) > 0 {
		return os.ErrDeadlineExceeded
	}
	var rec record.Record
	for i := range b.Records {
		rec.Reset(&b.Records[i])
		switch {
		case rec.Reason != "":
			r.got = append(r.got, string(rec.Reason))
		case rec.Layout.Format == record.Table:
			r.got = append(r.got, rec.Shown())
		default:
			r.got = append(r.got, strings.Clone(rec.Get(r.field).Text))
		}
	}
	b.Commit()
	return nil
}

// look lets the tailer do all that it can.
func (r *rig) look() *rig {
	for r.step(r.t.Context(), r.now, true, r) {
		continue
	}
	return r
}

// after looks, lets time pass, and looks again.
func (r *rig) after(d time.Duration) *rig {
	r.look()
	r.now = r.now.Add(d + time.Second)
	return r.look()
}

// expect checks that exactly the numbered lines, or else the given ones, have come in order.
func (r *rig) expect(lines ...string) *rig {
	r.t.Helper()
	r.look()
	if lines == nil {
		lines = r.want
	}
	r.compare(r.got, lines)
	return r
}

// compare fails the test at the first line that differs.
func (r *rig) compare(got, want []string) {
	r.t.Helper()
	if !slices.Equal(got, want) {
		at := 0
		for at < min(len(got), len(want)) && got[at] == want[at] {
			at++
		}
		r.t.Fatalf("got %d lines, want %d; from line %d: got %.40q, want %.40q\n%s", len(got), len(want), at+1,
			got[at:min(at+3, len(got))], want[at:min(at+3, len(want))], &r.logs)
	}
}

func (r *rig) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

func (r *rig) path(name string) string { return filepath.Join(r.dir, name) }

func (r *rig) add(name, text string) *rig {
	r.check(os.MkdirAll(filepath.Dir(r.path(name)), 0o755))
	f, err := os.OpenFile(r.path(name), os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
	r.check(err)
	_, err = f.WriteString(text)
	r.check(err)
	r.check(f.Close())
	r.check(os.Chtimes(r.path(name), r.now, r.now))
	return r
}

// numbered returns n more lines of 20 bytes, and expects them.
func (r *rig) numbered(n int) string {
	var text strings.Builder
	for range n {
		if !r.equal {
			r.written++
		}
		r.want = append(r.want, fmt.Sprintf("line %014d", r.written))
		text.WriteString(r.want[len(r.want)-1] + "\n")
	}
	return text.String()
}

func (r *rig) lines(name string, n int) *rig { return r.add(name, r.numbered(n)) }

func (r *rig) banner(name string) *rig {
	r.want = append(r.want, strings.Repeat("=", 2048))
	return r.add(name, r.want[len(r.want)-1]+"\n")
}

// lose takes back the expectation of the latest n lines.
func (r *rig) lose(n int) *rig {
	r.want = r.want[:len(r.want)-n]
	return r
}

func (r *rig) move(from, to string) *rig {
	r.check(os.Rename(r.path(from), r.path(to)))
	return r
}

func (r *rig) remove(name string) *rig {
	r.check(os.RemoveAll(r.path(name)))
	return r
}

func (r *rig) empty() *rig {
	r.check(os.Truncate(r.path("app.log"), 0))
	return r
}

func (r *rig) content(name string) string {
	text, err := os.ReadFile(r.path(name))
	r.check(err)
	return string(text)
}

func (r *rig) copy(from, to string) *rig { return r.add(to, r.content(from)) }

func (r *rig) packed(name string) string {
	var buf bytes.Buffer
	w := gzip.NewWriter(&buf)
	_, err := w.Write([]byte(r.content(name)))
	r.check(err)
	r.check(w.Close())
	return buf.String()
}

func (r *rig) compress(from, to string) *rig { return r.add(to, r.packed(from)).remove(from) }

func (r *rig) link(target, name string) *rig {
	r.check(os.Symlink(r.path(target), r.path("new-link")))
	return r.move("new-link", name)
}
