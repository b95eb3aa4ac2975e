package join

import (
	"iter"
	"strings"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// An index follows from the queues, and is rebuilt from them.
type index struct {
	pairs table
	// sibling leads from a record to the next one with its key, as a shadow model logs them.
	sibling map[ref]ref

	// Of the remembered records, labelled have a truth, and held of those are not observed yet.
	labelled, held uint64
	newest         uint64 // just past the latest one that has a truth
}

// A pair is a key's first record and its latest truth.
type pair struct{ record, truth ref }

func (x *joiner) rebuildIndex() {
	x.index = index{sibling: map[ref]ref{}}
	for seq := x.Records.First; seq < x.Records.End; seq++ {
		key := x.Records.at(seq).key
		x.linkRecord(key, x.pairs.get(key), seq)
	}
	for seq := x.Truths.First; seq < x.Truths.End; seq++ {
		e := x.Truths.at(seq)
		x.Truths.summarise(e)
		x.linkTruth(e.key, x.pairs.get(e.key), seq)
	}
}

// recordsOf yields the records that have a pair's key, oldest first.
func (x *joiner) recordsOf(p pair) iter.Seq[uint64] {
	return func(yield func(uint64) bool) {
		for r := p.record; r != 0; r = x.sibling[r] {
			if !yield(x.Records.seq(r)) {
				return
			}
		}
	}
}

// linkRecord adds a record to the pair that its key has.
func (x *joiner) linkRecord(key uint64, p pair, seq uint64) {
	if p.truth != 0 {
		x.countLabelled(seq)
	}
	if p.record == 0 {
		x.pairs.set(key, pair{refTo(seq), p.truth})
		return
	}
	last := p.record
	for x.sibling[last] != 0 {
		last = x.sibling[last]
	}
	x.sibling[last] = refTo(seq)
}

// linkTruth makes a truth that of the pair that its key has.
func (x *joiner) linkTruth(key uint64, p pair, seq uint64) {
	x.pairs.set(key, pair{p.record, refTo(seq)})
	if p.truth != 0 {
		return
	}
	for record := range x.recordsOf(p) {
		x.countLabelled(record)
	}
}

func (x *joiner) countLabelled(record uint64) {
	x.labelled++
	x.newest = max(x.newest, record+1)
	if record >= x.Next {
		x.held++
	}
}

// unlinkRecord drops a pair's first record. The truth goes with the last one.
func (x *joiner) unlinkRecord(key uint64, p pair) {
	if p.truth != 0 {
		x.labelled--
	}
	next := x.sibling[p.record]
	if next == 0 {
		x.pairs.delete(key)
		return
	}
	delete(x.sibling, p.record)
	x.pairs.set(key, pair{next, p.truth})
}

func (x *joiner) hasTruth(record uint64) bool {
	return x.pairs.get(x.Records.at(record).key).truth != 0
}

// coverage returns the share of the remembered records that have a truth.
func (x *joiner) coverage() float64 {
	return float64(x.labelled) / float64(x.Records.End-x.Records.First)
}

// hash ignores space around a key, unless the other side waits in state of format 1, which did not.
func (x *joiner) hash(key string) uint64 {
	trimmed := value.Trim(key)
	if trimmed != key && x.pairs.get(hashKey(key)) != (pair{}) {
		return hashKey(key)
	}
	return hashKey(trimmed)
}

// hashKey treats 17.0 as 17, since pandas turns ids into floats.
func hashKey(key string) uint64 {
	if whole, ok := strings.CutSuffix(key, ".0"); ok && strings.Trim(whole, "-0123456789") == "" {
		key = whole
	}
	return xxhash.Sum64String(key)
}
