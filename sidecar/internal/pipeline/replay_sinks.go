package pipeline

import (
	"context"
	"sync/atomic"

	"github.com/driftcar/driftcar/sidecar/internal/order"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// A replaySink is a feed whose deliveries can fail. The reader learns of that from its next batch.
type replaySink struct {
	*feed
	delivery delivery
	failure  atomic.Pointer[error]
}

// open makes deliver take the items of each batch, until it fails.
func (s *replaySink) open(f *feed, deliver func(*source.Batch, *order.Chunk) error) {
	s.feed = f
	s.delivery = func(batch *source.Batch, items *order.Chunk) {
		if s.err() != nil {
			return
		}
		if err := deliver(batch, items); err != nil {
			s.failure.Store(new(err))
		}
	}
}

func (s *replaySink) Take(ctx context.Context, batch source.Batch) error {
	if err := s.prepare(ctx, &batch); err != nil {
		return err
	}
	s.submit(&batch, s.delivery)
	s.awaitWorker()
	return s.err()
}

func (s *replaySink) err() error {
	if err := s.failure.Load(); err != nil {
		return *err
	}
	return nil
}

// A mergingSink is a feed that also watches whether each stream is in order.
type mergingSink struct {
	replaySink
	attempt  *attempt
	disorder map[string]*order.Disorder
}

func (s *mergingSink) Take(ctx context.Context, batch source.Batch) error {
	s.announce(&batch)
	return s.replaySink.Take(ctx, batch)
}

// Wants never keeps a reader waiting for a batch that has failed, since it learns of that only from Take.
func (s *mergingSink) Wants(stream string) bool { return s.feed.Wants(stream) || s.err() != nil }

func (s *mergingSink) deliver(batch *source.Batch, items *order.Chunk) error {
	if s.disorder[batch.Stream] == nil {
		s.disorder[batch.Stream] = &order.Disorder{}
	}
	disorder := s.disorder[batch.Stream]
	disorder.Note(items)
	if s.ordering != Unsorted && disorder.NeedsSorting(false) {
		if err := s.check(false); err != nil {
			return err
		}
	}
	if s.attempt.needsColumns.Load() {
		return errNeedsColumns
	}
	return s.pass(batch, items)
}

func (s *mergingSink) finish() error {
	if err := s.err(); err != nil {
		return err
	}
	return s.check(true)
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
	if s.attempt.inputs.CanRewind() && s.attempt.events.discard() {
		return found
	}
	s.ordering = Unsorted
	return nil
}

// A sortingSink takes all of a source's records, a stream after another, and then gives them to its feed in order.
type sortingSink struct {
	replaySink
	sorter      order.Sorter
	newestFirst map[string]bool
}

func (*sortingSink) Behind([]string)   {}
func (*sortingSink) Wants(string) bool { return true }

func (s *sortingSink) deliver(batch *source.Batch, items *order.Chunk) error {
	defer s.recycle(items)
	return s.sorter.Add(items, s.newestFirst[batch.Stream])
}

func (s *sortingSink) finish() error {
	if err := s.err(); err != nil {
		return err
	}
	return s.sorter.Drain(s.freshChunk, func(items *order.Chunk) error { return s.pass(&source.Batch{}, items) })
}

// A samplingSink takes the first records, each all the way before the next.
type samplingSink struct {
	feed    *feed
	attempt *attempt
	taken   uint64
}

func (*samplingSink) Behind([]string)   {}
func (*samplingSink) Wants(string) bool { return true }

func (s *samplingSink) Take(ctx context.Context, batch source.Batch) error {
	limit := s.attempt.Limit
	if limit > 0 {
		batch.Records = batch.Records[:min(uint64(len(batch.Records)), limit-s.taken)]
	}
	if err := s.feed.prepare(ctx, &batch); err != nil {
		return err
	}
	s.attempt.tracer.origin, s.attempt.tracer.worker = batch.Origin, s.feed.next
	for i := range batch.Records {
		var err error
		s.feed.extractNow(&batch, i, i+1, func(_ *source.Batch, items *order.Chunk) { err = s.feed.pass(&source.Batch{}, items) })
		if err != nil {
			return err
		}
	}
	s.taken += uint64(len(batch.Records))
	if limit > 0 && s.taken == limit {
		return errEnough
	}
	return nil
}
