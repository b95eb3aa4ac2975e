package main_test

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestScanAndRunAgreeOnEveryInput(t *testing.T) {
	t.Parallel()
	dir := oldCopyOfInputs(t)
	for i, c := range inputCases(t) {
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			if c.RunWaits != "" {
				t.Skip(c.RunWaits)
			}
			config := c.Args[len(c.Args)-1]
			if c.Args[0] != "--config.file" {
				config = write(t, filepath.Join(dir, fmt.Sprintf("case-%d.hcl", i)), configFor(t, c.Args))
			}
			command := exec.Command("driftcar", append([]string{"scan", "--output=json"}, c.Args...)...)
			command.Dir = dir
			out, err := command.Output()
			if err != nil && c.OrSays != "" {
				return // a refusal has no counts to compare
			}
			check(t, err)
			lines := slices.Collect(strings.Lines(string(out)))
			want := countsOf(decode[summary](t, lines[len(lines)-1]).Series)

			p := start(t, dir, "--config.file", config, "--storage.path", t.TempDir())
			got := countsOf(p.series())
			for deadline := time.Now().Add(20 * time.Second); got != want && time.Now().Before(deadline); got = countsOf(p.series()) {
				time.Sleep(20 * time.Millisecond)
			}
			if got != want {
				t.Errorf("%q: run counted %s, and scan %s", c.Args, got, want)
			}
		})
	}
}

// oldCopyOfInputs returns a folder whose files are too old for run to wait for the rest of a last line.
func oldCopyOfInputs(t *testing.T) string {
	t.Helper()
	dir, yesterday := t.TempDir(), time.Now().Add(-24*time.Hour)
	check(t, os.CopyFS(dir, os.DirFS(inputsDir)))
	check(t, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		check(t, err)
		return os.Chtimes(path, yesterday, yesterday)
	}))
	return dir
}

func countsOf(all []series) string {
	var observations, ones int
	for _, s := range all {
		observations += s.Observations
		ones += s.Ones
	}
	return fmt.Sprintf("%d ones in %d, in %d series", ones, observations, len(all))
}

// configFor returns the config that means the same as the arguments of a scan.
func configFor(t *testing.T, args []string) string {
	t.Helper()
	var paths []string
	var source, extractor, labels string
	for len(args) > 0 {
		flag, isFlag := strings.CutPrefix(args[0], "--")
		if !isFlag {
			paths, args = append(paths, args[0]), args[1:]
			continue
		}
		name, text := strings.ReplaceAll(flag, "-", "_"), args[1]
		args = args[2:]
		switch name {
		case "bit", "value", "confidence", "where", "for_each":
			extractor += name + " = " + text + "\n"
		case "label":
			if !strings.Contains(text, "=") {
				text += " = record." + text
			}
			labels += text + "\n"
		case "time":
			source += name + " = " + text + "\n"
		default:
			source += name + " = " + strings.ReplaceAll(strconv.Quote(text), "${", "$${") + "\n"
		}
	}
	list, err := json.Marshal(paths)
	check(t, err)
	return fmt.Sprintf(`source "file" "in" {
paths = %s
%s}
metric "rate" {
source = "in"
extractor "expr" {
%slabels = {
%s}
}
}
`, list, source, extractor, labels)
}
