package poll

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/prometheus/model/labels"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

const (
	// firstSteps is small, since the number of series is unknown until the first reply.
	firstSteps = 8
	// maxSteps bounds the work of one query. It is an hour at the default interval.
	maxSteps = 240
	// maxSamples is about how many samples a query should return, to keep memory flat.
	maxSamples = 100_000
)

// Query is the settings of a Prometheus query API.
type Query struct {
	Config
	// History is how far back the very first poll starts.
	History time.Duration
	// Delay keeps clear of the newest samples, which may not all have been stored yet.
	Delay time.Duration
}

// Traits implements [source.Spec].
func (s *Query) Traits() source.Traits {
	return source.Traits{Samples: true, Rereadable: true, Target: s.target()}
}

// Open implements [source.Spec]. The source turns each step of a range query into a
// scrape. History, downtime and the present are thus all read the same way.
//
// It asks for raw counters, since rate and increase extrapolate, and a sum
// hides resets. Steps are multiples of the interval, so two processes that ask
// the same server see the same scrapes.
func (s *Query) Open(space state.Space, log *slog.Logger) (source.Source, error) {
	q := &querySource{Poller: newPoller(s.Config, log), Query: *s, space: space, steps: firstSteps}
	q.poll = q.catchUp
	var last time.Time
	err := space.Load("step", &last)
	if !last.IsZero() {
		q.moveTo(last)
	}
	return q.Poller, err
}

type querySource struct {
	*Poller
	Query
	space state.Space
	last  time.Time // the latest step delivered
	steps int       // to ask for at a time
}

// moveTo notes the latest step delivered.
func (q *querySource) moveTo(step time.Time) {
	q.last = step
	q.mu.Lock()
	defer q.mu.Unlock()
	q.status.Position = uint64(step.UnixNano())
}

func (q *querySource) catchUp(ctx context.Context, want source.Want, sink source.Sink) error {
	step := q.cfg.Interval
	end := floorToStep(time.Now().Add(-q.Delay), step)
	next := floorToStep(q.last, step).Add(step)
	if q.last.IsZero() {
		next = floorToStep(end.Add(-q.History), step)
	}
	for !next.After(end) {
		scrapes := make([]source.Scrape, min(q.steps, int(end.Sub(next)/step)+1))
		if err := q.fill(ctx, scrapes, next, want.Selectors); err != nil {
			// Ask for less after any error, since the same query might fail for ever.
			q.steps = max(len(scrapes)/2, 1)
			if errors.Is(err, errTooLarge) && len(scrapes) > 1 {
				continue
			}
			return err
		}
		mostSamples := 1
		for i := range scrapes {
			batch, at := source.Batch{Origin: "poll"}, next
			scrapes[i].Time = at.UnixNano()
			scrapes[i].Fleet = true
			// An empty scrape causes a warning, so pass one on only for the newest step.
			if len(scrapes[i].Samples) > 0 || at.Equal(end) {
				batch.Scrape = &scrapes[i]
			}
			batch.Commit = func() {
				q.moveTo(at)
				q.space.Save("step", at)
			}
			if err := sink.Take(ctx, batch); err != nil {
				return err
			}
			next = next.Add(step)
			mostSamples = max(mostSamples, len(scrapes[i].Samples))
		}
		q.steps = max(1, min(2*q.steps, maxSteps, maxSamples/mostSamples))
	}
	return sink.Take(ctx, source.Batch{CaughtUp: true})
}

// floorToStep rounds down to a whole number of steps since the Unix epoch, as
// query frontends do. Time.Truncate counts from the year 1 instead.
func floorToStep(t time.Time, step time.Duration) time.Time {
	return time.Unix(0, t.UnixNano()-t.UnixNano()%int64(step))
}

// fill gets the samples of consecutive steps.
func (q *querySource) fill(ctx context.Context, scrapes []source.Scrape, start time.Time, selectors [][]*labels.Matcher) error {
	step := q.cfg.Interval
	for _, selector := range selectors {
		matrix, err := q.query(ctx, selector, start, start.Add(time.Duration(len(scrapes)-1)*step))
		if err != nil {
			return err
		}
		for _, series := range matrix {
			builder := labels.NewScratchBuilder(len(series.Metric))
			for name, value := range series.Metric {
				builder.Add(string(name), string(value))
			}
			builder.Sort()
			set := builder.Labels()
			for _, point := range series.Values {
				// A query frontend may move steps onto a grid of its own.
				if i := int(point.Timestamp.Time().Sub(start).Round(step) / step); i >= 0 && i < len(scrapes) {
					scrapes[i].Samples = append(scrapes[i].Samples, source.Sample{Labels: set, Value: float64(point.Value)})
				}
			}
		}
	}
	return nil
}

func (q *querySource) query(ctx context.Context, selector []*labels.Matcher, start, end time.Time) (model.Matrix, error) {
	u, err := url.Parse(q.cfg.URL)
	if err != nil {
		return nil, errors.New("the URL is not valid")
	}
	matchers := make([]string, len(selector))
	for i, m := range selector {
		matchers[i] = m.String()
	}
	params := u.Query()
	params.Set("query", "{"+strings.Join(matchers, ",")+"}")
	params.Set("start", start.UTC().Format(time.RFC3339Nano))
	params.Set("end", end.UTC().Format(time.RFC3339Nano))
	params.Set("step", strconv.FormatFloat(q.cfg.Interval.Seconds(), 'f', -1, 64))
	params.Set("partial_response", "false") // for Thanos
	u.RawQuery = params.Encode()

	r, err := q.fetch(ctx, u.JoinPath("api/v1/query_range").String(), "application/json")
	var reply struct {
		Status, Error string
		Warnings      []string
		Data          struct{ Result model.Matrix }
	}
	broken := json.Unmarshal(r.body, &reply)
	switch {
	case reply.Error != "":
		return nil, fmt.Errorf("the query failed: %s", record.Clip(reply.Error, maxQuotedError))
	case err != nil:
		return nil, err
	case broken != nil || reply.Status != "success":
		return nil, errors.New("the reply is not from a Prometheus query API; give the server's base URL, without /api/v1")
	}
	// A step may warn for ever, so it is not asked for again. Counters that a
	// partial reply lacks are absent, and a later step covers their gap.
	if len(reply.Warnings) > 0 {
		warning := record.Clip(reply.Warnings[0], maxQuotedError)
		if q.warn.Open(time.Now(), warning) {
			q.log.Warn("A query's reply came with a warning, and may be partial; using what it has", "warning", warning)
		}
	}
	return reply.Data.Result, nil
}
