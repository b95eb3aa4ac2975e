package record

import "strings"

// A line often reaches a file with something in front of it. A carrier (Compose,
// kubectl, syslog, journald) puts its mark before every line that a program
// writes, tracebacks included. A logger then begins each message with a time or a level.

// A prefix is what carriers and a logger have put in front of a record.
type prefix struct {
	message string // the line without the carriers' marks
	time    string // the innermost time, except that one with a year beats one without
	origin  string // the container or program that a carrier names
	carried bool   // a carrier's mark was found
	logged  bool   // message begins with a time or a level
}

// known reports whether the line begins in a way that only a log's lines do.
func (p *prefix) known() bool { return p.carried || p.logged }

// read takes apart the front of a line.
func (p *prefix) read(line string) {
	*p = prefix{message: line}
	p.cutContainer()
	when, rest := cutTime(p.message)
	if when == "" {
		p.logged = beginsWithLevel(p.message)
		if p.logged {
			p.time = timeAfterLevel(p.message)
		}
		return
	}
	p.time = when
	if !p.cutCarrier(when, rest) {
		p.logged = true
		return
	}
	inner, _ := cutTime(p.message)
	p.logged = inner != "" || beginsWithLevel(p.message)
	if inner != "" && !isDigit(when[0]) {
		p.time = inner // syslog's own has neither year nor zone
	}
}

// cutContainer removes Compose's "web-1  | " or kubectl's "[pod/web-1/app] ".
func (p *prefix) cutContainer() {
	name, rest := cut(p.message, ' ')
	if pod, ok := strings.CutPrefix(name, "[pod/"); ok {
		p.origin, p.message, p.carried = strings.TrimSuffix(pod, "]"), rest, true
		return
	}
	rest = skipBlanks(rest)
	if strings.HasPrefix(rest, "| ") && isName(name) {
		p.origin, p.message, p.carried = name, rest[len("| "):], true
	}
}

// cutCarrier removes a leading time if syslog, journald or kubectl wrote it. rest is what follows the time.
func (p *prefix) cutCarrier(when, rest string) bool {
	if len(when) > len("2026-01-31") && when[len("2026-01-31")] == ' ' && isDigit(when[0]) || rest == "" || rest[0] != ' ' {
		return false // these carriers put a T in their dates, and a space after them
	}
	rest = rest[1:]
	// Syslog stops at microseconds, and container runtimes go on to nanoseconds.
	const micros = len("2026-01-31T09:30:00.123456")
	if len(when) > micros && endOfDigits(when, micros-len("123456")) > micros {
		p.message, p.carried = rest, true
		return true
	}
	host, rest := cut(rest, ' ')
	tag, message := cut(rest, ' ')
	if !strings.HasSuffix(tag, ":") || !isName(host) {
		return false
	}
	p.origin, _ = cut(tag[:len(tag)-1], '[')
	p.message, p.carried = message, true
	return true
}

// isName reports whether a word can name a host or a container.
func isName(word string) bool {
	for i := range len(word) {
		if c := word[i]; !isLetter(c) && !isDigit(c) && c != '-' && c != '_' && c != '.' {
			return false
		}
	}
	return word != "" && !isLevel(word)
}

// timeAfterLevel finds the time in "INFO 2026-01-31 09:30:00" or "[INFO] [2026-01-31 09:30:00]".
func timeAfterLevel(message string) string {
	when, _ := cutTime(strings.TrimLeft(message[len(firstWord(message))+1:], "]:|- \t"))
	return when
}

// firstWord returns the letters that s begins with, after an opening bracket if there is one.
func firstWord(s string) string {
	s = strings.TrimPrefix(s, "[")
	n := 0
	for n < len(s) && isLetter(s[n]) {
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
	case "TRACE", "DEBUG", "INFO", "NOTICE", "WARN", "WARNING", "ERROR", "CRITICAL", "FATAL":
		return true
	}
	return false
}

// isTraceback reports whether a message is part of a stack trace: an indented
// frame or line of source, or the line that names the exception.
func isTraceback(message string) bool {
	if message == "" {
		return false
	}
	if message[0] == ' ' || message[0] == '\t' {
		// A record may be indented too, but it then begins with its first field.
		word, _ := cut(strings.TrimLeft(message, " \t"), ' ')
		key, _, isPair := strings.Cut(word, "=")
		return !strings.HasPrefix(word, "{") && (!isPair || strings.Contains(key, "("))
	}
	n := 0
	for n < len(message) && (isLetter(message[n]) || isDigit(message[n]) || message[n] == '.' || message[n] == '_') {
		n++
	}
	name, rest := message[:n], message[n:]
	if !strings.HasPrefix(rest, ": ") {
		return name == "Caused" && strings.HasPrefix(rest, " by: ") || name == "Exception" && strings.HasPrefix(rest, " in thread ")
	}
	return name == "panic" || strings.HasSuffix(name, "Error") || strings.HasSuffix(name, "Exception") ||
		strings.HasSuffix(name, "Warning") || strings.Contains(name, ".errors.") || strings.Contains(name, ".exceptions.")
}

const errTraceback = syntaxError("it is part of a traceback, and no record")

// PrefixTime returns the time in front of the record as it is written, or "".
func (r *Record) PrefixTime() string {
	if r.Err() != nil || !r.prefixed {
		return ""
	}
	return r.prefix.time
}

// readPrefix takes apart the front of the record's line.
func (r *Record) readPrefix() {
	r.prefix.read(r.Text)
	r.prefixed = r.prefix.known()
}

// levelWords is how far into a message its level is looked for: past a date, a time, a process and a logger's name.
const levelWords = 8

// get returns one of the fields that a prefix gives, or "".
func (p *prefix) get(name string) string {
	switch name {
	case "time":
		return p.time
	case "origin":
		return p.origin
	case "level":
		rest := p.message
		for i := 0; p.logged && i < levelWords; i++ {
			start := strings.IndexFunc(rest, func(c rune) bool { return c == '{' || c == '=' || c < 0x80 && isLetter(byte(c)) })
			word := firstWord(rest[max(start, 0):])
			if word == "" || isLevel(word) {
				return word
			}
			rest = rest[start+len(word):]
		}
	}
	return ""
}

func isDigit(c byte) bool  { return c-'0' <= 9 }
func isLetter(c byte) bool { return (c|lowerCaseBit)-'a' <= 'z'-'a' }
