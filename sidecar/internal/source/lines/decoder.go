// Package lines turns a log's bytes into records: it decodes text, splits
// lines, removes container wrapping, recognises the format and reassembles CSV
// rows. All it remembers about a file is a [State], so reading can stop after
// any record and resume in another process.
package lines

import (
	"bytes"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/otlp"
)

const (
	// chunk is large enough to share among the cores, and small enough to stay in their caches.
	chunk = 512 << 10
	// bulkChunk nearly fills one request to a plugin.
	bulkChunk = 992 << 10
	// Window is enough bytes for Decode to always make progress: the longest
	// record, with room to spare for its line ending in any encoding.
	Window = record.MaxLength + 64
	// shortLine limits a batch to one record for each so many bytes of a chunk,
	// so that a file of tiny lines takes no more memory than another.
	shortLine = 64
	// excerptLength is enough of a line that is too long for a reader to recognise it.
	excerptLength = 200
	// unknownLine is so far below zero that counting on from it stays negative.
	unknownLine = -1 << 62
)

// Options are the settings of a source that bear on decoding.
type Options struct {
	Format   record.Format
	Pattern  *regexp.Regexp
	Template *record.Template
	Decimal  byte
}

// A Decoder decodes any number of files, one chunk at a time.
type Decoder struct {
	// Chunk is a good number of bytes to decode at a time.
	Chunk int
	// Shipped says that a log shipper wrote the text, so that a line may be in an envelope.
	Shipped bool

	opts         Options
	auto         bool // the format setting is auto, even if opts has since been narrowed to text
	wanted       []*record.Field
	candidates   []record.Layout // what a line is tried as
	wantsWrapper bool            // the config reads Docker's wrapper itself
	splitsOTLP   bool            // the config reads fields of OTLP's log records, not the batch itself

	st       *State
	namedCSV bool // the file's name says CSV
	*buffers
	endsInCR bool            // the current line ended in CRLF
	time     int64           // from the current line's wrapper
	wrapper  *record.Wrapper // the current line's, if it has one
	spare    []*buffers      // those that were kept and have been released
	parser   record.Record   // tries lines out, to recognise formats and wrappers
	otlp     otlp.Writer

	envelope  record.Record
	enveloped []record.Layout // what the line in an envelope is tried as
	lacking   []*record.Field // the wanted fields that the envelope lacks
}

// NewDecoder returns a decoder for records that should have the wanted fields.
func NewDecoder(opts Options, want source.Want) *Decoder {
	d := &Decoder{opts: opts, Chunk: chunk, auto: opts.Format == record.Auto, candidates: candidateLayouts()}
	if want.Bulk {
		d.Chunk = bulkChunk
	}
	seen, wholeLine := map[string]bool{}, false
	for _, f := range want.Fields {
		if f.Name() == record.LineField {
			wholeLine = true
		} else if !seen[f.Name()] {
			seen[f.Name()], d.wanted = true, append(d.wanted, f)
		}
	}
	d.wantsWrapper = seen[dockerLog.Name()]
	d.splitsOTLP = d.readsJSON() && len(d.wanted) > 0 &&
		!slices.ContainsFunc(d.wanted, func(f *record.Field) bool { return f.In([]string{otlp.Key}) })
	if opts.Format == record.Auto && wholeLine && len(d.wanted) == 0 {
		d.opts.Format = record.Plain
	}
	d.enveloped = d.envelopeLayouts()
	return d
}

