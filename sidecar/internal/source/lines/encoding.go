package lines

import (
	"bytes"
	"strings"
	"unicode/utf8"

	xencoding "golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

const (
	bom    = "\uFEFF"
	escape = 0x1b // begins a terminal's colour code
	// sniffLength is the length of the longest byte-order mark, which is UTF-32's.
	sniffLength = 4
)

// An encoding says how a file spells its text. Lines are split before they are
// decoded, so that offsets are the file's own.
type encoding struct {
	width       int
	newline, cr string
	decoder     xencoding.Encoding
}

var encodings = map[string]encoding{
	"utf-8":    {1, "\n", "\r", xencoding.Nop},
	"utf-16le": {2, "\n\x00", "\r\x00", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	"utf-16be": {2, "\x00\n", "\x00\r", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
	"utf-32le": {4, "\n\x00\x00\x00", "\r\x00\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	"utf-32be": {4, "\x00\x00\x00\n", "\x00\x00\x00\r", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
}

// sniff tells the encoding from a byte-order mark, or from the zero bytes in
// the first characters.
func sniff(head []byte) string {
	s := record.View(head)
	zerosFollow := len(s) >= sniffLength && s[0] != 0 && s[1] == 0 && s[2] != 0 && s[3] == 0
	zerosLead := len(s) >= 2 && s[0] == 0 && s[1] != 0 && (len(s) < sniffLength || s[2] == 0)
	switch {
	case strings.HasPrefix(s, "\xff\xfe\x00\x00"):
		return "utf-32le"
	case strings.HasPrefix(s, "\x00\x00\xfe\xff"):
		return "utf-32be"
	case strings.HasPrefix(s, "\xff\xfe"), zerosFollow:
		return "utf-16le"
	case strings.HasPrefix(s, "\xfe\xff"), zerosLead:
		return "utf-16be"
	}
	return "utf-8"
}

// lineEnd returns where the first line in b ends and the next begins, or -1.
func (e *encoding) lineEnd(b []byte) (end, next int) {
	if e.width == 1 {
		end = bytes.IndexByte(b, e.newline[0])
		return end, end + 1
	}
	for ; ; end++ {
		i := strings.Index(record.View(b[end:]), e.newline)
		if i < 0 {
			return -1, 0
		}
		end += i
		// A match that does not begin at a character's start is made of parts of two others.
		if end%e.width == 0 {
			return end, end + e.width
		}
	}
}

// narrow returns one byte for each unit of text, so that its punctuation can be found as in UTF-8.
func (e encoding) narrow(text []byte) []byte {
	if e.width == 1 {
		return text
	}
	low := strings.IndexByte(e.cr, '\r') // where a unit has its lowest byte
	out := make([]byte, len(text)/e.width)
	for i := range out {
		unit := text[i*e.width:][:e.width]
		switch significant := record.View(bytes.Trim(unit, "\x00")); {
		case significant == "\xff\xfe", significant == "\xfe\xff": // a byte-order mark
			out[i] = ' '
		case len(significant) == 1 && unit[low] != 0:
			out[i] = unit[low]
		default:
			out[i] = '?'
		}
	}
	return out
}

func (e *encoding) trimCR(line []byte) []byte {
	for len(line) >= e.width && line[len(line)-1] == e.cr[e.width-1] && strings.HasSuffix(record.View(line), e.cr) {
		line = line[:len(line)-e.width]
	}
	return line
}

func (d *Decoder) toUTF8(enc *encoding, line []byte) string {
	from := len(d.text)
	// These decoders replace what they cannot read, and never fail.
	d.text, _, _ = transform.Append(enc.decoder.NewDecoder(), d.text, line)
	return record.View(d.text[from:])
}

// repair reads the bytes that are not UTF-8 as Windows-1252, and removes terminal colours.
func (d *Decoder) repair(s string) string {
	if utf8.ValidString(s) && strings.IndexByte(s, escape) < 0 {
		return s
	}
	from := len(d.text)
	for s != "" {
		if code, ok := strings.CutPrefix(s, "\x1b["); ok {
			if rest, ok := strings.CutPrefix(strings.TrimLeft(code, "0123456789;"), "m"); ok {
				s = rest
				continue
			}
		}
		r, size := utf8.DecodeRuneInString(s)
		if r == utf8.RuneError && size == 1 {
			r = charmap.Windows1252.DecodeByte(s[0])
		}
		d.text, s = utf8.AppendRune(d.text, r), s[size:]
	}
	return record.View(d.text[from:])
}
