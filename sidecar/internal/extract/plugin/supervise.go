package plugin

import (
	"context"
	"fmt"
	"slices"
	"time"

	"google.golang.org/grpc/status"

	"github.com/driftcar/driftcar/plugins/protocol"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

const (
	// The wait before a restart begins short, for a passing failure, and is capped
	// so that a plugin that has been mended is soon tried again.
	firstBackoff = 100 * time.Millisecond
	maxBackoff   = 15 * time.Second
	// pingEvery is how often an idle plugin must show that it is alive.
	pingEvery = 2 * time.Second
)

// start launches and configures a process.
func (x *extractor) start(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, x.spec.StartTimeout)
	defer cancel()
	p, err := launch(ctx, x.spec.Program, &x.output)
	if err != nil {
		return err
	}
	req := &protocol.ConfigureRequest{ConfigJson: x.spec.ConfigJSON, ReadsValues: true}
	if p.shared != nil {
		req.DataFd = p.shared.fd
	}
	reply, err := p.extractor.Configure(ctx, req)
	p.sharing = p.shared != nil && reply.GetReadsDataFd()
	if p.sharing {
		p.data = p.shared.data
	}
	switch {
	case err != nil && isProcessFailure(err):
		err = fmt.Errorf("while it was being configured, %w", p.explain(err, x.spec.StartTimeout))
	case err != nil:
		err = fmt.Errorf("it rejected the extractor block: %s", record.Clip(status.Convert(err).Message(), maxMessage))
	default:
		err = x.takeLabels(reply.GetLabelNames())
	}
	if err != nil {
		p.close(0)
		return err
	}
	x.mu.Lock()
	defer x.mu.Unlock()
	x.process = p
	if !x.failsOnAll {
		x.problem = nil
	}
	return nil
}

func (x *extractor) takeLabels(names []string) error {
	if x.labels != nil {
		if !slices.Equal(names, x.labels) {
			return fmt.Errorf("its labels changed from %q to %q; reload driftcar to start the metric afresh", x.labels, names)
		}
		return nil
	}
	for i, name := range names {
		if err := extract.CheckLabel(name); err != nil {
			return err
		} else if slices.Contains(names[:i], name) {
			return fmt.Errorf("it names the label %q twice", name)
		}
	}
	x.labels = append([]string{}, names...)
	return nil
}

// ensureRunning restarts the plugin if it is down and its backoff is over.
func (x *extractor) ensureRunning(ctx context.Context) error {
	if x.process != nil {
		return nil
	}
	if time.Now().Before(x.retryAt) {
		return x.problem
	}
	x.mu.Lock()
	x.restarts++
	x.mu.Unlock()
	err := x.start(ctx)
	if err != nil {
		x.fail(ctx, err)
		x.backOff()
	}
	return err
}

// fail kills the process, since nothing it says can be trusted any more.
func (x *extractor) fail(ctx context.Context, err error) {
	x.mu.Lock()
	p := x.process
	x.process = nil
	x.problem = err
	x.mu.Unlock()
	if p != nil {
		p.close(0)
	}
	if ctx.Err() == nil && x.warn.Open(time.Now()) {
		x.log.Error("A plugin failed; restarting it. Its source waits meanwhile, so nothing is lost", "err", err)
	}
}

func (x *extractor) backOff() {
	x.backoff = min(max(2*x.backoff, firstBackoff), maxBackoff)
	x.retryAt = time.Now().Add(x.backoff)
}

// watch notices a plugin that dies or freezes while there is nothing to do.
func (x *extractor) watch(ctx context.Context) {
	for ctx.Err() == nil {
		x.busy.Lock()
		wait, exited := time.Until(x.retryAt), (<-chan struct{})(nil)
		if x.process != nil {
			wait = pingEvery
			exited = x.process.exited
		}
		x.busy.Unlock()
		select {
		case <-ctx.Done():
			return
		case <-exited:
		case <-time.After(wait):
		}
		x.busy.Lock()
		x.ping(ctx)
		x.busy.Unlock()
	}
}

func (x *extractor) ping(ctx context.Context) {
	if x.process == nil {
		_ = x.ensureRunning(ctx) // a failure is logged and kept in x.problem
		return
	}
	if err := x.call(ctx, nil, nil); err != nil {
		x.backOff()
	} else if time.Since(x.process.started) > maxBackoff && !x.failsOnAll {
		x.backoff = 0
	}
}