// Decode returns the records at the start of buf, and how many bytes they
// took. The rest must be offered again. With final, buf ends the file, so an
// unfinished line counts. The records last until the next call or until buf changes.
func (d *Decoder) Decode(st *State, name string, buf []byte, final bool) (records []record.Raw, used int) {
	d.begin(st, name)
	if st.Encoding == "" && !showsEncoding(buf, final) {
		return nil, 0
	}
	d.inspect(buf, final)
	if cap(d.out) == 0 { // growing it line by line would leave four times its size as garbage
		d.out = slices.Grow(d.out, min(bytes.Count(buf, []byte{'\n'})*9/8, d.Chunk/shortLine))
	}
	enc := st.encoding()
	// A clean buffer needs no repair. Testing it whole is much cheaper than testing each line.
	clean := enc.width == 1 && utf8.Valid(buf) && bytes.IndexByte(buf, escape) < 0
	for used < len(buf) && len(d.out) < d.Chunk/shortLine {
		rest := buf[used:]
		if clean && d.settled() {
			taken := d.takeOrdinary(record.View(rest))
			if taken > 0 {
				used += taken
				continue
			}
		}
		if enc.width == 1 && rest[0] == 0 { // the hole that a writer leaves after a truncation
			used += len(rest) - len(bytes.TrimLeft(rest, "\x00"))
			continue
		}
		end, next := enc.lineEnd(rest)
		ended := end >= 0
		if !ended {
			end, next = len(rest), len(rest)
		}
		if taken, ok := d.takeBatch(&enc, rest[:end], ended || final); ok {
			used += taken
			if st.Batch.InBatch() || d.isFull() {
				break // it needs more text, or more room
			}
			continue
		}
		if taken := d.takeJoined(&enc, rest[:end], clean); taken > 0 {
			used += taken
			continue
		}
		if !ended && !final {
			if st.Skipping || len(rest) > record.MaxLength+enc.width {
				d.tooLong(rest)
				used += len(rest) - len(rest)%enc.width
			}
			break
		}
		used += next
		d.line(&enc, rest[:end], clean)
	}
	d.finish(final && used == len(buf))
	return d.out, used
}

// finish completes a batch of records. At a file's end, it also gives up what was waiting for more.
func (d *Decoder) finish(atEnd bool) {
	if atEnd {
		d.finishRow()
	}
	if atEnd && d.st.Batch.InBatch() {
		d.abandonBatch("")
	}
	if d.Shipped {
		for i := range d.out {
			d.openEnvelope(&d.out[i])
		}
	}
}

// isFull reports whether the records so far make a batch, by their number or by the text that was written for them.
func (d *Decoder) isFull() bool { return len(d.out) >= d.Chunk/shortLine || len(d.text) >= d.Chunk }

// showsEncoding reports whether a file's first bytes are enough to tell its encoding by.
func showsEncoding(head []byte, final bool) bool {
	if final {
		return len(head) > 0
	}
	return len(head) >= sniffLength || bytes.IndexByte(head, '\n') > 0
}

// inspect tells a file's encoding and its line ending.
func (d *Decoder) inspect(buf []byte, final bool) {
	st := d.st
	if st.Encoding == "" {
		st.Encoding = sniff(buf)
	}
	switch hasLF := bytes.IndexByte(buf, '\n') >= 0; {
	case hasLF && (st.Format() != record.CSV || st.Hits == 0):
		st.BareCR = false // the CRs seen before came from a progress bar
	case !hasLF && st.Line == 0 && !st.Skipping && st.encoding().width == 1:
		// One CR may come from a progress bar, so only several show that lines end in CR.
		st.BareCR = (final || d.namedCSV || len(buf) >= chunk) && bytes.Count(buf, []byte{'\r'}) > 1
	}
}

func (d *Decoder) begin(st *State, name string) {
	d.claimBuffers()
	d.st, d.out, d.text = st, d.out[:0], d.text[:0]
	d.wrapper, d.wrappers = nil, d.wrappers[:0]
	name = source.Uncompressed(strings.ToLower(name))
	d.namedCSV = d.opts.Format == record.CSV || strings.HasSuffix(name, ".csv") || strings.HasSuffix(name, ".tsv")
	// A CSV file's header is long past, so a layout that still suits must be kept.
	foundCSV := st.Format() == record.CSV && d.opts.Format == record.Auto
	suits := foundCSV || st.Format() == d.opts.Format
	if st.Asked != d.opts.Format && !suits {
		st.Layout, st.Hits, st.Tried = nil, 0, 0
	}
	st.Asked = d.opts.Format
	if st.Format() == record.CSV && !st.Layout.Directives {
		d.takeDirective(st.Header) // state of format 1 has the word #fields as a column
	}
	switch {
	case st.Layout == nil && d.opts.Format == record.CSV:
		d.use(record.Layout{Format: record.Auto}) // until the header
	case st.Layout == nil:
		d.use(record.Layout{Format: d.opts.Format})
	case st.Layout.Pattern != d.opts.Pattern || st.Layout.Template != d.opts.Template || st.Layout.Decimal != d.opts.Decimal:
		d.use(*st.Layout)
	}
}

