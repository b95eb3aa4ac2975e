package plugin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/driftcar/driftcar/plugins/protocol"
)

const (
	// pipeWait bounds the wait for output after an exit, since a grandchild may keep the pipes open.
	pipeWait = 200 * time.Millisecond
	// exitWait allows for a broken connection being noticed before the exit that caused it.
	exitWait = time.Second
)

// A child is go-plugin's runner. The library's own would share our standard
// input, kill only one pid, and let a plugin hang or crash the host with what it
// prints. This one shows go-plugin nothing but a checked handshake line.
type child struct {
	cmd             *exec.Cmd
	out             *output
	socketDir       string
	handshake       *io.PipeReader
	handshakeWriter *io.PipeWriter
	exited          chan struct{}

	mu           sync.Mutex
	stdin        io.Closer // the plugin's standard input, which closes when we end in any way
	running      bool
	gotHandshake bool
	problem      error
}

func newChild(cmd *exec.Cmd, out *output) *child {
	c := &child{cmd: cmd, out: out, exited: make(chan struct{})}
	c.handshake, c.handshakeWriter = io.Pipe()
	out.forget()
	stdout := out.stream()
	stdout.intercept = c.intercept
	cmd.Stdout = stdout
	cmd.Stderr = out.stream()
	cmd.SysProcAttr = ownGroup()
	cmd.WaitDelay = pipeWait
	return c
}

func (c *child) Start(context.Context) error {
	started := make(chan error)
	go func() {
		// Linux sends the parent-death signal when this thread ends, not the process.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(c.exited)
		defer c.handshakeWriter.Close()
		c.mu.Lock()
		c.stdin, c.problem = c.cmd.StdinPipe()
		if c.problem == nil {
			c.problem = c.cmd.Start()
		}
		err := c.problem
		c.running = err == nil
		c.mu.Unlock()
		started <- err
		if err == nil {
			_ = c.cmd.Wait() // exitError reads the outcome
			c.kill()         // ends any processes that it left behind
		}
	}()
	return <-started
}

var handshakeLine = regexp.MustCompile(`^1\|(\d+)\|(unix|tcp)\|([^|]+)(\|\w*)?`)

// intercept takes the first handshake out of the plugin's output. Any line
// before it is just logged, so a stray print does not fail the start.
func (c *child) intercept(line string) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.gotHandshake {
		return false
	}
	m := handshakeLine.FindStringSubmatch(line)
	if m == nil {
		return false
	}
	c.gotHandshake = true
	switch address, _ := netip.ParseAddrPort(m[3]); {
	case m[1] != strconv.Itoa(protocol.Version):
		c.problem = fmt.Errorf("it speaks protocol version %s, and this driftcar speaks %d; rebuild it with this release's kit, or upgrade driftcar", m[1], protocol.Version)
	case m[4] != "|grpc":
		c.problem = errors.New(`its handshake must end in "|grpc"`)
	case m[2] == "tcp" && !address.Addr().IsLoopback():
		c.problem = errors.New("it must listen on a Unix socket or on loopback")
	default:
		fmt.Fprintln(c.handshakeWriter, m[0])
		return true
	}
	_ = c.handshakeWriter.Close()
	return true
}

func (c *child) closeStdin() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.stdin != nil {
		_ = c.stdin.Close()
	}
}

// kill ends the plugin's whole process group, once.
func (c *child) kill() {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.running {
		c.running = false
		killGroup(c.cmd.Process)
	}
}

// exitError says how the process ended, or returns nil if it does not soon.
func (c *child) exitError() error {
	select {
	case <-c.exited:
		return fmt.Errorf("it ended with %v%s", c.cmd.ProcessState, c.out.lastLineSuffix())
	case <-time.After(exitWait):
		return nil
	}
}

func (c *child) startProblem() error {
	c.mu.Lock()
	err := c.problem
	c.mu.Unlock()
	if errors.Is(err, os.ErrNotExist) {
		return fmt.Errorf("%w; if it is a script, check the interpreter on its first line", err)
	} else if err != nil {
		return err
	}
	if err := c.exitError(); err != nil {
		return fmt.Errorf("before its handshake, %w", err)
	}
	return nil
}

func (c *child) Wait(context.Context) error {
	<-c.exited
	return nil
}

func (c *child) Kill(context.Context) error {
	c.kill()
	return nil
}

func (c *child) Stdout() io.ReadCloser         { return c.handshake }
func (*child) Stderr() io.ReadCloser           { return io.NopCloser(strings.NewReader("")) }
func (c *child) Name() string                  { return c.cmd.Path }
func (c *child) ID() string                    { return c.cmd.Path }
func (*child) Diagnose(context.Context) string { return "" }

func (*child) PluginToHost(network, address string) (string, string, error) {
	return network, address, nil
}

func (c *child) HostToPlugin(network, address string) (string, string, error) {
	return c.PluginToHost(network, address)
}
