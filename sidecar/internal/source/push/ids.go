package push

import (
	"cmp"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source/dedup"
)

// An idFilter leaves out the records whose ids have been counted.
type idFilter struct {
	id     *expr.Expr // nil to keep every record
	memory *dedup.Memory

	env expr.Env
	rec record.Record
}

// keepNew removes the old records in place, and returns a function that
// remembers the rest. Records without an id stay, to be reported as skipped.
func (f *idFilter) keepNew(records []record.Raw) (fresh []record.Raw, commit func()) {
	if f.id == nil {
		return records, nil
	}
	fresh = records[:0]
	firstChunk, counts := f.memory.Next(), make(map[uint64]uint32, len(records))
	for i := range records {
		raw := &records[i]
		f.rec.Reset(raw)
		f.env.Reset(&f.rec)
		id, ok := f.id.Text(&f.env)
		hash := xxhash.Sum64String(id)
		switch {
		case !ok:
			raw.Reason = cmp.Or(raw.Reason, record.NoID)
		case counts[hash] > 0 || f.memory.Count(hash) > 0:
			continue
		default:
			counts[hash] = 1
		}
		fresh = append(fresh, *raw)
	}
	return fresh, func() {
		f.memory.Add(counts)
		f.memory.Forget(len(records), firstChunk)
	}
}
