package tail

import (
	"os"
	"sync"
	"testing"
	"time"
)

func TestRotatedIntoAnotherFolder(t *testing.T) {
	for _, n := range []int{3, 200} {
		newRig(t, "app.log", "old/*.gz").lines("app.log", n).expect().lines("app.log", 5).compress("app.log", "old/app-2026-01-31.log.gz").
			lines("app.log", 5).after(time.Hour).expect()
		newRig(t, "app.log", "old/*").lines("app.log", n).expect().copy("app.log", "old/app.log.1").after(time.Hour).
			empty().lines("app.log", 10).after(time.Hour).expect()
	}
}

func TestUnpackedByHand(t *testing.T) {
	r := newRig(t, "app.log*").lines("app.log.1", 200)
	text := r.content("app.log.1")
	r.compress("app.log.1", "app.log.1.gz").lines("app.log", 10).expect().
		add("app.log.1", text).after(time.Hour).remove("app.log.1.gz").after(time.Hour).expect().restart().expect()
}

func TestBackupBesideTheLog(t *testing.T) {
	newRig(t, "app.log*").lines("app.log", 200).expect().copy("app.log", "app.log.bak").lines("app.log", 10).expect().
		move("app.log", "app.log.1").lines("app.log", 10).after(time.Hour).expect().restart().after(time.Hour).expect().
		remove("app.log.1").after(time.Hour).after(time.Hour).expect()
}

func TestCopyOfLinesNotYetRead(t *testing.T) {
	r := newRig(t, "app.log*")
	r.refuse = true
	r.lines("app.log", 200).look().copy("app.log", "app.log.1").look().empty().look().refuse = false
	r.after(time.Hour).expect()
}

// A lateFile changes between being measured and being read.
type lateFile struct {
	*os.File
	change func()
}

func (f lateFile) ReadAt(p []byte, offset int64) (int, error) {
	f.change()
	return f.File.ReadAt(p, offset)
}

// beforeFirstRead has change called once, just before any file that is yet to be opened is read.
func (r *rig) beforeFirstRead(change func()) *rig {
	change = sync.OnceFunc(change)
	r.open = func(path string) (handle, error) {
		f, err := os.Open(path)
		return lateFile{f, change}, err
	}
	return r
}

func TestCopyBeginsInMidSearch(t *testing.T) {
	r := newRig(t, "app.log*").lines("app.log", 200).expect().add("app.log.1", "")
	r.beforeFirstRead(func() { r.copy("app.log", "app.log.1") })
	r.expect().empty().lines("app.log", 5).after(time.Hour).expect()
}

func TestRotatedBetweenBeingFoundAndBeingRead(t *testing.T) {
	r := newRig(t, "app.log*").lines("app.log.2", 20_000).lines("app.log", 10)
	r.step(t.Context(), r.now, true, r)
	r.copy("app.log", "app.log.1").empty().lines("app.log", 20).expect()
}

func TestShortCopySeenOnlyOnceCompressed(t *testing.T) {
	newRig(t, "app.log", "*.gz").lines("app.log", 200).copy("app.log", "app.log.1").lines("app.log", 2).expect().
		empty().look().compress("app.log.1", "app.log.1.gz").after(time.Hour).expect()
}

func TestGzipFileChanges(t *testing.T) {
	r := newRig(t, "*.gz").lines("plain", 50_000)
	packed := r.packed("plain")
	r.add("a.gz", packed[:len(packed)/2]).after(time.Hour).add("a.gz", packed[len(packed)/2:]).after(settleTime).expect()
	r.remove("plain").lines("plain", 100).compress("plain", "a.gz").after(settleTime).expect() // a second member
	r.lines("plain", 50).move("a.gz", "app.log").empty().move("app.log", "a.gz").compress("plain", "a.gz").after(settleTime).expect()
}

func TestGzipFileTruncatedWhileBeingRead(t *testing.T) {
	r := newRig(t, "app.log").lines("plain", 50_000).compress("plain", "app.log")
	r.step(t.Context(), r.now, true, r)
	r.empty().after(time.Hour).expect(r.want[:len(r.got)]...)
}

func TestLiveFileWithADatedName(t *testing.T) {
	newRig(t, "app.log*").collecting("n").add("app.log.2026-01-31", `{"n":"hal`).after(time.Hour).add("app.log.2026-01-31", "f\"}\nn=last").expect("half").
		add("app.log.2026-02-01", "n=next\n").after(settleTime).expect("half", "next", "last")
}
