package join

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// A plugin can grade pairs in place of a bit. Both sides are then kept whole, and it gets
// each pair as one record: {"record": {...}, "truth": {...}}. A plugin is slow and may fail,
// so the pairs wait in a third queue, and are graded in rounds outside the pipeline's lock.

// A round holds at most so many pairs, and bytes.
const roundPairs, roundBytes = 1 << 15, 8 << 20

// A grader is a joiner whose pairs go through a plugin.
type grader struct {
	*joiner
	plugin  *extract.Extractor
	round   *round // nil between rounds
	failure error  // of the latest round
	ctx     context.Context
	cancel  func()
}

// A round is the first pairs of the queue, which the plugin has been asked about.
type round struct {
	size, taken int
	done        chan struct{} // closed once err is set
	err         error
}

func openGrader(x *joiner, space state.Space, log *slog.Logger) (*extract.Extractor, error) {
	plugin, err := x.spec.Grader.Open(space, log)
	if err != nil {
		return nil, err
	}
	g := &grader{joiner: x, plugin: plugin}
	g.ctx, g.cancel = context.WithCancel(context.Background())
	return &extract.Extractor{LabelNames: plugin.LabelNames, Extract: x.extract, Memory: g, Process: gradingProcess{g}}, nil
}

// appendWhole appends a record as a JSON object. Other formats give their fields as text.
func appendWhole(buf []byte, r *record.Record) []byte {
	text := strings.TrimSpace(r.Text)
	if !strings.HasPrefix(text, "{") || !json.Valid([]byte(text)) {
		fields := map[string]string{}
		r.Scalars(func(name, text string) { fields[strings.Clone(name)] = text })
		object, _ := json.Marshal(fields) // any map of strings can be written
		text = string(object)
	}
	return value.Append(buf, value.OfText(text))
}

// queuePair keeps a pair for the plugin.
func (x *joiner) queuePair(e entry, truthValues []byte, late bool) {
	whole, fields := value.Cut(e.values)
	truth, _ := value.Cut(truthValues)
	text := `{"record":` + whole.Text + `,"truth":` + truth.Text + `}`
	e.values = value.Append(value.Append(nil, value.OfText(text)), value.OfBool(late))
	e.values = append(e.values, fields...)
	x.Ungraded.push(e)
}

func cutPair(values []byte) (text string, late bool, fields []byte) {
	pair, values := value.Cut(values)
	isLate, fields := value.Cut(values)
	return pair.Text, isLate.Num != 0, fields
}

// Release implements [extract.Memory].
func (g *grader) Release(at extract.Moment, out *extract.Output) (more bool) {
	if g.round != nil && g.round.isOver(at.Final) {
		return g.takeGrade(at, out)
	}
	if g.joiner.Release(at, out) {
		return true
	}
	if g.round != nil || g.Ungraded.First == g.Ungraded.End {
		return false
	}
	g.startRound()
	return at.Final
}

func (g *grader) startRound() {
	var batch source.Batch
	layout, bytes := &record.Layout{Format: record.JSON}, 0
	for seq := g.Ungraded.First; seq < g.Ungraded.End && len(batch.Records) < roundPairs && bytes < roundBytes; seq++ {
		text, _, _ := cutPair(g.Ungraded.at(seq).values)
		batch.Records = append(batch.Records, record.Raw{Text: strings.Clone(text), Layout: layout})
		bytes += len(text)
	}
	r := &round{size: len(batch.Records), done: make(chan struct{})}
	g.round = r
	go func() {
		defer close(r.done)
		r.err = g.plugin.Process.Prepare(g.ctx, &batch)
	}()
}

func (r *round) isOver(wait bool) bool {
	if wait {
		<-r.done
	}
	select {
	case <-r.done:
		return true
	default:
		return false
	}
}

// takeGrade gives the observations of the round's next pair. After a failure the pairs stay, for another round.
func (g *grader) takeGrade(at extract.Moment, out *extract.Output) (more bool) {
	r := g.round
	if g.failure = r.err; r.err != nil {
		g.round = nil
		if at.Final {
			out.Fault = record.Fault{Reason: record.BadValue, Want: g.ungraded()}
		}
		return false
	}
	e := g.Ungraded.at(g.Ungraded.First)
	_, late, fields := cutPair(e.values)
	g.plugin.Extract(&extract.Input{Index: r.taken, Time: e.time, Timed: e.timed}, out)
	g.fields, g.parts = g.fields[:0], g.parts[:0]
	g.explain(fields, out.Observations)
	markLate(out.Observations, late)

	g.Ungraded.pop()
	g.dirty = true
	r.taken++
	if r.taken == r.size {
		g.round = nil
	}
	return true
}

func (g *grader) ungraded() string {
	return fmt.Sprintf("%d pairs are not graded: %v", g.Ungraded.End-g.Ungraded.First, g.failure)
}

// Status implements [extract.Memory].
func (g *grader) Status() extract.Status {
	s := g.joiner.Status()
	s.Backlog = s.Backlog || g.Ungraded.First < g.Ungraded.End
	if g.failure != nil {
		s.Advice = g.ungraded()
	}
	return s
}

// gradingProcess shows the pipeline a grader's plugin, which has nothing to do with the sources' batches.
type gradingProcess struct{ grader *grader }

func (gradingProcess) Prepare(context.Context, *source.Batch) error { return nil }

func (p gradingProcess) Status() extract.PluginStatus { return p.grader.plugin.Process.Status() }

func (p gradingProcess) Close() {
	p.grader.cancel()
	if r := p.grader.round; r != nil {
		<-r.done
	}
	p.grader.plugin.Close()
}
