package main_test

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

func pluginConfig(t testing.TB, role, settings string) string {
	self, err := os.Executable()
	check(t, err)
	return fmt.Sprintf(`plugin "p" {
  command = [%q]
  env     = { %s = %q, LABELS = "" }
  %s
}
metric "plugged" {
  source = "log"
  extractor "p" {}
}
`, self, pluginRole, role, settings) + fileSource
}

func pidIn(t *testing.T, path string) int {
	pid, err := strconv.Atoi(read(t, path))
	check(t, err)
	return pid
}

func awaitDeath(t *testing.T, pid int) {
	t.Helper()
	eventually(t, "a process to end", func() bool {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
		return syscall.Kill(pid, 0) != nil || strings.Contains(string(stat), ") Z ")
	})
}

func TestPluginFaults(t *testing.T) {
	t.Parallel()
	for line, logged := range map[string]string{
		"crash once": `panic: bad record.* plugin=p`, "hang once": "did not answer within", "error once": "answered with an error",
		"nonsense once": "breaks the protocol", "short once": "breaks the protocol", "huge once": "larger than max", "flood once": "prints too much",
		"orphan once": "exit status 1", "crash always": "reason=plugin_crash", "hang always": "reason=plugin_crash", "nonsense always": "reason=plugin_crash",
	} {
		t.Run(line, func(t *testing.T) {
			t.Parallel()
			dir, l := t.TempDir(), newLog(1)
			timeout := `timeout = "1m"`
			if strings.HasPrefix(line, "hang") {
				timeout = `timeout = "1s"`
			}
			write(t, dir+"/config.hcl", pluginConfig(t, "faulty", timeout))
			appendTo(t, dir+"/app.log", append(append(l.next(100, 0.1), line+"\n"), l.next(2000, 0.1)...)...)
			p, poison := start(t, dir), strings.Count(line, "always")
			if ones := p.awaitCount("plugged", l.n+1-poison); ones != l.wrong || p.metric("driftcar_records_skipped_total") != float64(poison) {
				t.Error(ones, "ones, want", l.wrong)
			}
			p.await(logged)
			p.awaitMetric(1, "driftcar_plugin_up")
			p.stop()
			if awaitDeath(t, pidIn(t, dir+"/pid")); line == "orphan once" {
				awaitDeath(t, pidIn(t, dir+"/grandchild"))
			}
			if len(p.log()) > 200_000 {
				t.Error("the log has", len(p.log()), "bytes")
			}
		})
	}
}

func TestBrokenPluginLosesNothingAndStopsNoOtherSource(t *testing.T) {
	t.Parallel()
	dir, l := t.TempDir(), newLog(1)
	write(t, dir+"/config.hcl", pluginConfig(t, "faulty", "")+`source "file" "other" { paths = ["app.log"] }`+strings.Replace(errorsMetric, `"log"`, `"other"`, 1))
	p := start(t, dir)
	appendTo(t, dir+"/app.log", l.next(10, 0.1)...)
	p.awaitCount("plugged", 10)
	write(t, dir+"/broken", "")
	appendTo(t, dir+"/app.log", l.next(5000, 0.1)...)
	p.awaitCount("errors", l.n)
	eventually(t, "restarts", func() bool { return p.metric("driftcar_plugin_restarts_total") > 15 })
	p.awaitMetric(0, "driftcar_plugin_up")
	check(t, os.Remove(dir+"/broken"))
	if ones := p.awaitCount("plugged", l.n); ones != l.wrong || p.metric("driftcar_records_skipped_total") != 0 {
		t.Error(ones, "ones, want", l.wrong)
	}
	p.awaitMetric(1, "driftcar_plugin_up")
}

