package main_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// These tests run the built binary, which TestMain puts first on PATH.
func TestMain(m *testing.M) {
	if role := os.Getenv(pluginRole); role != "" {
		servePlugin(role)
		return
	}
	// Most tests only wait for a process, so more of them run at once than there are cores.
	// The command line is parsed later, and can still set another number.
	if err := flag.Set("test.parallel", strconv.Itoa(4*runtime.GOMAXPROCS(0))); err != nil {
		panic(err)
	}
	// Several tests build a program, and a third of the linker's time goes into debugging information.
	goFlags, err := exec.Command("go", "env", "GOFLAGS").Output()
	if err != nil {
		panic(err)
	}
	os.Setenv("GOFLAGS", "-ldflags=-w "+strings.TrimSpace(string(goFlags)))
	dir, err := os.MkdirTemp("", "driftcar-bin-")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	args := []string{"build", "-o", dir}
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
		os.Setenv("GORACE", "halt_on_error=1 atexit_sleep_ms=0")
	}
	if out, err := exec.Command("go", append(args, ".")...).CombinedOutput(); err != nil {
		panic(string(out))
	}
	os.Setenv("PATH", strings.Join([]string{dir, os.Getenv("PATH"), "/usr/sbin"}, string(os.PathListSeparator)))
	m.Run()
}

const repo = "../.."

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// missing skips the test for want of something, except under CI.
func missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("%s is not installed", what)
	}
	t.Skipf("%s is not installed; .ci/run lists the Debian packages", what)
}

// need returns the path of the first of the programs that is installed.
func need(t testing.TB, names ...string) string {
	t.Helper()
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	missing(t, names[0])
	return ""
}

func write(t testing.TB, path, text string) string {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	check(t, os.WriteFile(path, []byte(text), 0o644))
	return path
}

func read(t testing.TB, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	check(t, err)
	return string(text)
}

func appendTo(t testing.TB, path string, lines ...string) {
	t.Helper()
	f, err := os.OpenFile(path, os.O_APPEND|os.O_CREATE|os.O_WRONLY, 0o644)
	check(t, err)
	_, err = f.WriteString(strings.Join(lines, ""))
	check(t, err)
	check(t, f.Close())
}

// output runs a command in dir, and returns its standard output.
func output(t testing.TB, dir string, command ...string) string {
	t.Helper()
	cmd := exec.Command(command[0], command[1:]...)
	var stderr bytes.Buffer
	cmd.Dir, cmd.Stderr = dir, &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s%s", command, err, out, &stderr)
	}
	return string(out)
}

func eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline, pause := time.Now().Add(60*time.Second), time.Millisecond; !holds(); pause = min(2*pause, 50*time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
		time.Sleep(pause)
	}
}

// A process is a server that a test has started. It is killed at the end.
type process struct {
	t      testing.TB
	cmd    *exec.Cmd
	url    string
	exited chan struct{}

	mu  sync.Mutex
	out bytes.Buffer
}

func (p *process) Write(b []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.out.Write(b)
}

func (p *process) log() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.out.String()
}

func spawn(t testing.TB, dir string, command ...string) *process {
	t.Helper()
	return spawnCommand(t, dir, exec.Command(command[0], command[1:]...))
}

func spawnCommand(t testing.TB, dir string, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{t: t, cmd: cmd, exited: make(chan struct{})}
	p.cmd.Dir, p.cmd.Stdout, p.cmd.Stderr, p.cmd.WaitDelay = dir, p, p, time.Second
	check(t, p.cmd.Start())
	go func() {
		_ = p.cmd.Wait()
		close(p.exited)
	}()
	t.Cleanup(func() {
		p.kill()
		if log := p.log(); t.Failed() || strings.Contains(log, "DATA RACE") || strings.Contains(log, "\ngoroutine ") && !strings.Contains(log, "plugin=") {
			t.Errorf("%v wrote:\n%s", cmd.Args, log[max(0, len(log)-6000):])
		}
	})
	return p
}

// await waits for a pattern in the output, and returns its last group.
func (p *process) await(pattern string) string {
	p.t.Helper()
	var match []string
	eventually(p.t, pattern, func() bool {
		ended := p.ended()
		if match = regexp.MustCompile(pattern).FindStringSubmatch(p.log()); match == nil && ended {
			p.t.Fatalf("it ended without writing %s", pattern)
		}
		return match != nil
	})
	return match[len(match)-1]
}

func (p *process) ended() bool {
	select {
	case <-p.exited:
		return true
	default:
		return false
	}
}

const listening = `Listening on" address=(\S+)`

// launch runs driftcar on dir's config.hcl.
func launch(t testing.TB, dir string, flags ...string) *process {
	t.Helper()
	return spawn(t, dir, append([]string{"driftcar", "run", "--web.listen-address=127.0.0.1:0"}, flags...)...)
}

// start launches driftcar and waits until it is ready.
func start(t testing.TB, dir string, flags ...string) *process {
	t.Helper()
	return launch(t, dir, flags...).ready()
}

func (p *process) ready() *process {
	p.t.Helper()
	p.url = "http://" + p.await(listening)
	eventually(p.t, "readiness", func() bool {
		status, _ := p.request(http.MethodGet, "/-/ready", nil)
		return status == http.StatusOK
	})
	return p
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill()
	<-p.exited
}

// stop expects a clean exit on SIGTERM.
func (p *process) stop() {
	p.t.Helper()
	check(p.t, p.cmd.Process.Signal(syscall.SIGTERM))
	eventually(p.t, "the exit", p.ended)
	if !p.cmd.ProcessState.Success() {
		p.t.Fatal("it ended with", p.cmd.ProcessState)
	}
}

// request returns status 0 if there was no reply.
func (p *process) request(method, path string, header http.Header) (status int, body string) {
	p.t.Helper()
	req, err := http.NewRequest(method, p.url+path, nil)
	check(p.t, err)
	req.Header = header
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		return 0, err.Error()
	}
	defer resp.Body.Close()
	text, _ := io.ReadAll(resp.Body)
	return resp.StatusCode, string(text)
}

func (p *process) get(path string) string {
	p.t.Helper()
	status, body := p.request(http.MethodGet, path, nil)
	if status != http.StatusOK {
		p.t.Fatalf("GET %s: %d %s", path, status, body)
	}
	return body
}

func decode[T any](t testing.TB, text string) (v T) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &v); err != nil {
		t.Fatalf("%v in %s", err, text)
	}
	return v
}

// metric sums the samples of a name that have all the given label pairs, or returns -1.
func (p *process) metric(name string, pairs ...string) float64 {
	p.t.Helper()
	sum := -1.0
	for line := range strings.Lines(p.get("/metrics")) {
		labels, ok := strings.CutPrefix(line, name)
		if ok && (labels[0] == '{' || labels[0] == ' ') && !slices.ContainsFunc(pairs, func(pair string) bool { return !strings.Contains(labels, pair) }) {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
			check(p.t, err)
			sum = max(sum, 0) + value
		}
	}
	return sum
}

func (p *process) awaitMetric(want float64, name string, pairs ...string) {
	p.t.Helper()
	eventually(p.t, fmt.Sprint(name, pairs, " = ", want), func() bool { return p.metric(name, pairs...) == want })
}
