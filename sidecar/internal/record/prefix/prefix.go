// Package prefix takes apart what stands in front of a record.
//
// A line often reaches a file with something in front of it. A carrier (Compose,
// kubectl, syslog, journald) puts its mark before every line that a program
// writes, tracebacks included. A logger then begins each message with a time or a level.
package prefix

import (
	"strings"
	"unicode/utf8"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
)

// A Prefix is what carriers and a logger have put in front of a record.
type Prefix struct {
	Message string // the line without the carriers' marks
	Time    string // the innermost time, except that one with a year beats one without
	Origin  string // the container or program that a carrier names
	Carried bool   // a carrier's mark was found
	Logged  bool   // Message begins with a time or a level
}

// Known reports whether the line begins in a way that only a log's lines do.
func (p *Prefix) Known() bool { return p.Carried || p.Logged }

// Read takes apart the front of a line.
func (p *Prefix) Read(line string) {
	*p = Prefix{Message: line}
	p.cutContainer()
	when, rest := CutTime(p.Message)
	if when == "" {
		p.Logged = beginsWithLevel(p.Message)
		if p.Logged {
			p.Time = timeAfterLevel(p.Message)
		}
		return
	}
	p.Time = when
	if !p.cutCarrier(when, rest) {
		p.Logged = true
		return
	}
	inner, _ := CutTime(p.Message)
	p.Logged = inner != "" || beginsWithLevel(p.Message)
	if inner != "" && !ascii.IsDigit(when[0]) {
		p.Time = inner // syslog's own has neither year nor zone
	}
}

// cutContainer removes Compose's "web-1  | " or kubectl's "[pod/web-1/app] ".
func (p *Prefix) cutContainer() {
	name, rest := ascii.Cut(p.Message, ' ')
	if pod, ok := strings.CutPrefix(name, "[pod/"); ok {
		p.Origin, p.Message, p.Carried = strings.TrimSuffix(pod, "]"), rest, true
		return
	}
	rest = ascii.SkipSpaces(rest)
	if strings.HasPrefix(rest, "| ") && IsName(name) {
		p.Origin, p.Message, p.Carried = name, rest[len("| "):], true
	}
}

// cutCarrier removes a leading time if syslog, journald or kubectl wrote it. rest is what follows the time.
func (p *Prefix) cutCarrier(when, rest string) bool {
	hasSpacedDate := len(when) > len("2026-01-31") && when[len("2026-01-31")] == ' ' && ascii.IsDigit(when[0])
	if hasSpacedDate || !strings.HasPrefix(rest, " ") {
		return false // these carriers put a T in their dates, and a space after them
	}
	rest = rest[1:]
	// Syslog stops at microseconds, and container runtimes go on to nanoseconds.
	const micros = len("2026-01-31T09:30:00.123456")
	if len(when) > micros && ascii.EndOfDigits(when, micros-len("123456")) > micros {
		p.Message, p.Carried = rest, true
		return true
	}
	host, rest := ascii.Cut(rest, ' ')
	tag, message := ascii.Cut(rest, ' ')
	if !strings.HasSuffix(tag, ":") || !IsName(host) {
		return false
	}
	p.Origin, _ = ascii.Cut(tag[:len(tag)-1], '[')
	p.Message, p.Carried = message, true
	return true
}

// IsName reports whether a word can name a host, a container or a key.
func IsName(word string) bool {
	for i := range len(word) {
		if c := word[i]; !ascii.IsLetter(c) && !ascii.IsDigit(c) && c != '-' && c != '_' && c != '.' {
			return false
		}
	}
	return word != "" && !isLevel(word)
}

// timeAfterLevel finds the time in "INFO 2026-01-31 09:30:00" or "[INFO] [2026-01-31 09:30:00]".
func timeAfterLevel(message string) string {
	when, _ := CutTime(strings.TrimLeft(message[len(firstWord(message))+1:], "]:|- \t"))
	return when
}

// firstWord returns the letters that s begins with, after an opening bracket if there is one.
func firstWord(s string) string {
	s = strings.TrimPrefix(s, "[")
	n := 0
	for n < len(s) && ascii.IsLetter(s[n]) {
		n++
	}
	return s[:n]
}

func beginsWithLevel(s string) bool {
	word := firstWord(s)
	return isLevel(word) && len(s) > len(word) && strings.IndexByte("=,;", s[len(word)]) < 0
}

func isLevel(word string) bool {
	switch word {
	case "TRACE", "DEBUG", "INFO", "NOTICE", "WARN", "WARNING", "ERROR", "CRITICAL", "FATAL", "PANIC":
		return true
	}
	return false
}

// IsTraceback reports whether a message is part of a stack trace: an indented
// frame or line of source, or the line that names the exception.
func IsTraceback(message string) bool {
	if message == "" {
		return false
	}
	if message[0] == ' ' || message[0] == '\t' {
		// A record may be indented too, but it then begins with its first field.
		word, _ := ascii.Cut(strings.TrimLeft(message, " \t"), ' ')
		key, _, isPair := strings.Cut(word, "=")
		return !strings.HasPrefix(word, "{") && (!isPair || strings.Contains(key, "("))
	}
	n := 0
	for n < len(message) && (ascii.IsLetter(message[n]) || ascii.IsDigit(message[n]) || message[n] == '.' || message[n] == '_') {
		n++
	}
	name, rest := message[:n], message[n:]
	if !strings.HasPrefix(rest, ": ") {
		return strings.HasPrefix(message, "Caused by: ") || strings.HasPrefix(message, "Exception in thread ")
	}
	return name == "panic" || strings.HasSuffix(name, "Error") || strings.HasSuffix(name, "Exception") ||
		strings.HasSuffix(name, "Warning") || strings.Contains(name, ".errors.") || strings.Contains(name, ".exceptions.")
}

// levelWords is how far into a message its level is looked for: past a date, a time, a process and a logger's name.
const levelWords = 8

// Get returns one of the fields that a prefix gives, or "".
func (p *Prefix) Get(name string) string {
	switch name {
	case "time":
		return p.Time
	case "origin":
		return p.Origin
	case "level":
		return p.level()
	}
	return ""
}

// level returns the logger's level as it is written. In lower case it is an
// ordinary word as well, so it then counts only right after the time.
func (p *Prefix) level() string {
	if !p.Logged {
		return ""
	}
	rest := p.Message
	for range levelWords {
		start := strings.IndexFunc(rest, endsSearchForWord)
		word := firstWord(rest[max(start, 0):])
		if isLevel(word) {
			return word
		}
		if word == "" {
			break
		}
		rest = rest[start+len(word):]
	}
	_, rest = CutTime(p.Message)
	rest = strings.TrimLeft(rest, "[]:|- \t")
	if word := firstWord(rest); isLevel(strings.ToUpper(word)) && !strings.HasPrefix(rest[len(word):], "=") {
		return word
	}
	return ""
}

// endsSearchForWord reports whether c begins a word, or shows that the record itself has begun.
func endsSearchForWord(c rune) bool {
	if c == '{' || c == '=' {
		return true
	}
	return c < utf8.RuneSelf && ascii.IsLetter(byte(c))
}