func TestPluginLifetime(t *testing.T) {
	t.Parallel()
	dir, l := t.TempDir(), newLog(1)
	config := pluginConfig(t, "faulty", `timeout = "1s"`)
	write(t, dir+"/config.hcl", config)
	// With no usable temporary folder, as under a read-only root.
	p := spawn(t, dir, "env", "SECRET=hunter2", "TMPDIR=/nonexistent", "driftcar", "run", "--web.listen-address=127.0.0.1:0", "--web.enable-lifecycle").ready()
	if env := read(t, dir+"/env"); strings.Contains(env, "hunter2") || !strings.Contains(env, "PATH=") {
		t.Error(env)
	}
	replaced := func(how func(pid int)) {
		t.Helper()
		pid := pidIn(t, dir+"/pid")
		how(pid)
		awaitDeath(t, pid)
		appendTo(t, dir+"/app.log", l.next(100, 0.1)...)
		p.awaitCount("plugged", l.n)
	}
	replaced(func(pid int) { check(t, syscall.Kill(pid, syscall.SIGSTOP)) })
	replaced(func(pid int) { check(t, syscall.Kill(pid, syscall.SIGKILL)) })
	replaced(func(int) { p.request(http.MethodPost, "/-/reload", nil) })

	// Other labels make other series.
	write(t, dir+"/config.hcl", strings.Replace(config, `LABELS = ""`, `LABELS = "a"`, 1))
	p.request(http.MethodPost, "/-/reload", nil)
	appendTo(t, dir+"/app.log", l.next(7, 0.1)...)
	p.awaitCount("plugged", l.n)
	p.awaitMetric(float64(l.n), "driftcar_observations_total", `a="`)

	p.kill()
	awaitDeath(t, pidIn(t, dir+"/pid"))
}

func TestPluginsThatCannotStart(t *testing.T) {
	t.Parallel()
	const script = "#!/bin/sh\necho '1|2|unix|/nonexistent|grpc'\nsleep 300\n"
	sum := fmt.Sprintf("%x", sha256.Sum256([]byte(script)))
	shell := func(line string) string { return fmt.Sprintf(`command = ["sh", "-c", %q]`, line) }
	for settings, want := range map[string]string{
		`command = ["./absent"]`:                                            "there is no program at",
		`command = ["absent"]`:                                              "write ./absent",
		`command = ["./config.hcl"]`:                                        "is not executable",
		"command = [\"./v2\"]\nsha256 = \"" + sum + `"`:                     "speaks protocol version 2, and this driftcar speaks 1",
		"command = [\"./v2\"]\nsha256 = \"" + strings.Repeat("0", 64) + `"`: "has the SHA-256 " + sum,
		shell("echo oops >&2; exit 3"):                                      "exit status 3, after printing: oops",
		shell("sleep 300") + "\nstart_timeout = \"100ms\"":                  "did not start within 100ms",
		shell("echo '1|1|unix|/nonexistent'; cat"):                          `must end in "|grpc"`,
		// A certificate here would make go-plugin's own reader panic.
		shell("echo '1|1|unix|/nonexistent|grpc|" + strings.Repeat("A", 100) + "'; cat"): "/nonexistent",
	} {
		dir := t.TempDir()
		check(t, os.WriteFile(dir+"/v2", []byte(script), 0o700))
		write(t, dir+"/config.hcl", fileSource+"plugin \"p\" {\n"+settings+"\n}\nmetric \"m\" {\nsource = \"log\"\nextractor \"p\" {}\n}")
		cmd := exec.Command("driftcar", "check")
		cmd.Dir = dir
		if out, _ := cmd.CombinedOutput(); cmd.ProcessState.ExitCode() != 1 || !strings.Contains(string(out), want) {
			t.Errorf("%s: %s", settings, out)
		}
	}
}

func python(t testing.TB) string {
	for _, program := range []string{"python3", "/usr/bin/python3"} {
		if exec.Command(program, "-c", "import grpc, google.protobuf").Run() == nil {
			return program
		}
	}
	missing(t, "a python3 with grpcio and protobuf")
	return ""
}

// topk builds the Go example, and returns a folder with it and its files.
func topk(t testing.TB) string {
	dir := t.TempDir()
	check(t, os.CopyFS(dir, os.DirFS(repo+"/examples/plugins/topk")))
	output(t, repo, "go", "build", "-o", dir+"/topk", "./examples/plugins/topk")
	return dir
}

func TestGoExample(t *testing.T) {
	t.Parallel()
	dir := topk(t)
	if _, sum := scan(t, dir, "--config.file=config.hcl", "sample.jsonl"); fmt.Sprint(totals(sum.Series, "top3_misses")) != "3 2" || sum.Skipped != 1 {
		t.Errorf("%+v", sum)
	}
	for setting, want := range map[string]string{"k=0": "k must be at least 1", "j=1": `there is no setting "j"`} {
		spawn(t, dir, "driftcar", "plugin", "test", "./topk", "sample.jsonl", "--set", setting).await("it rejected the extractor block: " + want)
	}
}

