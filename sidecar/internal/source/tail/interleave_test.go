package tail

import (
	"flag"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"testing"
	"time"
)

var seeds = flag.Uint64("seeds", 40, "how many interleavings TestRotationBetweenAnyTwoCalls tries for each scheme")

// A writer logs and rotates, one system call at a time.
type writer struct {
	*rig
	random    *rand.Rand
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
		w.pour("app.log", func() string { return w.numbered(1 + w.random.IntN(1<<w.random.IntN(9))) })
	}
	name := fmt.Sprintf("app.log-20260131-%04d", w.rotations)
	if w.shifting {
		name = "app.log.1"
		for n := w.rotations; n > 1; n-- {
			w.then(func() { w.move(fmt.Sprintf("app.log.%d.gz", n), fmt.Sprintf("app.log.%d.gz", n+1)) })
		}
		if w.rotations > 0 {
			w.then(func() { w.move("app.log.1", "app.log.2") })
			w.pour("app.log.2.gz", func() string { return w.packed("app.log.2") })
			w.then(func() { w.remove("app.log.2") })
		}
	}
	if w.rotations++; w.random.IntN(2) == 0 {
		w.then(func() { w.move("app.log", name) })
		return
	}
	w.pour(name, func() string { return w.content("app.log") })
	w.then(func() { w.empty() })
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

// The tailer may be held up at any point, and the writer does not wait for it.
func TestRotationBetweenAnyTwoCalls(t *testing.T) {
	for _, scheme := range []string{"dated", "numbered"} {
		for seed := range *seeds {
			t.Run(fmt.Sprint(scheme, "/", seed), func(t *testing.T) {
				t.Parallel()
				random := rand.New(rand.NewPCG(seed, 0))
				r := newRig(t, "app.log*").add("app.log", "")
				w := &writer{rig: r, random: random, shifting: scheme == "numbered"}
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
					if r.step(t.Context(), r.now, random.IntN(2) == 0, r); random.IntN(8) == 0 {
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
