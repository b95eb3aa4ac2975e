package main

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// counts holds the errors and the total for each label value.
type counts map[string][2]int

type usage struct {
	cpu  time.Duration // user and system
	peak float64       // resident MiB
}

func (b bench) output(command ...string) ([]byte, usage, error) {
	cmd := exec.Command(command[0], command[1:]...)
	cmd.Dir = b.dir
	out, err := cmd.Output()
	if err != nil {
		return nil, usage{}, fmt.Errorf("%s: %w", command[0], err)
	}
	return out, usage{cpu: cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()}, nil
}

func (b bench) mtail() (counts, usage, error) {
	out, used, err := b.output("mtail", "--one_shot", "--one_shot_format=prometheus", "--progs=count.mtail", "--logs=app.log", "--address=127.0.0.1", "--port=0", "--log_dir=.")
	all := counts{}
	for _, m := range regexp.MustCompile(`(?m)^(errors|total)\{label="([^"]+)".* (\S+)$`).FindAllStringSubmatch(string(out), -1) {
		value, errValue := strconv.ParseFloat(m[3], 64)
		c := all[m[2]]
		c[map[string]int{"errors": 0, "total": 1}[m[1]]] = int(value)
		all[m[2]], err = c, errors.Join(err, errValue)
	}
	return all, used, err
}

func parseSeries(text []byte) (all counts, total int, err error) {
	var reply struct {
		Series []struct {
			Labels             struct{ Label string }
			Ones, Observations int
		}
	}
	all, err = counts{}, json.Unmarshal(text, &reply)
	for _, s := range reply.Series {
		all[s.Labels.Label], total = [2]int{s.Ones, s.Observations}, total+s.Observations
	}
	return all, total, err
}

func (b bench) scan() (counts, usage, error) {
	out, used, err := b.output("driftcar", "scan", "--config.file=config.hcl", "--output=json")
	if err != nil {
		return nil, used, err
	}
	all, _, err := parseSeries(out[bytes.LastIndexByte(out[:len(out)-1], '\n')+1:])
	return all, used, err
}

type sidecar struct {
	cmd      *exec.Cmd
	url      string
	scraping bool
}

func (b bench) start(flags ...string) (*sidecar, error) {
	s := &sidecar{cmd: exec.Command("driftcar", append([]string{"run", "--web.listen-address=127.0.0.1:0"}, flags...)...)}
	s.cmd.Dir = b.dir
	logs, err := s.cmd.StderrPipe()
	if err := errors.Join(err, s.cmd.Start()); err != nil {
		return nil, err
	}
	lines := bufio.NewScanner(logs)
	for lines.Scan() {
		if _, address, ok := strings.Cut(lines.Text(), `"Listening on" address=`); ok {
			s.url = "http://" + address
			go func() { _, _ = io.Copy(io.Discard, logs) }()
			return s, nil
		}
	}
	return nil, errors.Join(errors.New("driftcar did not start: "+lines.Text()), s.cmd.Wait())
}

func (s *sidecar) get(path string) ([]byte, error) {
	resp, err := http.Get(s.url + path)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	return io.ReadAll(resp.Body)
}

func (s *sidecar) await(lines int) (counts, error) {
	for deadline := time.Now().Add(5 * time.Minute); time.Now().Before(deadline); time.Sleep(100 * time.Millisecond) {
		if s.scraping {
			if _, err := s.get("/metrics"); err != nil {
				return nil, err
			}
		}
		text, err := s.get("/api/v1/series")
		if err != nil {
			return nil, err
		}
		if all, total, err := parseSeries(text); err != nil || total >= lines {
			return all, err
		}
	}
	return nil, errors.New("driftcar did not read all the lines")
}

// cpu sums the run time of the process's threads, which is finer than its ticks.
func (s *sidecar) cpu() (sum time.Duration) {
	paths, _ := filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", s.cmd.Process.Pid))
	for _, path := range paths {
		var spent time.Duration
		text, _ := os.ReadFile(path) // a thread may just have ended
		_, _ = fmt.Sscan(string(text), &spent)
		sum += spent
	}
	return sum
}

// procValue returns the number after a label in one of the process's files in /proc.
func (s *sidecar) procValue(file, label string) (value float64, err error) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", s.cmd.Process.Pid, file))
	_, rest, _ := strings.Cut(string(text), label)
	_, errScan := fmt.Sscan(rest, &value)
	return value, errors.Join(err, errScan)
}

func (s *sidecar) stop() (usage, error) {
	// The peak in the exit status would include this program's, from before the exec.
	kib, err := s.procValue("status", "VmHWM:")
	if err := errors.Join(err, s.cmd.Process.Signal(syscall.SIGTERM), s.cmd.Wait()); err != nil {
		return usage{}, err
	}
	return usage{s.cmd.ProcessState.UserTime() + s.cmd.ProcessState.SystemTime(), kib / 1024}, nil
}
