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
	id      *expr.Expr // nil to keep every record
	counted *dedup.Recent

	// The hashes of the current request's new ids.
	inRequest map[uint64]struct{}
	hashes    []uint64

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
	f.hashes = f.hashes[:0]
	clear(f.inRequest)
	for i := range records {
		raw := &records[i]
		f.rec.Reset(raw)
		f.env.Reset(&f.rec)
		id, ok := f.id.Text(&f.env)
		hash := xxhash.Sum64String(id)
		_, repeated := f.inRequest[hash]
		switch {
		case !ok:
			raw.Reason = cmp.Or(raw.Reason, record.NoID)
		case repeated || f.counted.Has(hash):
			continue
		default:
			f.inRequest[hash] = struct{}{}
			f.hashes = append(f.hashes, hash)
		}
		fresh = append(fresh, *raw)
	}
	return fresh, func() { f.counted.Add(f.hashes) }
}
