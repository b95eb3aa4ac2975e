package tail

import (
	"fmt"
	"io/fs"
	"os"
	"slices"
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
	r.beforeFirstRead(func() { r.copy("app.log", "app.log.1").empty().lines("app.log", 100) }).expect()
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
		r.step(t.Context(), r.now, true, r)
		if len(r.got) < written {
			t.Fatalf("read %d of the %d lines that were there before the step", len(r.got), written)
		}
	}
	r.stat = os.Stat
	r.expect()
}

// churn has change called whenever a new file is opened, so that every look finds a change.
func (r *rig) churn(change func()) {
	r.open = func(path string) (handle, error) {
		change()
		return os.Open(path)
	}
	change()
}

func (r *rig) searches(n int) {
	for range n {
		r.step(r.t.Context(), r.now, true, r)
	}
}

func TestOldFilesThatKeepLeavingDoNotStopReading(t *testing.T) {
	for _, leave := range []func(r *rig, name string){
		func(r *rig, name string) { r.remove(name) },
		func(r *rig, name string) { r.move(name, "done-"+name) },
		func(r *rig, name string) { r.compress(name, name+".gz") },
	} {
		r, n := newRig(t, "job-*.log"), 0
		name := func(i int) string { return fmt.Sprintf("job-20260131-%06d.log", i) }
		for ; n < 100; n++ {
			r.lines(name(n), 3)
		}
		r.expect().churn(func() { leave(r.lines(name(n), 3), name(n-100)); n++ })
		written := len(r.want)
		r.searches(maxWaitSearches)
		if len(r.got) < written {
			t.Errorf("while old files kept leaving, got %d lines, want at least %d", len(r.got), written)
		}
		r.open = func(path string) (handle, error) { return os.Open(path) }
		r.expect()
	}
}

func TestNewFilesDoNotHoldAnUnfinishedLine(t *testing.T) {
	r, n := newRig(t, "*.log").add("job-0.log", "one\nhalf").look(), 0
	r.churn(func() { n++; r.lines(fmt.Sprintf("job-%d.log", n), 3) })
	r.check(os.Truncate(r.path("job-0.log"), 0))
	r.searches(maxWaitSearches)
	if !slices.Contains(r.got, "half") {
		t.Errorf("after a truncation among ever new files, got %q, want the unfinished line \"half\" too", r.got)
	}
}

func TestUnfinishedLineThatAnotherLogBeginsWith(t *testing.T) {
	r := newRig(t, "app.log", "b/app.log").add("app.log", "starting").look().empty()
	r.add("b/app.log", "starting b\n").after(time.Hour).expect("starting", "starting b")
}

func TestHalfAFirstLineIsRenamed(t *testing.T) {
	for _, pattern := range []string{"app.log", "app.log*"} {
		r := newRig(t, pattern)
		text := r.numbered(5)
		r.add("app.log", text[:7]).look().add("app.log", text[7:]).move("app.log", "app.log.1").lines("app.log", 5).expect()
	}
}

func TestStartAtTheEndOfASmallBusyFile(t *testing.T) {
	r, busy := newRig(t, "app.log").add("app.log", "old\n"), true
	r.cfg.FromEnd = true
	r.racing(func() {
		if busy {
			r.add("app.log", "new\n")
		}
	})
	r.searches(1)
	busy = false
	if slices.Contains(r.look().got, "old") || len(r.got) == 0 {
		t.Errorf("starting at the end of a growing file, got %q, want some new lines and not the old one", r.got)
	}
}

func TestGrowingGzipFileIsNotUnpackedAtEachLook(t *testing.T) {
	r := newRig(t, "*.log*").lines("other.log", 10).look().remove("other.log")
	packed, calls := r.lines("plain", 100_000).packed("plain"), 0
	r.racing(func() { calls++ })
	for part := range slices.Chunk([]byte(packed), len(packed)/100+1) {
		r.add("up.log.gz", string(part)).look()
	}
	// Unpacking reads 4 KiB a call, and a look takes a few calls of its own.
	if limit := 100*10 + 2*len(packed)/4096; calls > limit {
		t.Errorf("following a gzip file as it grew to %d bytes took %d system calls, want at most %d", len(packed), calls, limit)
	}
	r.after(settleTime).expect()
}

func TestDanglingLinkHoldsNothingUp(t *testing.T) {
	newRig(t, "app.log*").link("nowhere", "app.log.1").lines("app.log", 10).expect()
}

func TestCopyFinishesWhileItIsJudged(t *testing.T) {
	r := newRig(t, "app.log*").lines("app.log", 20).expect().restart()
	text := r.content("app.log")
	r.add("app.log.1", text[:100]).beforeFirstRead(func() { r.add("app.log.1", text[100:]).empty() }).after(time.Hour).expect()
}

func TestHalfAFirstLineIsCopied(t *testing.T) {
	for _, more := range []int{0, 10} {
		r := newRig(t, "app.log*")
		text := r.numbered(5)
		r.add("app.log", text[:7]).look().add("app.log", text[7:]).copy("app.log", "app.log.1").empty().lines("app.log", more)
		r.step(t.Context(), r.now, false, r)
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
	r.now = r.now.Add(settleTime)
	r.step(t.Context(), r.now, false, r)
	r.after(time.Hour).expect()
}
