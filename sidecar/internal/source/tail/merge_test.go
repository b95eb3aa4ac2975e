package tail

import (
	"context"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// A merger is a sink that merges the streams by their lines' numbers, as the
// pipeline does by time. It wants only the streams of which it has nothing.
type merger struct {
	*rig
	behind []string
	queues map[string][]string

	merged   []string
	byStream map[string][]string // by the stream's base name, as delivered
	mostHeld int
}

func newMerger(r *rig) *merger {
	return &merger{rig: r, queues: map[string][]string{}, byStream: map[string][]string{}}
}

func (m *merger) Wants(stream string) bool { return len(m.queues[stream]) == 0 }

func (m *merger) Behind(streams []string) {
	m.behind = slices.Clone(streams)
	m.release()
}

func (m *merger) Ended(stream string) {
	m.Behind(slices.DeleteFunc(m.behind, func(name string) bool { return name == stream }))
}

func (m *merger) Awaited() string {
	if i := slices.IndexFunc(m.behind, m.Wants); i >= 0 {
		return m.behind[i]
	}
	return ""
}

func (m *merger) Take(ctx context.Context, b source.Batch) error {
	m.got = nil
	if err := m.rig.Take(ctx, b); err != nil || len(m.got) == 0 {
		return err
	}
	name := filepath.Base(b.Stream)
	m.byStream[name] = append(m.byStream[name], m.got...)
	m.queues[b.Stream] = append(m.queues[b.Stream], m.got...)
	held := 0
	for _, queue := range m.queues {
		held += len(queue)
	}
	m.mostHeld = max(m.mostHeld, held)
	m.release()
	return nil
}

// release passes on the lowest line for as long as no stream that is behind could have a lower one.
func (m *merger) release() {
	for !slices.ContainsFunc(m.behind, m.Wants) {
		first := ""
		for stream, queue := range m.queues {
			if len(queue) > 0 && (first == "" || queue[0] < m.queues[first][0]) {
				first = stream
			}
		}
		if first == "" {
			return
		}
		m.merged = append(m.merged, m.queues[first][0])
		m.queues[first] = m.queues[first][1:]
	}
}

// drain steps the tailer until it would sleep, and returns the number of steps.
func (m *merger) drain() int {
	m.t.Helper()
	const spinning = 10_000 // far more steps than any test has chunks
	steps := 1
	for m.step(m.t.Context(), m.now, true, m) {
		steps++
		if steps == spinning {
			m.t.Fatalf("after %d steps the tailer has more to do, want it to sleep; behind: %v", steps, m.behind)
		}
	}
	if len(m.behind) > 0 {
		m.t.Fatalf("the tailer sleeps with %v behind, want none", m.behind)
	}
	return steps
}

// expectMerged checks that all numbered lines have come out of the merge in order.
func (m *merger) expectMerged() {
	m.t.Helper()
	m.drain()
	m.compare(m.merged, m.want)
}

func (m *merger) expectStreams(want ...string) {
	m.t.Helper()
	m.expectMerged()
	if got := slices.Sorted(maps.Keys(m.byStream)); !slices.Equal(got, want) {
		m.t.Errorf("got batches of the streams %v, want %v", got, want)
	}
}

// interleave writes n lines to each file, in turns of a few lines.
func (r *rig) interleave(n int, names ...string) *rig {
	const turn = 5
	texts := make([]strings.Builder, len(names))
	for range n / turn {
		for i := range names {
			texts[i].WriteString(r.numbered(turn))
		}
	}
	for i, name := range names {
		r.add(name, texts[i].String())
	}
	return r
}

func TestBacklogsAreMerged(t *testing.T) {
	r := newRig(t, "pod-*").interleave(5000, "pod-1.log.1", "pod-2.log", "pod-3.log").compress("pod-1.log.1", "pod-1.log.1.gz")
	m := newMerger(r.interleave(5000, "pod-1.log", "pod-2.log"))
	m.expectMerged()
	r.restart().interleave(5000, "pod-1.log", "pod-2.log", "pod-3.log").move("pod-2.log", "pod-2.log.1").interleave(5000, "pod-2.log", "pod-3.log")
	m.expectStreams("pod-1.log", "pod-2.log", "pod-3.log")
}

func TestManyLogsAreReadInSmallChunksAndFewSteps(t *testing.T) {
	const logs, chunks, linesPerChunk = 20, 4, minChunk / 20
	var names []string
	for i := range logs {
		names = append(names, fmt.Sprintf("pod-%d.log", i))
	}
	r := newRig(t, "pod-*")
	r.decoder.Chunk = logs * minChunk // so that the share of each log is the smallest chunk
	for range chunks {                // one log after another, so that the sink wants one at a time
		for _, name := range names {
			r.lines(name, linesPerChunk)
		}
	}
	m := newMerger(r)
	if steps := m.drain(); steps > 2*chunks {
		t.Errorf("reading %d chunks of each log took %d steps, want at most %d", chunks, steps, 2*chunks)
	}
	if m.mostHeld > logs*linesPerChunk {
		t.Errorf("the sink held %d lines, want at most %d", m.mostHeld, logs*linesPerChunk)
	}
	m.expectMerged()
}

// A badSectorFile cannot be read beyond its head.
type badSectorFile struct{ *os.File }

func (f badSectorFile) ReadAt(p []byte, offset int64) (int, error) {
	if filepath.Base(f.Name()) == "bad.log" && len(p) > markSize {
		return 0, syscall.EIO
	}
	return f.File.ReadAt(p, offset)
}

func TestQuietAndBrokenFilesHoldUpNoOthers(t *testing.T) {
	r := newRig(t, "*.log*").add("half.log", "no newline").add("empty.log", "").add("bad.log", "lost\n").add("locked.log", "lost\n")
	r.interleave(20_000, "a.log", "b.log").copy("a.log", "a.log.bak")
	r.open = func(path string) (handle, error) {
		if filepath.Base(path) == "locked.log" {
			return nil, fs.ErrPermission
		}
		f, err := os.Open(path)
		return badSectorFile{f}, err
	}
	newMerger(r).expectStreams("a.log", "b.log")
}

func TestRenamedFileStaysInItsLog(t *testing.T) {
	for _, name := range []string{"app-1.log", "app.log.1", "previous.log"} {
		r := newRig(t, "*").lines("app.log", 10)
		m := newMerger(r)
		m.expectMerged()
		r.move("app.log", name).lines(name, 10)
		m.expectMerged()
		r.restart().lines(name, 10)
		m.expectMerged()
		r.now = r.now.Add(time.Second)
		r.restart().lines(name, 10).now = r.now.Add(time.Second)
		r.lines("app.log", 10)
		m.expectStreams("app.log")
	}
}

func TestUnseenFileJoinsALogWhoseLiveNameIsAbsent(t *testing.T) {
	r := newRig(t, "*").lines("app.log", 10)
	m := newMerger(r)
	m.expectMerged()
	r.restart().move("app.log", "app-2.log").lines("app-1.log", 10)
	m.expectStreams("app.log")
}

func TestReplicaStaysALogOfItsOwn(t *testing.T) {
	r := newRig(t, "*").lines("pod-1.log", 10)
	m := newMerger(r)
	m.expectMerged()
	r.restart().lines("pod.log", 10).move("pod-1.log", "pod-1.log.1").lines("pod-1.log", 10)
	m.expectStreams("pod-1.log", "pod.log")
	m.compare(m.byStream["pod.log"], r.want[10:20])
}
