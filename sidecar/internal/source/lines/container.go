package lines

import (
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// Fragments holds the beginnings of records that a container runtime split.
// Standard output and standard error interleave, so each has its own.
type Fragments [2]struct {
	Text    []byte `json:"text,omitempty"`
	TooLong bool   `json:"too_long,omitempty"`
}

// IsZero reports whether no record is unfinished.
func (f Fragments) IsZero() bool {
	return len(f[0].Text)+len(f[1].Text) == 0 && !f[0].TooLong && !f[1].TooLong
}

// A piece is one line of a container log.
type piece struct {
	time, stream, text string
	object             string // the whole line, if it is JSON
	last               bool
}

// dockerStart is how each line in Docker's format begins.
const dockerStart = `{"log":"`

// dockerFragment is the size at which Docker splits a line.
const dockerFragment = 16 << 10

// shortestWrapper is the length of "2026-01-31T09:30:00Z stdout F".
const shortestWrapper = 29

// mayBeWrapped is a quick test that spares most lines the call to unwrap.
func mayBeWrapped(line string) bool {
	if len(line) < shortestWrapper {
		return false
	}
	return line[:len(dockerStart)] == dockerStart || (line[len("2026-01-31")] == 'T' && namesStream(line))
}

// namesStream tells a CRI line from others that begin with a time, as CSV rows often do.
func namesStream(line string) bool {
	return line[len("2026")] == '-' && strings.HasPrefix(line[strings.IndexByte(line, ' ')+1:], "std")
}

// unwrap returns what the container wrote, if the line is in CRI's or Docker's
// format. whole is false while more fragments are due.
func (d *Decoder) unwrap(line string) (text string, whole bool) {
	var p piece
	var ok bool
	if strings.HasPrefix(line, dockerStart) && !d.wantsWrapper {
		p, ok = d.dockerPiece(line)
	} else {
		p, ok = criPiece(line)
	}
	isStream := p.stream == "stdout" || p.stream == "stderr"
	if !ok || !isStream {
		return line, true
	}
	t, err := time.Parse(time.RFC3339Nano, p.time)
	if err != nil {
		return line, true
	}
	d.time = t.UnixNano()
	d.wrappers = append(d.wrappers, record.Wrapper{Stream: p.stream, Time: p.time, Object: p.object})
	d.wrapper = &d.wrappers[len(d.wrappers)-1]
	f := &d.st.Fragments[0]
	if p.stream == "stderr" {
		f = &d.st.Fragments[1]
	}
	switch {
	case f.TooLong:
	case len(f.Text)+len(p.text) > record.MaxLength:
		d.reject(string(f.Text) + p.text)
		f.Text, f.TooLong = nil, true
	case len(f.Text) > 0 || !p.last:
		f.Text = append(f.Text, p.text...)
		p.text = record.View(f.Text)
	}
	whole = p.last && !f.TooLong
	if p.last {
		f.Text, f.TooLong = nil, false
	}
	return strings.TrimSuffix(p.text, "\r"), whole
}

// wrapperSuffices reports whether the line's wrapper has every wanted field, so that no header is needed.
func (d *Decoder) wrapperSuffices(line string) bool {
	if d.wrapper == nil || len(d.wanted) == 0 {
		return false
	}
	d.parser.Reset(&record.Raw{Text: line, Layout: textLayout, Wrapper: d.wrapper})
	return !slices.ContainsFunc(d.wanted, func(f *record.Field) bool { return !d.parser.Get(f).OK() })
}

func criPiece(line string) (p piece, ok bool) {
	var rest, tags string
	p.time, rest, _ = strings.Cut(line, " ")
	p.stream, rest, _ = strings.Cut(rest, " ")
	tags, p.text, _ = strings.Cut(rest, " ")
	tag, _, _ := strings.Cut(tags, ":")
	p.last = tag == "F"
	return p, p.last || tag == "P"
}

var (
	jsonLayout   = &record.Layout{Format: record.JSON}
	textLayout   = &record.Layout{Format: record.Plain}
	dockerLog    = record.NewField("log")
	dockerStream = record.NewField("stream")
	dockerTime   = record.NewField("time")
)

func (d *Decoder) dockerPiece(line string) (p piece, ok bool) {
	d.parser.Reset(&record.Raw{Text: line, Layout: jsonLayout})
	from := len(d.text)
	d.text = append(d.text, d.parser.Get(dockerLog).Text...)
	p.text, p.last = strings.CutSuffix(record.View(d.text[from:]), "\n")
	if d.Shipped && len(p.text) < dockerFragment {
		p.last = true // the shipper has removed the newline
	}
	p.stream, p.time = d.parser.Get(dockerStream).Text, d.parser.Get(dockerTime).Text
	p.object = line
	return p, true
}

// Flush returns the records whose last fragment never came.
func (d *Decoder) Flush(st *State, name string) []record.Raw {
	d.begin(st, name)
	for _, f := range st.Fragments {
		d.record(d.repair(record.View(f.Text)))
	}
	st.Fragments = Fragments{}
	return d.out
}
