package main_test

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"syscall"
	"testing"
)

func TestMoreFilesThanDescriptors(t *testing.T) {
	t.Parallel()
	const files, limited = 150, "ulimit -n 64 && exec driftcar "
	dir, hook := setup(t)
	write(t, dir+"/config.hcl", `source "file" "log" { paths = ["pod-*"] }`+errorsMetric+webhookBlock(hook.URL))
	l := newLog(1)
	spread := func(lines []string) {
		for i, line := range lines {
			appendTo(t, fmt.Sprintf("%s/pod-%d.log", dir, i%files), line)
		}
	}
	run := func() *process {
		return spawn(t, dir, "sh", "-c", limited+"run --web.listen-address=127.0.0.1:0").ready()
	}
	spread(l.next(3000, 0.05))
	spread(l.next(600, 0.4))
	p := run()
	p.awaitCount("errors", l.n)
	hook.await("firing")

	scanned := strings.Split(strings.TrimSpace(output(t, dir, "sh", "-c", limited+"scan --output=json --config.file=config.hcl")), "\n")
	if sum, live := decode[summary](t, scanned[len(scanned)-1]), p.series(); !reflect.DeepEqual(sum.Series, live) {
		t.Errorf("scan gave %+v, want what the live run gave, %+v", sum.Series, live)
	}

	spread(l.next(files, 0.4))
	for i := range files {
		path := fmt.Sprintf("%s/pod-%d.log", dir, i)
		check(t, os.Rename(path, path+".1"))
	}
	spread(l.next(files, 0.4))
	p.awaitCount("errors", l.n)
	p.stop()
	if strings.Contains(p.log(), "too many open files") {
		t.Error("it ran out of descriptors")
	}
	spread(l.next(files, 0.4))
	if ones := run().awaitCount("errors", l.n); ones != l.wrong {
		t.Errorf("after a rotation and a restart, got %d ones, want %d", ones, l.wrong)
	}
}

func TestPipes(t *testing.T) {
	t.Parallel()
	dir, _ := setup(t)
	check(t, syscall.Mkfifo(dir+"/app.log", 0o600))
	if out := output(t, dir, "driftcar", "check"); !strings.Contains(out, "named pipe") || strings.Contains(out, "No file matches") {
		t.Errorf("check of a path that is a pipe wrote %q, want it to name the pipe", out)
	}

	// The last line has no newline, and room is reserved after it.
	write(t, dir+"/sample", strings.TrimSpace(strings.Join(newLog(1).next(100, 0.05), ""))+strings.Repeat("\x00", 2<<20))
	sum := decode[summary](t, output(t, dir, need(t, "bash"), "-c", "driftcar scan --output=json --config.file=config.hcl <(cat sample)"))
	if got, _ := totals(sum.Series, "errors"); got != 100 || sum.Skipped != 0 {
		t.Errorf("a scan of a pipe gave %d observations and skipped %d, want 100 and 0", got, sum.Skipped)
	}
}