func (d *Decoder) use(l record.Layout) {
	l.Pattern, l.Template, l.Decimal = d.opts.Pattern, d.opts.Template, d.opts.Decimal
	if l.Format == record.Access {
		l.AnyPrefix = true // the usual layout is only needed as evidence of the format
	}
	d.st.Layout = &l
}

func (d *Decoder) line(enc *encoding, line []byte, clean bool) {
	whole := len(line)
	line = enc.trimCR(line)
	d.endsInCR = len(line) < whole
	if d.st.Skipping || len(line) > record.MaxLength {
		d.tooLong(line)
		d.st.Skipping = false
		d.st.Line++
		return
	}
	d.st.Line++
	d.time, d.wrapper = 0, nil
	text := record.View(line)
	if enc.width > 1 {
		text = d.toUTF8(enc, line)
	}
	text = strings.TrimPrefix(text, bom)
	if mayBeWrapped(text) {
		var complete bool
		text, complete = d.unwrap(text)
		if !complete {
			return
		}
		clean = clean && d.time == 0 // an earlier chunk may have given part of it
	}
	if !clean {
		text = d.repair(text)
	}
	d.record(text)
}

// tooLong counts a line once, however many chunks it spans.
func (d *Decoder) tooLong(start []byte) {
	if !d.st.Skipping {
		d.st.Skipping = true
		d.reject(record.View(start))
		d.out[len(d.out)-1].Line = max(d.st.Line+1, 0)
	}
}

func (d *Decoder) reject(text string) {
	d.emit(text[:min(len(text), excerptLength)])
	d.out[len(d.out)-1].Reason = record.TooLong
}

func (d *Decoder) record(text string) {
	if len(d.st.Row) == 0 && strings.Trim(text, " \t\r\x1a") == "" {
		return
	}
	if d.takeWrappedBatch(text) || d.takeTableHeader(text) {
		return
	}
	if d.undecided() && !d.st.Layout.Directives {
		isHeader := d.examine(text)
		if isHeader {
			return
		}
	}
	switch format := d.st.Layout.Format; {
	case format != record.JSON && d.opts.Format == record.Auto && len(d.st.Row) == 0 && strings.HasPrefix(text, `{"`):
		// A line that begins like this is JSON, whatever the file's other lines are.
		d.emit(text)
		d.out[len(d.out)-1].Layout = jsonLayout
	case format == record.CSV:
		d.row(text)
	default:
		d.emit(text)
	}
}

// object emits a copy of a record in JSON that was not a line of its own.
func (d *Decoder) object(text string) {
	if len(text) > record.MaxLength {
		d.reject(d.repair(d.store(text[:excerptLength])))
	} else {
		d.emit(d.repair(d.store(text)))
	}
	raw := &d.out[len(d.out)-1]
	raw.Layout = jsonLayout
	d.openEnvelope(raw)
}

// store returns a copy of text that lasts as long as the records do.
func (d *Decoder) store(text string) string {
	from := len(d.text)
	d.text = append(d.text, text...)
	return record.View(d.text[from:])
}

func (d *Decoder) emit(text string) {
	// The record is filled in place. Building it first and then copying it stalls the processor.
	d.out = append(d.out, record.Raw{})
	raw := &d.out[len(d.out)-1]
	raw.Text, raw.Layout, raw.Line, raw.Time = text, d.st.Layout, max(d.st.Line, 0), d.time
	raw.Wrapper = d.wrapper
}
