package tail

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestReusedInode(t *testing.T) {
	newRig(t, "app.log").lines("app.log", 100).expect().restart().empty().lines("app.log", 200).expect()
}

func TestFilesThatOpenAlike(t *testing.T) {
	for _, other := range []string{"b.log", "a-2.log"} {
		r := newRig(t, "*.log").banner("a.log").banner(other).look()
		for range 3 {
			r.lines("a.log", 5).look().lines(other, 5).look()
		}
		slices.Sort(r.got)
		slices.Sort(r.want)
		r.expect()
	}
}

func TestTwinFileIsReadOnceItIsQuiet(t *testing.T) {
	newRig(t, "*.log").add("w-1.log", "up\n").add("w-2.log", "up\n").after(settleTime).expect("up", "up")
}

func TestTinyFileGrows(t *testing.T) {
	newRig(t, "app.log").add("app.log", "").look().lines("app.log", 1).expect().restart().
		lines("app.log", 300).expect().restart().lines("app.log", 1).expect()
}

func TestSameBannerAfterCopyTruncate(t *testing.T) {
	for _, pattern := range []string{"app.log", "app.log*"} {
		newRig(t, pattern).banner("app.log").lines("app.log", 1000).expect().
			copy("app.log", "app.log.1").empty().banner("app.log").lines("app.log", 10).expect().restart().after(time.Hour).expect()
	}
}

func TestTruncatedAndRegrownUnseen(t *testing.T) {
	newRig(t, "app.log").lines("app.log", 100).expect().empty().lines("app.log", 300).expect()
}

func TestCopyTruncate(t *testing.T) {
	rotate := func(r *rig) *rig { return r.copy("app.log", "app.log.1").empty() }
	t.Run("copy matches", func(t *testing.T) {
		rotate(newRig(t, "app.log*").lines("app.log", 100).expect().lines("app.log", 50)).lines("app.log", 10).expect()
	})
	t.Run("copy does not match", func(t *testing.T) {
		r := rotate(newRig(t, "app.log").lines("app.log", 100).expect().lines("app.log", 50).lose(50)).lines("app.log", 10).expect()
		n := r.Status().Truncations
		if n != 1 {
			t.Errorf("after one copy and truncation, got %d truncations, want 1", n)
		}
	})
	t.Run("while down", func(t *testing.T) {
		rotate(newRig(t, "app.log*").lines("app.log", 100).expect().restart().lines("app.log", 50)).lines("app.log", 10).expect()
	})
	t.Run("seen while copying", func(t *testing.T) {
		r := newRig(t, "app.log*").lines("app.log", 100).expect()
		text := r.content("app.log")
		r.add("app.log.1", text[:777]).after(time.Hour).restart().add("app.log.1", text[777:]).after(time.Hour).expect()
		r.empty().lines("app.log", 10).after(time.Hour).expect()
	})
	t.Run("read past the copy", func(t *testing.T) {
		for _, n := range []int{2, 200} {
			newRig(t, "app.log*").lines("app.log", n).copy("app.log", "app.log.1").lines("app.log", 5).expect().
				empty().lines("app.log", 10).after(time.Hour).expect().restart().expect()
		}
	})
}

func TestHoleAfterTruncation(t *testing.T) {
	r := newRig(t, "app.log").lines("app.log", 100).expect().empty()
	r.check(os.Truncate(r.path("app.log"), 64<<20))
	r.lines("app.log", 10).expect()
	if size := cap(r.decoder.Buffer(0)); size > 2<<20 {
		t.Errorf("after a hole of 64 MiB, got a buffer of %d bytes, want at most 2 MiB", size)
	}
}

func TestEqualLinesAreStillNewLines(t *testing.T) {
	r, same := newRig(t, "app.log"), strings.Repeat("0\n", 1000)
	r.add("app.log", same).look().move("app.log", "old").after(lingerTime).add("app.log", same).look()
	r.move("app.log", "older").add("app.log", same).look()
	r.remove("app.log").add("app.log", same).look()
	r.expect(slices.Repeat([]string{"0"}, 4000)...)
}

func TestReplacedByALongerVersion(t *testing.T) {
	newRig(t, "app.log").lines("app.log", 100).expect().copy("app.log", "next").lines("next", 10).move("next", "app.log").after(time.Hour).expect()
}

func TestRestoredFromBackup(t *testing.T) {
	newRig(t, "app.log").lines("app.log", 3).expect().restart().copy("app.log", "next").lines("next", 10).move("next", "app.log").expect()
}

func TestFolderMovedToAnotherDisk(t *testing.T) {
	newRig(t, "*/app.log").lines("a/app.log", 3).expect().restart().copy("a/app.log", "b/app.log").remove("a").lines("b/app.log", 1).
		look().add("b/app.log", "unfinished").after(settleTime).expect()
}

func TestSwappedLinks(t *testing.T) {
	t.Run("folder", func(t *testing.T) {
		newRig(t, "current/*.log").lines("v1/app.log", 10).link("v1", "current").expect().
			lines("v2/app.log", 10).link("v2", "current").expect().after(lingerTime).
			lines("v1/app.log", 5).link("v1", "current").expect()
	})
	t.Run("two links to one file", func(t *testing.T) {
		newRig(t, "*.log").lines("v1", 10).link("v1", "b.log").link("b.log", "a.log").expect().lines("v2", 10).link("v2", "b.log").expect()
	})
}

func TestUnreadFileLeavesThePathsWhileDown(t *testing.T) {
	unread := func() *rig { return newRig(t, "app.log").add("app.log", "half").look().restart() }
	for _, name := range []string{"app.log.1", "old-app.log"} {
		unread().add("app.log", " whole\n").move("app.log", name).add("app.log", "next\n").expect("half whole", "next")
	}
	// As if it had been deleted, and another file had been given its inode.
	unread().empty().move("app.log", "notes.txt").add("notes.txt", "private\n").add("app.log", "next\n").expect("next")
}

func TestNewLogGetsTheInodeOfAnUnreadFile(t *testing.T) {
	newRig(t, "app.log*").add("app.log.1", "half").look().restart().move("app.log.1", "app.log").empty().
		lines("app.log", 100).expect().copy("app.log", "app.log.1").after(time.Hour).expect()
}
