package tail

import (
	"bytes"
	"cmp"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
)

const (
	// allowedOverlap is how long writers may go on with a file after its successor has begun.
	allowedOverlap = time.Minute
	// spanSample is how much is read at each end of a file to find its times.
	spanSample = 32 << 10
)

// separateOverlapping makes each numbered file a log of its own, if the records' times show that
// the numbers are not those of a rotation. data.log.1 and data.log.2 may be two workers' logs.
func (t *Tailer) separateOverlapping(oldestFirst []*file) {
	byLog := map[string][]*file{}
	for _, f := range oldestFirst {
		if f.age.Numbered() && f.packed == nil && f.unread() {
			byLog[f.logName] = append(byLog[f.logName], f)
		}
	}
	for _, files := range byLog {
		if len(files) < 2 || !t.overlap(files) {
			continue
		}
		for _, f := range files {
			f.logName = f.path
			t.ledger.moveToLog(f.position, f.logName)
		}
	}
}

// overlap reports whether one of the files begins well before an earlier one has ended.
func (t *Tailer) overlap(files []*file) bool {
	var end int64
	for _, f := range files {
		first, last := t.span(f)
		if first != 0 && first < end-int64(allowedOverlap) {
			return true
		}
		end = max(end, last)
	}
	return false
}

// span returns the times of a file's first and last records, or zeros.
func (t *Tailer) span(f *file) (first, last int64) {
	decoder, clock := lines.NewDecoder(t.cfg.Options, t.wanted), t.cfg.Clock
	var st lines.State
	var rec record.Record
	var env expr.Env
	for _, offset := range []int64{0, f.size - spanSample} {
		if offset < 0 {
			break
		}
		data, _ := f.readAt(make([]byte, min(f.size, spanSample)), offset) // a failure shows when the file is read
		if offset > 0 {
			_, data, _ = bytes.Cut(data, []byte("\n"))
		}
		records, _ := decoder.Follow(&st, f.path, data, lines.Open)
		for i := range records {
			if records[i].Reason != "" {
				continue
			}
			rec.Reset(&records[i])
			env.Reset(&rec)
			var at int64
			if t.cfg.Time == nil {
				at = cmp.Or(clock.Find(&rec, &env.Fault), rec.Time)
			} else if v := t.cfg.Time.Value(&env); v.OK() {
				at, _ = clock.Parse(v)
			}
			first, last = cmp.Or(first, at), cmp.Or(at, last)
		}
	}
	return first, last
}
