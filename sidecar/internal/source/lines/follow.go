package lines

import (
	"bytes"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// An Ending says what is known of the bytes that come after a buffer.
type Ending int

// The endings, from the least certain to the most.
const (
	// Open says that more is there, or may come at any moment. A last line without
	// a newline counts only if it shows that it is whole, as a JSON object does.
	Open Ending = iota
	// Still says that the file has ended here for a while. A last line counts if it
	// looks whole, although 7,ca may yet become 7,cat.
	Still
	// Idle says that it has ended here for long. A last line counts if it is a valid
	// record at all, as a row is that lacks some cells or follows a stray quote.
	Idle
	// Final says that nothing more will come. Whatever is left counts, or is reported.
	Final
)

// Follow is [Decoder.Flatten] and [Decoder.Decode] for a file that may still grow. It
// stops only after a whole record, and counts the file's own bytes.
func (d *Decoder) Follow(st *State, name string, buf []byte, ending Ending) (records []record.Raw, used int) {
	if st.Unended && st.beginsNextObject(buf) {
		st.Unended = false
	}
	if st.Unended {
		return nil, st.skipRestOfLine(buf)
	}
	atStart := st.Line == 0 && !st.Skipping && !st.InList && !st.Batch.InBatch()
	if atStart && d.readsJSON() {
		var undecided bool
		st.Document, undecided = beginsDocument(encodings[sniff(buf)].narrow(buf[:min(len(buf), documentHead)]))
		if undecided && ending != Final && len(buf) < documentHead {
			return nil, 0
		}
	}
	if st.Document {
		records, used = d.decodeDocument(st, name, buf, ending == Final)
	}
	if !st.Document && used == 0 {
		records, used = d.decodeLines(st, name, buf, ending)
	}
	isWholeFile := atStart && len(records) == 1 && st.isBlank(buf[used:])
	if isWholeFile {
		records = d.splitFrame()
	}
	return records, used
}

// decodeLines decodes the lines that have their newline, or else the last line if ending allows.
func (d *Decoder) decodeLines(st *State, name string, buf []byte, ending Ending) (records []record.Raw, used int) {
	records, used = d.Decode(st, name, buf, ending == Final)
	if ending != Final {
		if used > 0 || len(records) > 0 || st.Batch.InBatch() {
			return records, used
		}
		trial := *st
		records, used = d.Decode(&trial, name, buf, true)
		endsInMidCharacter := used > 0 && used%trial.encoding().width != 0
		if endsInMidCharacter || !d.mayCount(records, ending) {
			return nil, 0
		}
		*st = trial
	}
	if used > 0 && used == len(buf) {
		st.Unended = !strings.HasSuffix(record.View(buf), st.encoding().newline)
	}
	return records, used
}

// mayCount reports whether the records that end in a line without a newline may count.
func (d *Decoder) mayCount(records []record.Raw, ending Ending) bool {
	if ending == Idle {
		return len(records) > 0 && d.isValid(&records[len(records)-1])
	}
	for i := range records {
		raw := &records[i]
		mustWait := ending == Open && raw.Layout.Format != record.JSON
		if mustWait || !d.isValid(raw) || d.lacksCells(raw) {
			return false
		}
	}
	return len(records) > 0
}

func (d *Decoder) isValid(raw *record.Raw) bool {
	d.parser.Reset(raw)
	return d.parser.Err() == nil
}

func (d *Decoder) lacksCells(raw *record.Raw) bool {
	if raw.Layout.Format != record.CSV {
		return false
	}
	cells, _ := d.parser.Cells(raw.Text, raw.Layout.Separator)
	return len(cells) < len(raw.Layout.Header)
}

// skipRestOfLine returns how many bytes of buf belong to a line that has counted already.
func (st *State) skipRestOfLine(buf []byte) int {
	enc := st.encoding()
	end, next := enc.lineEnd(buf)
	if end < 0 {
		end = len(buf) - len(buf)%enc.width
		next = end
	} else {
		st.Unended = false
	}
	if !st.isBlank(buf[:end]) {
		st.Overruns++
	}
	return next
}

func (st *State) isBlank(text []byte) bool {
	return len(bytes.TrimSpace(st.encoding().narrow(text))) == 0
}

// splitFrame replaces the only record by its rows, if it is a data frame.
func (d *Decoder) splitFrame() []record.Raw {
	only := d.out[0]
	if !d.readsJSON() || !d.mayBeBundle([]byte(only.Text)) {
		return d.out
	}
	if rows := d.frameRows(strings.TrimSpace(only.Text)); rows != nil {
		d.out = d.out[:0]
		for row := rows(); row != ""; row = rows() {
			d.out = append(d.out, record.Raw{Text: row, Layout: jsonLayout, Line: only.Line})
		}
	}
	return d.out
}
