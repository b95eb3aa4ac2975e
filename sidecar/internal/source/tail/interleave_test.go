package tail

import (
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

var seeds = flag.Uint64("seeds", 40, "how many interleavings each test of rotation between any two calls tries")

// A writer logs and rotates, one system call at a time.
type writer struct {
	*rig
	random    *rand.Rand
	live      string // the name that it writes to
	logged    []string
	shifting  bool // app.log.1 and app.log.2.gz, and not dated names
	rotations int
	queue     []func()
}

func (w *writer) then(calls ...func()) { w.queue = append(w.queue, calls...) }

// pour writes a text in up to three calls, the first of which may only create the file.
func (w *writer) pour(name string, text func() string) {
	var rest string
	some := func() {
		cut := w.random.IntN(2) * w.random.IntN(len(rest)+1)
		w.add(name, rest[:cut])
		rest = rest[cut:]
	}
	w.then(func() { rest = text(); some() }, some, func() { w.add(name, rest) })
}

// plan queues some lines, and then a rotation.
func (w *writer) plan() {
	for range 1 + w.random.IntN(3) {
		w.pour(w.live, func() string {
			text := w.numbered(1 + w.random.IntN(1<<w.random.IntN(9)))
			w.logged = append(w.logged, strings.Split(strings.TrimSuffix(text, "\n"), "\n")...)
			return text
		})
	}
	name := w.live + fmt.Sprintf("-20260131-%04d", w.rotations)
	if w.shifting {
		name = w.live + ".1"
		for n := w.rotations; n > 1; n-- {
			w.then(func() { w.move(w.live+fmt.Sprintf(".%d.gz", n), w.live+fmt.Sprintf(".%d.gz", n+1)) })
		}
		if w.rotations > 0 {
			w.then(func() { w.move(w.live+".1", w.live+".2") })
			w.pour(w.live+".2.gz", func() string { return w.packed(w.live + ".2") })
			w.then(func() { w.remove(w.live + ".2") })
		}
	}
	w.rotations++
	if w.random.IntN(2) == 0 {
		w.then(func() { w.move(w.live, name) })
		return
	}
	w.pour(name, func() string { return w.content(w.live) })
	w.then(func() { w.check(os.Truncate(w.path(w.live), 0)) })
}

// act makes the writer's next call, if it has any left.
func (w *writer) act(rotations int) bool {
	if len(w.queue) == 0 && w.rotations < rotations {
		w.plan()
	}
	if len(w.queue) == 0 {
		return false
	}
	call := w.queue[0]
	w.queue = w.queue[1:]
	call()
	return true
}

// A racedFile lets something happen just before it is read or measured.
type racedFile struct {
	*os.File
	race func()
}

func (f racedFile) ReadAt(p []byte, offset int64) (int, error) {
	f.race()
	return f.File.ReadAt(p, offset)
}

func (f racedFile) Stat() (fs.FileInfo, error) {
	f.race()
	return f.File.Stat()
}

// racing has race called before each of the tailer's system calls, until a restart.
func (r *rig) racing(race func()) {
	r.stat = func(path string) (fs.FileInfo, error) {
		race()
		return os.Stat(path)
	}
	r.open = func(path string) (handle, error) {
		race()
		f, err := os.Open(path)
		return racedFile{f, race}, err
	}
}

// An original without a descriptor is never seen to be deleted, which otherwise shows that its archive is whole.
func TestArchiveOfALostFileIsReadBeforeYoungerFiles(t *testing.T) {
	r := newRig(t, "app.log*").limit(1).add("app.log", "").look().lines("app.log", 50).move("app.log", "app.log.1")
	archive := r.packed("app.log.1")
	r.add("app.log.1.gz", archive[:len(archive)/2]).add("app.log", "")
	r.refuse = true
	r.step(t.Context(), r.now, true, r)
	r.refuse = false
	r.add("app.log.1.gz", archive[len(archive)/2:]).remove("app.log.1")
	r.lines("app.log", 5).after(time.Hour).expect()
}

// The compressor finishes, and deletes the original, between the listing and the opening of that.
func TestArchiveOfAFileNeverOpenedIsReadBeforeYoungerFiles(t *testing.T) {
	r := newRig(t, "app.log*").lines("app.log.1", 50)
	archive := r.packed("app.log.1")
	r.add("app.log.1.gz", archive[:len(archive)/2]).lines("app.log", 5)
	r.stat = func(path string) (fs.FileInfo, error) {
		if path == r.path("app.log.1") {
			r.remove("app.log.1")
		}
		return os.Stat(path)
	}
	finished := false
	r.open = func(path string) (handle, error) {
		f, err := os.Open(path)
		return racedFile{f, func() {
			measured := func(f *file) bool { return f.packed != nil && f.packed.damage != nil }
			if !finished && slices.ContainsFunc(r.pending, measured) {
				finished = true
				r.add("app.log.1.gz", archive[len(archive)/2:])
			}
		}}, err
	}
	r.look().after(time.Hour).expect()
}

// A single line is too little to know an archive by, so its size on disk must be that of the whole.
func TestArchiveThatIsFinishedWhileItIsMeasured(t *testing.T) {
	r := newRig(t, "app.log*").lines("plain", 1)
	archive := r.packed("plain")
	r.add("app.log.1.gz", archive[:len(archive)-2])
	f := r.openFile(r.now, r.path("app.log.1.gz"), nil)
	r.add("app.log.1.gz", archive[len(archive)-2:])
	if ready, err := r.detectPacking(r.now, f); ready || err != nil {
		t.Errorf("an archive measured at %d of its %d bytes was ready (%v), want it to wait", f.packed.sizeOnDisk, len(archive), err)
	}
	r.after(time.Hour).expect().move("app.log.1.gz", "app.log.2.gz").restart().expect()
}

// The tailer may be held up at any point, and the writer does not wait for it.
func TestRotationBetweenAnyTwoCalls(t *testing.T) {
	for _, scheme := range []string{"dated", "numbered", "few descriptors"} {
		for seed := range *seeds {
			t.Run(fmt.Sprint(scheme, "/", seed), func(t *testing.T) {
				t.Parallel()
				random := rand.New(rand.NewPCG(seed, 0))
				r := newRig(t, "app.log*").add("app.log", "")
				w := &writer{rig: r, random: random, live: "app.log", shifting: scheme == "numbered"}
				if scheme == "few descriptors" {
					w.shifting = seed%2 == 0
					r.limit(1 + random.IntN(3))
				}
				odds, burst, busy := 1<<random.IntN(7), 1<<random.IntN(5), true
				race := func() {
					if random.IntN(odds) == 0 {
						for range 1 + random.IntN(burst) {
							busy = w.act(8)
						}
					}
				}
				for r.racing(race); busy; {
					r.refuse = random.IntN(8) == 0
					r.step(t.Context(), r.now, random.IntN(2) == 0, r)
					if random.IntN(8) == 0 {
						r.restart().racing(race)
					}
					if len(w.queue) == 0 { // between rotations
						r.now = r.now.Add(time.Duration(random.IntN(100)) * time.Second)
					}
					race()
				}
				r.refuse = false
				r.after(time.Hour).expect()
			})
		}
	}
}

// Each replica's lines must come once, in order and under its own stream, while
// the sink wants only some of the streams.
func TestSeveralLogsRotateBetweenAnyTwoCalls(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(seed, 1))
			r := newRig(t, "pod-*")
			if seed%2 == 1 {
				r.limit(2)
			}
			m := newMerger(r)
			var writers []*writer
			for i := range 2 + random.IntN(2) {
				w := &writer{rig: r, random: random, live: fmt.Sprintf("pod-%d.log", i+1), shifting: random.IntN(2) == 0}
				r.add(w.live, "")
				writers = append(writers, w)
			}
			busy := slices.Clone(writers)
			odds, burst := 1<<random.IntN(7), 1<<random.IntN(5)
			race := func() {
				if len(busy) == 0 || random.IntN(odds) != 0 {
					return
				}
				i, more := random.IntN(len(busy)), true
				for range 1 + random.IntN(burst) {
					more = busy[i].act(3)
				}
				if !more {
					busy = slices.Delete(busy, i, i+1)
				}
			}
			r.racing(race)
			for len(busy) > 0 {
				r.refuse = random.IntN(8) == 0
				r.step(t.Context(), r.now, random.IntN(2) == 0, m)
				if random.IntN(8) == 0 {
					r.restart().racing(race)
				}
				if !slices.ContainsFunc(writers, func(w *writer) bool { return len(w.queue) > 0 }) { // between rotations
					r.now = r.now.Add(time.Duration(random.IntN(100)) * time.Second)
				}
				race()
			}
			r.refuse = false
			m.drain()
			r.now = r.now.Add(time.Hour)
			m.drain()
			for _, w := range writers {
				r.compare(m.byStream[w.live], w.logged)
			}
			if len(m.merged) != len(r.want) {
				t.Errorf("got %d lines out of the merge, want %d", len(m.merged), len(r.want))
			}
		})
	}
}