func TestPythonExample(t *testing.T) {
	t.Parallel()
	dir, err := filepath.Abs(repo + "/examples/plugins/jsonanswer")
	check(t, err)
	out := output(t, dir, "env", "PYTHON="+python(t), "driftcar", "scan", "--config.file=config.hcl", "sample.jsonl")
	if !strings.Contains(out, `bad_answers{model="small"}: 2 ones in 3 observations`) || !strings.Contains(out, "plugin_error: KeyError: 'answer'") {
		t.Error(out)
	}
}

// The tutorial's test does the same for a project in Go.
func TestANewPythonProjectWorksOutsideTheRepository(t *testing.T) {
	t.Parallel()
	dir := t.TempDir() + "/slow"
	output(t, ".", "driftcar", "plugin", "new", dir, "--lang", "python")
	output(t, dir, python(t), "-m", "unittest")
	write(t, dir+"/config.hcl", strings.Replace(read(t, dir+"/config.hcl"), "python3", python(t), 1))
	out := output(t, dir, "driftcar", "plugin", "test", python(t)+" plugin.py", "sample.jsonl", "--set", "limit_ms=500")
	wantSampleReport(t, out)
	p := start(t, dir)
	appendTo(t, dir+"/app.log", strings.Repeat(`{"route":"/","latency_ms":1}`+"\n", 1000), strings.Repeat(`{"route":"/","latency_ms":900}`+"\n", 20))
	p.awaitMetric(1, "driftcar_alert_firing")
}

// wantSampleReport checks what plugin test wrote for a new project's sample.
func wantSampleReport(t *testing.T, out string) {
	t.Helper()
	for _, want := range []string{`{route="/search"}: bit 1`, "skipped 1", " a second."} {
		if !strings.Contains(out, want) {
			t.Errorf("testing a new plugin on its sample wrote %q, want %q in it", out, want)
		}
	}
}

// cpuOfScan returns the least CPU time of some scans, with that of their plugins.
func cpuOfScan(b *testing.B, dir, file string, env ...string) time.Duration {
	least := time.Hour
	for range 5 {
		cmd := exec.Command("driftcar", "scan", "--config.file=config.hcl", file)
		cmd.Dir, cmd.Env = dir, append(os.Environ(), env...)
		check(b, cmd.Run())
		least = min(least, cmd.ProcessState.UserTime()+cmd.ProcessState.SystemTime())
	}
	return least
}

func BenchmarkPlugins(b *testing.B) {
	const n = 2_000_000
	dir, goExample := b.TempDir(), topk(b)
	line := `{"ts":"2026-01-31T09:30:00.125Z","level":"info","request_id":"4f3c2a1b9e8d7c6b","confidence":0.9134,"latency_ms":12,"model":"model-1","predicted":"cat","actual":"%s"}` + "\n"
	write(b, dir+"/app.log", strings.Repeat(strings.Repeat(fmt.Sprintf(line, "cat"), 19)+fmt.Sprintf(line, "dog"), n/20))
	pyExample := repo + "/examples/plugins/jsonanswer"
	repeated := func(example string) string {
		lines := strings.SplitAfter(read(b, example+"/sample.jsonl"), "\n")
		return write(b, b.TempDir()+"/log", strings.Repeat(lines[0]+lines[1], n/20))
	}
	for b.Loop() {
		write(b, dir+"/config.hcl", fileSource+errorsMetric)
		builtIn := cpuOfScan(b, dir, "app.log")
		write(b, dir+"/config.hcl", pluginConfig(b, "trivial", ""))
		trivial := cpuOfScan(b, dir, "app.log")
		b.ReportMetric(0, "ns/op")
		b.ReportMetric(float64(builtIn)/n, "built-in-ns/record")
		b.ReportMetric(float64(trivial)/n, "trivial-plugin-ns/record")
		b.ReportMetric(float64(trivial)/float64(builtIn), "plugin/built-in")
		b.ReportMetric(n/10/cpuOfScan(b, goExample, repeated(goExample)).Seconds(), "topk-records/s")
		b.ReportMetric(n/10/cpuOfScan(b, pyExample, repeated(pyExample), "PYTHON="+python(b)).Seconds(), "python-records/s")
	}
}
