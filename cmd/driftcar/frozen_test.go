package main_test

import (
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestFrozenProcessNeitherExpiresNorGoesBlindBeforeItHasReadOn(t *testing.T) {
	t.Parallel()
	dir, hook := setup(t)
	metric := strings.Replace(withAlert(blindSoon), `source = "log"`, "source = \"log\"\nexpire_after = \"2s\"", 1)
	write(t, dir+"/config.hcl", fileSource+metric+webhookBlock(hook.URL))
	l := newLog(1)
	write(t, dir+"/app.log", l.text(4000, 0.05, 0.4))
	p, began := start(t, dir), time.Now()
	eventually(t, "expiry to apply", func() bool {
		appendTo(t, dir+"/app.log", l.next(1, 0.4)...)
		return time.Since(began) > 2*time.Second
	})
	hook.await("firing")
	p.awaitCount("errors", l.n)

	check(t, p.cmd.Process.Signal(syscall.SIGSTOP))
	time.Sleep(3 * time.Second) // the length of the freeze is the input
	check(t, p.cmd.Process.Signal(syscall.SIGCONT))
	thawed := time.Now()
	eventually(t, "two ticks in which the source is not heard", func() bool {
		if all := p.series(); len(all) != 1 || !all[0].Firing {
			t.Fatalf("after the freeze the series are %+v, want the one still firing", all)
		}
		return time.Since(thawed) > 2*time.Second
	})

	appendTo(t, dir+"/app.log", l.text(4000, 0.05))
	hook.await("firing", "resolved:recovered")
	p.awaitCount("errors", l.n)

	// A real silence is still noticed.
	hook.await("firing", "resolved:recovered", "firing")
	eventually(t, "the series to expire", func() bool { return len(p.series()) == 0 })
}
