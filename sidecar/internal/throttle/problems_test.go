package throttle

import (
	"fmt"
	"testing"
	"time"
)

func TestEachProblemIsLoggedOnceAMinute(t *testing.T) {
	var gate Problems
	for _, step := range []struct {
		second  int64
		problem string
		want    bool
	}{
		{0, "status 500", true},
		{1, "status 401", true},
		{2, "status 500", false},
		{3, "read tcp 127.0.0.1:40001: reset", true},
		{4, "read tcp 127.0.0.1:40002: reset", false},
		{60, "status 500", true},
		{60, "status 401", false},
	} {
		if got := gate.Open(time.Unix(step.second, 0), step.problem); got != step.want {
			t.Errorf("for %q at second %d, got open = %t, want %t", step.problem, step.second, got, step.want)
		}
	}
}

func TestFloodsAreBounded(t *testing.T) {
	var gate Problems
	flood := func(format string) (opened int) {
		for i := range 999 {
			if gate.Open(time.Unix(0, 0), fmt.Sprintf(format, i)) {
				opened++
			}
		}
		return opened
	}
	if got := flood("open pod-%d.log: permission denied"); got != maxPerCause {
		t.Errorf("999 files with one cause were logged %d times, want %d", got, maxPerCause)
	}
	if got := flood("cause %d"); got != maxProblems-maxPerCause || len(gate.logged) != maxProblems {
		t.Errorf("999 further causes were logged %d times and left %d entries, want %d and %d", got, len(gate.logged), maxProblems-maxPerCause, maxProblems)
	}
}
