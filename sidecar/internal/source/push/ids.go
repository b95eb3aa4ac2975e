package push

import (
	"cmp"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// keepNew removes in place the records whose ids have been counted, and returns a
// function that remembers the rest. Records without an id stay, to be reported as skipped.
func (r *receiver) keepNew(records []record.Raw) (fresh []record.Raw, commit func()) {
	if r.spec.ID == nil {
		return records, nil
	}
	r.seen.Discard() // the request before may not have been counted
	var rec record.Record
	var env expr.Env
	fresh = records[:0]
	for i := range records {
		raw := &records[i]
		rec.Reset(raw)
		env.Reset(&rec)
		id, ok := r.spec.ID.Text(&env)
		if !ok {
			raw.Reason = cmp.Or(raw.Reason, record.NoID)
		} else if !r.seen.See(xxhash.Sum64String(id)) {
			continue
		}
		fresh = append(fresh, *raw)
	}
	return fresh, func() {
		r.seen.Commit()
		r.seen.Trim()
	}
}
