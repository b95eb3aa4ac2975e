package tail

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"
	"time"
)

func TestFolderComesAndGoes(t *testing.T) {
	r := newRig(t, "logs/**/*.log").look()
	if r.Status().Problem == "" {
		t.Error("with no matching file, got no problem in the status, want one")
	}
	r.lines("logs/a/app.log", 10).expect().lines("logs/a/app.log", 5).move("logs", "old").lines("logs/a/app.log", 10).expect()
}

func TestWriterGoesOnAfterRename(t *testing.T) {
	for _, pattern := range []string{"app.log", "app.log*"} {
		newRig(t, pattern).lines("app.log", 10).expect().move("app.log", "app.log.1").lines("app.log", 10).
			after(8*time.Second).lines("app.log.1", 10).expect()
	}
}

func TestDeletedFileIsFinishedAndClosed(t *testing.T) {
	r := newRig(t, "app.log").lines("app.log", 10).expect().lines("app.log", 10).remove("app.log").expect()
	files := r.after(settleTime).Status().Files
	if len(files) != 0 {
		t.Errorf("after the file was deleted and quiet, got the open files %v, want none", files)
	}
}

func TestStartAtEnd(t *testing.T) {
	r := newRig(t, "*.log*")
	r.cfg.FromEnd = true
	r.lines("app.log.1", 10).compress("app.log.1", "app.log.1.gz").lines("app.log", 100_000).lose(100_010).add("app.log", "half").look()
	r.want = append(r.want, "half whole")
	r.add("app.log", " whole\n").lines("elsewhere", 100).move("elsewhere", "new.log").expect()
	r.restart().lines("third.log", 5).expect()
}

func TestRotatedAndCompressedWhileDown(t *testing.T) {
	newRig(t, "app.log*").lines("app.log", 100).expect().restart().
		lines("app.log", 20_000).compress("app.log", "app.log.10.gz").
		lines("app.log", 30).compress("app.log", "app.log.2.gz").
		lines("app.log.1", 40).lines("app.log", 50).expect().restart().after(time.Hour).expect()
}

func TestRenamedOutOfThePathsWhileDown(t *testing.T) {
	newRig(t, "app.log").lines("app.log", 100).expect().restart().lines("app.log", 20).move("app.log", "app.log.1").lines("app.log", 30).expect()
}

func TestCompressedWhileWatching(t *testing.T) {
	for _, pause := range []time.Duration{0, time.Hour} {
		r := newRig(t, "app.log", "app.log.*.gz").lines("app.log", 5000).expect().move("app.log", "app.log.1").lines("app.log", 5).after(pause)
		packed := r.packed("app.log.1")
		r.add("app.log.1.gz", packed[:len(packed)/2]).expect().add("app.log.1.gz", packed[len(packed)/2:]).expect().after(settleTime).expect()
		r.remove("app.log.1").after(time.Hour).expect().restart().after(time.Hour).expect()
	}
}

func TestRestartInsideAGzipFile(t *testing.T) {
	r := newRig(t, "*.gz").lines("app.log", 20_000).compress("app.log", "app.log.1.gz")
	r.step(t.Context(), r.now, true, r)
	r.restart().expect()
}

func TestBusyFileStarvesNoOther(t *testing.T) {
	r := newRig(t, "*.log").lines("busy.log", 100_000).add("quiet.log", "here\n")
	r.step(t.Context(), r.now, true, r)
	if !slices.Contains(r.got, "here") || r.Status().Lag < 1<<20 {
		t.Errorf("one step gave %d lines and left a lag of %d; want the quiet file's line, and 1 MiB or more of the busy file left", len(r.got), r.Status().Lag)
	}
}

func TestRefusedBatchIsOfferedAgain(t *testing.T) {
	r := newRig(t, "app.log")
	r.refuse = true
	for range 3 {
		r.lines("app.log", 10).look().remove("app.log").after(time.Hour)
	}
	r.refuse = false
	r.expect()
}

// Whatever logrotate does and whenever the tailer looks or restarts, a glob
// that covers the rotated names gets every line once and in order. With lines
// that are all equal the count must still be right, if no truncation goes unseen.
func TestAnyOrderOfRotationsAndRestarts(t *testing.T) {
	for seed := range uint64(200) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			r, random := newRig(t, "app.log*").add("app.log", ""), rand.New(rand.NewPCG(seed, 0))
			r.equal = seed%3 == 0
			expect := func() {
				if r.equal {
					r.after(settleTime)
				}
				r.expect()
			}
			for rotated, step := 0, 0; step < 40; step++ {
				switch random.IntN(8) {
				case 0:
					r.shift(rotated).move("app.log", "app.log.1").add("app.log", "")
					rotated++
				case 1:
					r.shift(rotated).copy("app.log", "app.log.1")
					if random.IntN(2) == 0 && !r.equal {
						r.look()
					}
					r.empty()
					if r.equal {
						r.look()
					}
					rotated++
				case 2:
					r.restart()
				case 3:
					r.after(time.Duration(random.IntN(100)) * time.Second)
					expect()
				default:
					r.lines("app.log", 1+random.IntN(1<<random.IntN(9)))
				}
			}
			expect()
		})
	}
}

// shift makes room for app.log.1, and compresses the file that had that name.
func (r *rig) shift(rotated int) *rig {
	for n := rotated; n > 1; n-- {
		r.check(os.Rename(r.path(fmt.Sprintf("app.log.%d.gz", n)), r.path(fmt.Sprintf("app.log.%d.gz", n+1))))
	}
	if rotated > 0 {
		r.compress("app.log.1", "app.log.2.gz")
	}
	return r
}
