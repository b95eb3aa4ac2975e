package pipeline

import (
	"path/filepath"
	"strings"
	"testing"
	"time"
)

func TestOnlyWatchedTimeCountsTowardsBlindness(t *testing.T) {
	f := newFolder(t, strings.Replace(errorsConfig, "\n}", "\nalert { blind_after = \"10m\" }\n}", 1))
	var l *Live
	now := time.Now()
	open := func() {
		var err error
		l, err = Open(f.config(), filepath.Join(f.dir, "data"), "", discard())
		check(t, err)
	}
	shut := func() {
		l.checkpoint()
		l.close(&wiring{})
		check(t, l.store.Close())
	}
	// pass lets time go by while the source gives records that yield nothing.
	pass := func(d time.Duration, caughtUp bool) {
		for range d / time.Second {
			now = now.Add(time.Second)
			l.feeds[0].caughtUp, l.feeds[0].lastRead = caughtUp, now
			l.age(now)
		}
	}
	expect := func(after string, want int) {
		t.Helper()
		if got := l.Events(); len(got) != want {
			t.Fatalf("after %s the events are %q, want %d", after, summaries(got), want)
		}
	}
	open()
	pass(6*time.Minute, true)
	now = now.Add(time.Hour)
	pass(time.Second, true)
	expect("6 minutes of silence and an hour's suspension", 0)
	shut()

	now = now.Add(time.Hour)
	open()
	defer shut()
	pass(20*time.Minute, false)
	pass(3*time.Minute, true)
	expect("a restart, a backlog and 9 minutes of silence in all", 0)
	pass(time.Minute, true)
	expect("10 minutes of silence in all", 1)
	pass(20*time.Minute, true)
	expect("30 minutes of silence in all", 1)
}
