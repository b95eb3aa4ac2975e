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
)

// A document is a list of objects, or objects printed over several lines.
var documentStart = regexp.MustCompile(`^\s*(\[\s*[{\]]|\{[ \t]*\r?\n)`)

// Flatten returns r with a JSON document rewritten as one record on each line.
// path, if any, leads to the list of records in it. Other input passes through.
func Flatten(r io.Reader, path []string) io.Reader {
	in := bufio.NewReader(r)
	_, _ = in.Peek(4)
	head, _ := in.Peek(in.Buffered())
	enc := encodings[sniff(head)]
	text, _ := enc.decoder.NewDecoder().Bytes(head)
	text, marked := bytes.CutPrefix(text, []byte(bom))
	if len(path) == 0 && !documentStart.Match(text) {
		return in
	}
	decoded := bufio.NewReader(enc.decoder.NewDecoder().Reader(in))
	if marked {
		_, _ = decoded.Discard(len(bom))
	}
	list := len(path) > 0 || bytes.HasPrefix(bytes.TrimSpace(text), []byte("["))
	return &document{decoder: json.NewDecoder(decoded), path: path, list: list}
}

type document struct {
	decoder *json.Decoder
	path    []string
	list    bool
	inside  bool // past the list's opening bracket
	line    bytes.Buffer
	err     error
}

func (d *document) Read(p []byte) (int, error) {
	for d.line.Len() < len(p) && d.err == nil {
		if d.err = d.next(); d.err != nil && d.err != io.EOF { //nolint:errorlint // only a bare EOF ends a stream
			d.err = fmt.Errorf("the JSON document is broken near byte %d: %w", d.decoder.InputOffset(), d.err)
		}
	}
	if d.line.Len() > 0 {
		return d.line.Read(p)
	}
	return 0, d.err
}

func (d *document) next() error {
	if d.list && !d.inside {
		if err := d.enter(); err != nil {
			return unexpected(err)
		}
	}
	if d.inside && !d.decoder.More() {
		if _, err := d.decoder.Token(); err != nil {
			return unexpected(err)
		}
		if d.inside = false; len(d.path) > 0 || !d.decoder.More() {
			return io.EOF
		}
		return nil // another list follows
	}
	var element json.RawMessage
	if err := d.decoder.Decode(&element); err != nil {
		if d.inside {
			return unexpected(err)
		}
		return err
	}
	if err := json.Compact(&d.line, element); err != nil {
		return err
	}
	return d.line.WriteByte('\n')
}

func unexpected(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errors.New("it ends too early")
	}
	return err
}

// enter reads up to the start of the list.
func (d *document) enter() error {
	for _, step := range d.path {
		if err := d.find(step); err != nil {
			return err
		}
	}
	token, err := d.decoder.Token()
	if d.inside = token == json.Delim('['); err == nil && !d.inside {
		return fmt.Errorf("%q is not a list", strings.Join(d.path, "."))
	}
	return err
}

func (d *document) find(key string) error {
	if token, err := d.decoder.Token(); err != nil || token != json.Delim('{') {
		return fmt.Errorf("there is no object with the key %q", key)
	}
	var seen []string
	for d.decoder.More() {
		token, err := d.decoder.Token()
		if err != nil || token == key {
			return err
		}
		seen = append(seen, fmt.Sprint(token))
		if err := d.decoder.Decode(new(json.RawMessage)); err != nil {
			return err
		}
	}
	return fmt.Errorf("there is no key %q (keys seen: %s)", key, strings.Join(seen, ", "))
}
