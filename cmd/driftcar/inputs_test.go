package main_test

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// An inputCase is a small file as some real program writes it, and what a scan must make of it.
type inputCase struct {
	Name               string
	Args               []string
	Observations, Ones int
	Start              time.Time // of its one change
	// OrSays is set if the file leaves real doubt. A refusal or warning with these words will do.
	OrSays string `json:"or_says"`
	// RunWaits says why run cannot reach these counts while a test lasts, if it cannot.
	RunWaits string `json:"run_waits"`
}

const inputsDir = "testdata/inputs"

func inputCases(t *testing.T) []inputCase {
	t.Helper()
	lists, err := filepath.Glob(inputsDir + "/cases*.json")
	if err != nil || len(lists) == 0 {
		t.Fatalf("listing the cases in %s: got %v and the error %v, want some files", inputsDir, lists, err)
	}
	var cases []inputCase
	for _, list := range lists {
		cases = append(cases, decode[[]inputCase](t, read(t, list))...)
	}
	return cases
}

func TestInputsAsRealProgramsWriteThem(t *testing.T) {
	t.Parallel()
	for _, c := range inputCases(t) {
		t.Run(c.Name, func(t *testing.T) {
			if c.OrSays != "" && c.warns() {
				return
			}
			events, sum := scan(t, inputsDir, c.Args...)
			var observations, ones int
			for _, s := range sum.Series {
				observations += s.Observations
				ones += s.Ones
			}
			if observations != c.Observations || ones != c.Ones {
				t.Errorf("scan %q: got %d ones in %d, want %d in %d", c.Args, ones, observations, c.Ones, c.Observations)
			}
			var starts []time.Time
			for _, e := range events {
				if e.Type == "change" {
					starts = append(starts, e.Start.Time)
				}
			}
			if !c.Start.IsZero() && (len(starts) != 1 || !starts[0].Equal(c.Start)) {
				t.Errorf("scan %q: got changes at %v, want one at %v", c.Args, starts, c.Start)
			}
		})
	}
}

func (c inputCase) warns() bool {
	command := exec.Command("driftcar", append([]string{"scan"}, c.Args...)...)
	command.Dir = inputsDir
	said, _ := command.CombinedOutput() // a refusal is as good as a warning
	return strings.Contains(strings.ReplaceAll(string(said), c.Name, ""), c.OrSays)
}
