package main_test

import (
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// pages returns the paths of the manual's pages.
func pages(t *testing.T) (paths []string) {
	for _, pattern := range []string{"README.md", "docs/*.md", "docs/reference/*.md", "examples/README.md"} {
		found, err := filepath.Glob(filepath.Join(repo, pattern))
		check(t, err)
		paths = append(paths, found...)
	}
	return paths
}

// wantShown wants each line that a page shows at the start of a printed one. An ellipsis stands for any text.
func wantShown(t *testing.T, command, got, shown string) {
	t.Helper()
	for line := range strings.Lines(shown) {
		if !regexp.MustCompile(shownPattern(line)).MatchString(got) {
			t.Errorf("%s printed\n%s\nwant a line like %q", command, got, line)
		}
	}
}

func shownPattern(line string) string {
	return "(?m)^" + regexp.MustCompile(" ?… ?").ReplaceAllString(regexp.QuoteMeta(strings.TrimRight(line, "\n")), ".*")
}

// An hcl block becomes config.hcl. In a console block, "cat" makes the file that it
// shows, and any other command must print the lines below it.
func TestConsoleExamplesInTheManual(t *testing.T) {
	t.Parallel()
	commands := 0
	for _, path := range pages(t) {
		dir := t.TempDir()
		for _, block := range regexp.MustCompile("(?s)```(hcl|console)(\n.*?)\n```").FindAllStringSubmatch(read(t, path), -1) {
			if block[1] == "hcl" {
				write(t, filepath.Join(dir, "config.hcl"), block[2])
				continue
			}
			for _, step := range strings.Split(block[2], "\n$ ")[1:] {
				command, shown, _ := strings.Cut(step, "\n")
				if name, isFile := strings.CutPrefix(command, "cat "); isFile {
					write(t, filepath.Join(dir, name), shown+"\n")
					continue
				}
				wantShown(t, filepath.Base(path)+": "+command, output(t, dir, "sh", "-c", command), shown)
				commands++
			}
		}
	}
	if commands < 20 {
		t.Errorf("ran %d of the manual's commands, want over 20", commands)
	}
}

func TestLinksInTheManualLeadSomewhere(t *testing.T) {
	t.Parallel()
	anchorsOf := func(page string) (anchors []string) {
		for _, heading := range regexp.MustCompile(`(?m)^#+ (.*)`).FindAllStringSubmatch(page, -1) {
			words := regexp.MustCompile(`[^\w -]`).ReplaceAllString(strings.ToLower(heading[1]), "")
			anchors = append(anchors, strings.ReplaceAll(words, " ", "-"))
		}
		return anchors
	}
	for _, path := range pages(t) {
		prose := regexp.MustCompile("(?s)```.*?```|`[^`\n]*`").ReplaceAllString(read(t, path), "")
		for _, link := range regexp.MustCompile(`\]\(([^):]+)\)`).FindAllStringSubmatch(prose, -1) {
			file, anchor, _ := strings.Cut(link[1], "#")
			target := path
			if file != "" {
				target = filepath.Join(filepath.Dir(path), file)
			}
			if _, err := os.Stat(target); err != nil || (anchor != "" && !slices.Contains(anchorsOf(read(t, target)), anchor)) {
				t.Errorf("%s links to %s, which does not exist", path, link[1])
			}
		}
	}
}

func TestGuideEndsInAnAlert(t *testing.T) {
	if testing.Short() {
		t.Skip("its four weeks of logs take minutes under the race detector")
	}
	t.Parallel()
	need(t, "python3")
	page, root := read(t, repo+"/docs/guide.md"), t.TempDir()
	commands, shown := fenced(page, "sh"), fenced(page, "text")
	check(t, os.CopyFS(root+"/examples/classifier", os.DirFS(repo+"/examples/classifier")))
	output(t, root, "sh", "-ec", commands[0])
	dir := root + "/tour"
	write(t, dir+"/config.hcl", fenced(page, "hcl")[0])
	wantShown(t, commands[1], output(t, dir, "sh", "-ec", commands[1]), shown[0])

	// The two programs get ports that are free.
	probe, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	env := []string{"env", fmt.Sprintf("SLACK_URL=http://%s/", probe.Addr())}
	check(t, probe.Close())
	live := slices.Concat(env, strings.Fields(commands[2]))
	cmd := exec.Command(live[0], live[1:]...)
	keyboard, err := cmd.StdinPipe()
	check(t, err)
	chat := spawnCommand(t, dir, cmd)
	chat.await("press Enter")
	spawn(t, dir, slices.Concat(env, strings.Fields(commands[3]), []string{"--web.listen-address=127.0.0.1:0"})...).ready()

	for line := range strings.Lines(shown[1]) {
		chat.await(shownPattern(line))
	}
	_, err = io.WriteString(keyboard, "\n")
	check(t, err)
	for line := range strings.Lines(shown[2]) {
		chat.await(shownPattern(line))
	}
	if got := strings.Count(chat.log(), "FIRING"); got != 2 {
		t.Errorf("the channel got %d alerts, want the guide's two: %s", got, chat.log())
	}
}
