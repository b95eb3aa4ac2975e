package segment

import (
	"encoding/binary"
	"hash/maphash"
	"os"
	"slices"
	"sync"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// Listing all of a record's fields costs more than counting it, and most samples are
// never searched. So where nothing is stored, listing them is left to the search.
// Until then an entry's fields end in a mark, the number of the record's input, and one of:
//
//   - after textMark, the record's text;
//   - after placeMark, its offset, length and hash in a file that can be read again,
//     which spares copying it.

const (
	// The marks are where a name's length would be, and are more than any.
	placeMark, textMark = 0xfe, 0xff
	// longestKept is a little more than maxFieldBytes, since text also holds quotes and commas.
	longestKept = maxFieldBytes * 5 / 4
	// maxInputs is as many as a byte can number.
	maxInputs = 256
	// maxOpen is how many files a search keeps open. Its entries are nearly all from the latest few.
	maxOpen = 8
)

// An input is a file, or a part of one, whose records are read alike.
type input struct {
	path   string
	layout *record.Layout
}

// Inputs numbers the inputs of the records whose fields are not listed yet. It is safe for concurrent use.
type Inputs struct {
	seed maphash.Seed // for the hashes of records

	mu  sync.Mutex
	all []input
}

// NewInputs returns the inputs of a scan that has read nothing yet.
func NewInputs() *Inputs { return &Inputs{seed: maphash.MakeSeed()} }

// A Batch says where some records are from. It serves one goroutine and one [Reader].
type Batch struct {
	Path string
	// Verbatim is what the file holds of them, if it can be read again.
	Verbatim record.Extent

	// The latest record's layout and number spare asking Inputs for each record.
	layout *record.Layout
	number int // negative if there was none left
}

func (ins *Inputs) numberOf(in input) int {
	ins.mu.Lock()
	defer ins.mu.Unlock()
	number := slices.Index(ins.all, in)
	if number < 0 && len(ins.all) < maxInputs {
		number, ins.all = len(ins.all), append(ins.all, in)
	}
	return number
}

func (ins *Inputs) at(number byte) input {
	ins.mu.Lock()
	defer ins.mu.Unlock()
	return ins.all[number]
}

// appendDeferred appends a record's place or text instead of its fields, and reports whether it could.
func (ins *Inputs) appendDeferred(buf []byte, rec *record.Record, batch *Batch) ([]byte, bool) {
	if batch.layout != rec.Layout {
		batch.layout, batch.number = rec.Layout, ins.numberOf(input{batch.Path, rec.Layout})
	}
	if rec.Text == "" || batch.number < 0 {
		return buf, false
	}
	if offset, ok := batch.Verbatim.OffsetOf(rec.Text); ok {
		buf = binary.LittleEndian.AppendUint64(append(buf, placeMark, byte(batch.number)), uint64(offset))
		buf = binary.LittleEndian.AppendUint32(buf, uint32(len(rec.Text)))
		return binary.LittleEndian.AppendUint32(buf, uint32(maphash.String(ins.seed, rec.Text))), true
	}
	if len(rec.Text) > longestKept {
		return buf, false
	}
	return append(append(buf, textMark, byte(batch.number)), rec.Text...), true
}

// A lister lists the fields that were deferred, for one search.
type lister struct {
	inputs *Inputs
	files  map[string]*os.File // nil for one that could not be opened

	// Scratch space.
	record       record.Record
	text, fields []byte
}

func newLister(inputs *Inputs) *lister { return &lister{inputs: inputs, files: map[string]*os.File{}} }

// list completes an entry's fields. It returns false if the record is no longer in its file.
func (l *lister) list(e *entry) bool {
	rest := record.View(e.Fields)
	for rest != "" && rest[0] < placeMark {
		rest = rest[min(1+int(rest[0]), len(rest)):]
	}
	if rest == "" {
		return true
	}
	in := l.inputs.at(rest[1])
	l.text = append(l.text[:0], rest[2:]...)
	if rest[0] == placeMark && !l.reread(in.path, []byte(rest[2:])) {
		return false
	}
	l.record.Reset(&record.Raw{Layout: in.layout, Text: record.View(l.text)})
	l.fields = appendScalars(append(l.fields[:0], e.Fields[:len(e.Fields)-len(rest)]...), &l.record)
	e.Fields = append(e.Fields[:0], l.fields...)
	return true
}

// reread sets text to what a file has at a place, and reports whether that is still the record.
func (l *lister) reread(path string, place []byte) bool {
	offset, length, hash := binary.LittleEndian.Uint64(place), int(binary.LittleEndian.Uint32(place[8:])), binary.LittleEndian.Uint32(place[12:])
	file, tried := l.files[path]
	if !tried {
		if len(l.files) == maxOpen {
			l.close()
		}
		file, _ = os.Open(path) // without the file, ReadAt fails
		l.files[path] = file
	}
	l.text = slices.Grow(l.text[:0], length)[:length]
	_, err := file.ReadAt(l.text, int64(offset))
	return err == nil && uint32(maphash.Bytes(l.inputs.seed, l.text)) == hash
}

func (l *lister) close() {
	for _, file := range l.files {
		_ = file.Close() // only read from
	}
	clear(l.files)
}
