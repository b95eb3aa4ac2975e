// Package plugin runs an extractor in another process, and keeps whatever that
// does from hurting the sidecar or its counts.
//
// Nothing of a batch counts until the plugin has answered for all of it. A
// plugin that fails is killed and started again, and asked again. While it
// cannot be made to work, its source waits, and no record is lost. Only a record
// that is shown to kill it while another does not is skipped.
package plugin

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/plugins/protocol"
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
	"github.com/driftcar/driftcar/sidecar/internal/throttle"
)

// The skip reasons of plugins.
const (
	Refused record.Reason = "plugin_error"
	Fatal   record.Reason = "plugin_crash"
)

// exitGrace lets a plugin end by itself without holding up a shutdown for long.
const exitGrace = 500 * time.Millisecond

// Program is a plugin block: how to start the process.
type Program struct {
	Name    string
	Command []string
	Dir     string // its working directory
	Env     map[string]string
	// SHA256, if set, is what the file Pinned, or else the program, must hash to.
	SHA256, Pinned string
	SocketDir      string
	Timeout        time.Duration // for a batch
	StartTimeout   time.Duration
}

// Spec is a metric's use of a plugin.
type Spec struct {
	*Program
	Source     string
	ConfigJSON string
	Where      *expr.Expr // nil if the plugin gets every record
}

// Want implements [extract.Spec].
func (s *Spec) Want(int) source.Want {
	return source.Want{Fields: s.Where.Fields(expr.Record), Bulk: true}
}

// Open implements [extract.Spec]. A plugin that cannot start is an error here,
// since its labels are not known yet.
func (s *Spec) Open(_ state.Space, log *slog.Logger) (*extract.Extractor, error) {
	x := &extractor{spec: s, log: log.With("plugin", s.Name), limit: maxBatch}
	x.output.log = x.log
	ctx, cancel := context.WithCancel(context.Background())
	if err := x.start(ctx); err != nil {
		cancel()
		return nil, fmt.Errorf("plugin %q: %w", s.Name, err)
	}
	x.stop = cancel
	x.watching.Go(func() { x.watch(ctx) })
	return &extract.Extractor{LabelNames: x.labels, Extract: x.Extract, Process: x}, nil
}

type extractor struct {
	spec     *Spec
	log      *slog.Logger
	output   output
	labels   []string
	stop     context.CancelFunc
	watching sync.WaitGroup

	// chosen is the records of the prepared batch that meet the condition, and results
	// what each gave. places holds, for each record of the batch, its index in those.
	chosen  []record.Raw
	results []result
	places  []int32

	busy            sync.Mutex  // held while using the process, and covers the fields below
	limit           int         // records in a request
	lastGoodRecord  *record.Raw // a control for retryOrSkip
	backoff         time.Duration
	retryAt         time.Time
	failsOnAll      bool // it starts, but fails on every record
	skippedUnproven bool // Prepare has skipped a record without a control
	warn            throttle.Gate

	mu       sync.Mutex
	process  *process // nil while down; changed under both locks
	problem  error
	restarts uint64
}

type result struct {
	reply    *protocol.ExtractResponse
	from, to int32 // its observations in reply
	fault    *record.Fault
}

func (x *extractor) Extract(in *extract.Input, out *extract.Output) {
	if !extract.Passes(x.spec.Where, in, out) {
		return
	}
	r := &x.results[x.places[in.Index]]
	if r.fault != nil {
		out.Fault = *r.fault
		return
	}
	if r.to-r.from > extract.MaxObservations {
		out.Fault = extract.TooLargeFault()
		return
	}
	for i, reply := r.from, r.reply; i < r.to; i++ {
		if reply.Total[i] == 0 {
			continue
		}
		o := out.Add(in, reply.LabelSets[reply.LabelSet[i]].GetValues(), detector.Counts{Ones: reply.Ones[i], Total: reply.Total[i]})
		if len(reply.Value) > 0 && reply.Value[i] != 0 {
			value, _ := extract.AsFraction(reply.Value[i]) // any other number has made a fault
			o.SetValue(value)
		}
		if len(reply.Time) > 0 && reply.Time[i] != 0 {
			o.Time = reply.Time[i]
			o.Timed = true
		}
	}
	out.Filtered = len(out.Observations) == 0
}

func (x *extractor) Status() extract.PluginStatus {
	x.mu.Lock()
	defer x.mu.Unlock()
	s := extract.PluginStatus{Name: x.spec.Name, Restarts: x.restarts}
	if x.problem != nil {
		s.Problem = x.problem.Error()
	}
	return s
}

func (x *extractor) Close() {
	x.stop()
	x.watching.Wait()
	if x.process != nil {
		x.process.close(exitGrace)
	}
}
