package main_test

import (
	"regexp"
	"strings"
	"testing"
)

// fenced returns the code blocks of one language in a page of the manual.
func fenced(page, language string) (blocks []string) {
	for _, match := range regexp.MustCompile("(?s)```"+language+"\n(.*?)```").FindAllStringSubmatch(page, -1) {
		blocks = append(blocks, match[1])
	}
	return blocks
}

func TestPluginTutorialWorksAsWritten(t *testing.T) {
	t.Parallel()
	page, parent := read(t, repo+"/docs/plugins.md"), t.TempDir()
	commands, files := fenced(page, "sh"), fenced(page, "go")
	dir := parent + "/slow"
	wantSampleReport(t, output(t, parent, "sh", "-ec", commands[0]))

	// The test starts the sidecar itself, on a port that it owns.
	output(t, dir, "sh", "-ec", strings.TrimSuffix(commands[1], "driftcar run\n"))
	p := start(t, dir)
	p.await(`rose from 0% to 100%`)
	p.stop()

	write(t, dir+"/main.go", files[0])
	write(t, dir+"/main_test.go", files[1])
	write(t, dir+"/config.hcl", strings.Replace(read(t, dir+"/config.hcl"), "limit_ms = 500", "", 1))
	if out := output(t, dir, "sh", "-ec", commands[2]); !strings.Contains(out, `{model="m1"}: bit 1`) {
		t.Errorf("the last step gave %q, want a wrong prediction's bit", out)
	}
	write(t, dir+"/app.log", `{"model": "m1", "predicted": "cat", "actual": "cat"}`+"\n")
	output(t, dir, "driftcar", "check")
}
