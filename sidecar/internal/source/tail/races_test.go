package tail

import (
	"fmt"
	"io/fs"
	"os"
	"sync"
	"testing"
	"time"
)

func TestRenamedDuringTheFirstSearch(t *testing.T) {
	r := newRig(t, "app.log*").lines("app.log", 100).expect()
	r.copy("app.log", "app.log-20260130").empty().lines("app.log", 100).restart()
	open := r.open
	r.open = func(path string) (handle, error) {
		r.open = open
		r.move("app.log", "app.log-20260131").lines("app.log", 100)
		return open(path)
	}
	r.expect()
}

func TestCopiedAndTruncatedAfterTheSearch(t *testing.T) {
	r := newRig(t, "app.log*").lines("app.log", 100)
	rotate := sync.OnceFunc(func() { r.copy("app.log", "app.log.1").empty().lines("app.log", 100) })
	r.open = func(path string) (handle, error) {
		f, err := os.Open(path)
		return racedFile{f, rotate}, err
	}
	r.expect()
}

func TestEndlessRotationDoesNotStopReading(t *testing.T) {
	r, rotations := newRig(t, "app.log*").lines("app.log", 10), 0
	r.stat = func(path string) (fs.FileInfo, error) {
		if path == r.path("app.log") { // in every look
			rotations++
			r.move("app.log", fmt.Sprintf("app.log-20260131-%04d", rotations)).lines("app.log", 10)
		}
		return os.Stat(path)
	}
	for range 3 {
		written := len(r.want)
		if r.step(t.Context(), r.now, true, r.sink); len(r.got) < written {
			t.Fatalf("read %d of the %d lines that were there before the step", len(r.got), written)
		}
	}
	r.stat = os.Stat
	r.expect()
}

func TestDanglingLinkHoldsNothingUp(t *testing.T) {
	newRig(t, "app.log*").link("nowhere", "app.log.1").lines("app.log", 10).expect()
}

func TestCopyFinishesWhileItIsJudged(t *testing.T) {
	r := newRig(t, "app.log*").lines("app.log", 20).expect().restart()
	text := r.content("app.log")
	finish := sync.OnceFunc(func() { r.add("app.log.1", text[100:]).empty() })
	r.add("app.log.1", text[:100])
	r.open = func(path string) (handle, error) {
		f, err := os.Open(path)
		return lateFile{f, &finish}, err
	}
	r.after(time.Hour).expect()
}

func TestHalfAFirstLineIsCopied(t *testing.T) {
	for _, more := range []int{0, 10} {
		r := newRig(t, "app.log*")
		text := r.numbered(5)
		r.add("app.log", text[:7]).look().add("app.log", text[7:]).copy("app.log", "app.log.1").empty().lines("app.log", more)
		r.step(t.Context(), r.now, false, r.sink)
		r.after(time.Hour).expect()
	}
}

func TestCopyGetsTheInodeOfAnUnreadFile(t *testing.T) {
	r := newRig(t, "app.log*").add("app.log.1", "half").lines("app.log", 20).expect().restart()
	r.check(os.Truncate(r.path("app.log.1"), 0))
	r.copy("app.log", "app.log.1").empty().after(time.Hour).expect()
}

func TestSeenWhileBeingCompressed(t *testing.T) {
	r := newRig(t, "app.log*")
	r.equal = true // so that only the open original can show what the gzip file is
	packed := r.lines("app.log.2", 100).expect().packed("app.log.2")
	r.add("app.log.2.gz", packed[:15]).look().add("app.log.2.gz", packed[15:]).remove("app.log.2").look()
	r.now = r.now.Add(settle)
	r.step(t.Context(), r.now, false, r.sink)
	r.after(time.Hour).expect()
}
