package plugin

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"

	"github.com/hashicorp/go-hclog"
	goplugin "github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/driftcar/driftcar/plugins/protocol"
)

const (
	maxRequest = 4 << 20  // gRPC's usual limit
	maxReply   = 32 << 20 // larger, since a record may give several observations
)

// A sharedMemory carries records to plugins that can read it.
type sharedMemory struct {
	fd      uint32 // in the plugin
	data    []byte
	release func()
}

// A process is one run of a plugin, connected.
type process struct {
	*child
	client    *goplugin.Client
	extractor protocol.ExtractorClient
	started   time.Time

	// These are reused between requests. While sharing, data is memory that the plugin can read.
	data    []byte
	lengths []uint32
	shared  *sharedMemory // nil if the system offers no shared memory
	sharing bool
}

func launch(ctx context.Context, program *Program, out *output) (*process, error) {
	cmd, err := program.command()
	if err != nil {
		return nil, err
	}
	sockets, err := program.socketParent()
	if err != nil {
		return nil, err
	}
	p := &process{child: newChild(cmd, out), started: time.Now(), shared: share(cmd)}
	p.client = goplugin.NewClient(&goplugin.ClientConfig{
		HandshakeConfig:  protocol.Handshake(),
		Plugins:          protocol.Plugins(nil),
		AllowedProtocols: []goplugin.Protocol{goplugin.ProtocolGRPC},
		SkipHostEnv:      true,
		Logger:           hclog.NewNullLogger(),
		SyncStdout:       out.stream(),
		SyncStderr:       out.stream(),
		StartTimeout:     2 * program.StartTimeout, // longer, so that our own timeout and its message come first
		UnixSocketConfig: &goplugin.UnixSocketConfig{TempDir: sockets},
		RunnerFunc: func(_ hclog.Logger, template *exec.Cmd, socketDir string) (runner.Runner, error) {
			cmd.Env = append(cmd.Env, template.Env...)
			p.socketDir = socketDir
			return p.child, nil
		},
		GRPCDialOptions: []grpc.DialOption{
			grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(maxReply)), grpc.WithIdleTimeout(0), grpc.WithNoProxy(),
			grpc.WithStaticStreamWindowSize(maxRequest), grpc.WithStaticConnWindowSize(maxRequest),
		},
	})
	// go-plugin has no deadline for connecting, but gives up when the process dies.
	stop := context.AfterFunc(ctx, p.kill)
	defer stop()
	if err := p.connect(); err != nil {
		if ctx.Err() != nil {
			err = fmt.Errorf("it did not start within %v; is it a driftcar plugin? If it is only slow, raise start_timeout", program.StartTimeout)
		} else if cause := p.startProblem(); cause != nil {
			err = cause
		}
		p.close(0)
		return nil, err
	}
	return p, nil
}

func (p *process) connect() error {
	// Once it is connected, the socket needs no name, and a kill leaves nothing behind.
	defer func() { _ = os.RemoveAll(p.socketDir) }()
	conn, err := p.client.Client()
	if err != nil {
		return err
	}
	raw, err := conn.Dispense(protocol.Name)
	p.extractor, _ = raw.(protocol.ExtractorClient)
	return err
}

// close lets the plugin end by itself for a while, and then kills all its processes.
func (p *process) close(grace time.Duration) {
	p.closeStdin()
	select {
	case <-p.exited:
	case <-time.After(grace):
	}
	p.kill()
	p.client.Kill() // it would wait for ever on a frozen plugin, but not on a dead one
	if p.shared != nil {
		p.shared.release()
	}
}

// isProcessFailure reports whether the process failed, as opposed to an error that the plugin returned.
func isProcessFailure(err error) bool {
	switch status.Code(err) {
	case codes.Unavailable, codes.DeadlineExceeded, codes.Canceled, codes.Unimplemented:
		return true
	default:
		return errors.Is(err, io.EOF)
	}
}

// explain puts a failed call into words.
func (p *process) explain(err error, timeout time.Duration) error {
	switch status.Code(err) {
	case codes.DeadlineExceeded:
		return fmt.Errorf("it did not answer within %v", timeout)
	case codes.Unavailable:
		if ended := p.exitError(); ended != nil {
			return ended
		}
	default:
	}
	return fmt.Errorf("it answered with an error: %.1000s", status.Convert(err).Message())
}
