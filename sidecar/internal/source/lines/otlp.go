package lines

import (
	"encoding/json"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source/otlp"
)

// The Collector writes a batch of OpenTelemetry's logs as one line, of any length. It is read
// one log record at a time, with the place in [State.Batch], so reading can stop within the line.

// maxWrappedBatch bounds the records of a batch that has to be taken whole.
const maxWrappedBatch = 32 << 20

// batchStart returns line from where a batch begins in it, or "" if none does.
func (d *Decoder) batchStart(line string) string {
	line = strings.TrimLeft(strings.TrimPrefix(line, bom), " \t")
	if !d.splitsOTLP || !otlp.Begins(line) {
		return ""
	}
	return line
}

// takeBatch takes what it can of a batch that begins or goes on in line. ended says that
// no more of the line will come. It reports false if the line is to be read in another way.
func (d *Decoder) takeBatch(enc *encoding, line []byte, ended bool) (used int, ok bool) {
	st, text := d.st, record.View(line)
	if !st.Batch.InBatch() {
		text = d.batchStart(text)
		if text == "" || enc.width > 1 || st.Skipping || len(st.Row) > 0 {
			return 0, false
		}
		isLong := len(line) > record.MaxLength
		if !isLong && (!ended || !json.Valid([]byte(text))) {
			return 0, false
		}
		if d.isFull() {
			return 0, true
		}
		d.assumeJSON()
	}
	d.time, d.wrapper = 0, nil
	for !d.isFull() {
		found, length := st.Batch.Next(&d.otlp, text)
		text = text[length:]
		if found != "" {
			d.object(found)
			d.out[len(d.out)-1].Line = max(st.Line+1, 0)
		}
		if length == 0 && ended {
			d.abandonBatch(text)
			text = ""
		}
		if length == 0 || !st.Batch.InBatch() {
			break
		}
	}
	return len(line) - len(text), true
}

// abandonBatch reports that a batch's line ends too early. The records before rest have counted.
func (d *Decoder) abandonBatch(rest string) {
	d.st.Batch = otlp.Cursor{}
	excerpt := `{"` + otlp.Key + `":[ ... ` + rest[:min(len(rest), excerptLength)]
	d.out = append(d.out, record.Raw{Text: d.repair(excerpt), Layout: jsonLayout, Line: max(d.st.Line+1, 0)})
}

// takeWrappedBatch emits the log records in text, and reports whether it was a batch of them.
// This is for a batch that is not in the file as it stands, such as one in a container's log.
func (d *Decoder) takeWrappedBatch(text string) bool {
	batch := []byte(d.batchStart(text))
	if len(batch) == 0 || len(d.st.Row) > 0 || !json.Valid(batch) {
		return false
	}
	d.assumeJSON()
	size := 0
	for found, err := range otlp.JSONRecords(batch) {
		size += len(found) + shortLine
		if err != nil || size > maxWrappedBatch {
			d.reject(text)
			break
		}
		d.object(found)
	}
	return true
}

func (d *Decoder) assumeJSON() {
	if d.st.Format() == record.Auto {
		d.use(*jsonLayout)
	}
}
