package pipeline

import (
	"context"

	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// A mergingSink is a feed that also watches whether each stream is in order.
type mergingSink struct {
	*feed
	attempt  *attempt
	disorder map[string]*order.Disorder
}

func (s *mergingSink) Take(ctx context.Context, batch source.Batch) error {
	if err := s.prepare(ctx, &batch); err != nil {
		return err
	}
	if s.disorder[batch.Stream] == nil {
		s.disorder[batch.Stream] = &order.Disorder{}
	}
	chunks, disorder := s.extract(&batch, 0, size(&batch)), s.disorder[batch.Stream]
	for _, c := range chunks {
		disorder.Note(c)
	}
	if s.ordering != Unsorted && disorder.NeedsSorting(false) {
		if err := s.check(false); err != nil {
			return err
		}
	}
	return s.pass(batch.Stream, chunks)
}

// check returns an *unsortedError if a stream needs sorting, and it is not too late to start again.
func (s *mergingSink) check(ended bool) error {
	found, needed := &unsortedError{source: s.cfg.Name, newestFirst: map[string]bool{}}, false
	for stream, disorder := range s.disorder {
		needed = needed || disorder.NeedsSorting(ended)
		found.newestFirst[stream] = disorder.NewestFirst()
	}
	if !needed {
		return nil
	}
	s.counting.Wait()
	if s.attempt.inputs.CanRewind() && s.attempt.events.discard() {
		return found
	}
	s.ordering = Unsorted
	return nil
}

// inTurn makes a sink take one stream after another.
type inTurn struct{}

func (inTurn) Behind([]string)   {}
func (inTurn) Wants(string) bool { return true }

// A sortingSink takes all of a source's records, and then gives them to its feed in order.
type sortingSink struct {
	inTurn
	feed        *feed
	sorter      order.Sorter
	newestFirst map[string]bool
}

func (s *sortingSink) Take(ctx context.Context, batch source.Batch) error {
	if err := s.feed.prepare(ctx, &batch); err != nil {
		return err
	}
	for _, c := range s.feed.extract(&batch, 0, size(&batch)) {
		if err := s.sorter.Add(c, s.newestFirst[batch.Stream]); err != nil {
			return err
		}
		s.feed.recycleChunk(c)
	}
	return nil
}

func (s *sortingSink) finish() error {
	return s.sorter.Drain(s.feed.freshChunk, func(chunks []*order.Chunk) error { return s.feed.pass("", chunks) })
}

// A samplingSink takes the first records, each all the way before the next.
type samplingSink struct {
	inTurn
	feed    *feed
	attempt *attempt
	taken   uint64
}

func (s *samplingSink) Take(ctx context.Context, batch source.Batch) error {
	limit := s.attempt.Limit
	if limit > 0 {
		batch.Records = batch.Records[:min(uint64(len(batch.Records)), limit-s.taken)]
	}
	if err := s.feed.prepare(ctx, &batch); err != nil {
		return err
	}
	s.attempt.tracer.origin, s.attempt.tracer.worker = batch.Origin, s.feed.worker(0)
	for i := range batch.Records {
		if err := s.feed.pass("", s.feed.extract(&batch, i, i+1)); err != nil {
			return err
		}
	}
	s.taken += uint64(len(batch.Records))
	if limit > 0 && s.taken == limit {
		return errEnough
	}
	return nil
}
