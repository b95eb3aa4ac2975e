package lines

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// documentStart matches a list of objects, or an object printed over several lines.
var documentStart = regexp.MustCompile(`^\s*(\[\s*[{\]]|\{[ \t]*\r?\n)`)

// lookAhead is enough bytes to see past the indentation at the start of the next object.
const lookAhead = 64

// readsJSON reports whether the format setting allows for JSON.
func (d *Decoder) readsJSON() bool { return d.auto || d.opts.Format == record.JSON }

// Flatten returns r with a JSON document rewritten as one record on each line.
// path, if any, leads to the list of records in it. Other input passes through.
func (d *Decoder) Flatten(r io.Reader, path []string) io.Reader {
	if len(path) == 0 && !d.readsJSON() {
		return r
	}
	in := bufio.NewReader(r)
	_, _ = in.Peek(sniffLength)
	head, _ := in.Peek(in.Buffered())
	enc := encodings[sniff(head)]
	text, _ := enc.decoder.NewDecoder().Bytes(head)
	text, marked := bytes.CutPrefix(text, []byte(bom))
	if len(path) == 0 && !documentStart.Match(text) {
		return d.unbundle(in)
	}
	decoded := bufio.NewReader(enc.decoder.NewDecoder().Reader(in))
	if marked {
		_, _ = decoded.Discard(len(bom))
	}
	doc := &document{in: decoded}
	if len(path) == 0 {
		return d.unbundle(doc)
	}
	doc.err = doc.enter(path)
	return doc
}

// A document finds where records end by their brackets alone. Each is parsed
// later like any line, so one bad record, or Python's NaN, spoils no other.
type document struct {
	in       *bufio.Reader
	embedded bool // the list is followed by more that does not matter
	finished bool // what is left is not a document
	err      error

	inList  bool
	nesting jsonscan.Nesting // within the record
}

func (d *document) Read(p []byte) (n int, _ error) {
	if d.finished {
		return d.in.Read(p)
	}
	for n < len(p) && d.err == nil && !d.finished && (n == 0 || d.in.Buffered() > 0) {
		var c byte
		c, d.err = d.in.ReadByte()
		if d.err != nil {
			if errors.Is(d.err, io.EOF) && (d.inList || d.nesting.InBrackets()) {
				d.err = errors.New("the JSON document ends too early; copy it again, or wait until it is complete")
			}
			break
		}
		p[n] = d.rewrite(c)
		n++
		if c == '\n' && !d.nesting.InBrackets() && !d.inList {
			// A log may open with its config, and go on line by line.
			next, _ := d.in.Peek(lookAhead)
			d.finished = len(bytes.TrimSpace(next)) > 0 && !documentStart.Match(next)
		}
	}
	return n, d.err
}

// rewrite turns line breaks inside records into spaces, and what lies between records into line breaks.
func (d *document) rewrite(c byte) byte {
	if d.nesting.AtTop() {
		switch {
		case c == '[' && !d.inList:
			d.inList = true
			return '\n'
		case c == ']':
			d.inList = false
			if d.embedded {
				d.err = io.EOF
			}
			return '\n'
		case c == ',', c == '\n':
			return '\n'
		}
	}
	d.nesting.Step(c)
	if c == '\n' || c == '\r' {
		return ' '
	}
	return c
}

// enter reads up to the start of the list at a path.
func (d *document) enter(path []string) error {
	decoder := json.NewDecoder(d.in)
	for _, step := range path {
		err := skipToKey(decoder, step)
		if err != nil {
			return fmt.Errorf("looking for the records: %w", err)
		}
	}
	token, _ := decoder.Token()
	if token != json.Delim('[') {
		return fmt.Errorf("%q is not a list", strings.Join(path, "."))
	}
	d.in, d.embedded, d.inList = bufio.NewReader(io.MultiReader(decoder.Buffered(), d.in)), true, true
	return nil
}

func skipToKey(decoder *json.Decoder, key string) error {
	opening, err := decoder.Token()
	if err != nil || opening != json.Delim('{') {
		return fmt.Errorf("there is no object with the key %q", key)
	}
	var seen []string
	for decoder.More() {
		token, err := decoder.Token()
		if token == key {
			return nil
		}
		seen = append(seen, fmt.Sprint(token))
		if err == nil {
			err = decoder.Decode(new(json.RawMessage))
		}
		if err != nil {
			return errors.New("it is not valid JSON")
		}
	}
	return fmt.Errorf("there is no key %q (keys seen: %s)", key, strings.Join(seen, ", "))
}
