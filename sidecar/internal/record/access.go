package record

import (
	"cmp"
	"errors"
	"net"
	"regexp"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/record/prefix"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// accessNames lists first the fields that parseAccess reads, and then those of finishAccess.
var accessNames = []string{
	"status", "method", "time", "remote_addr", "user", "path", "protocol", "bytes", "referer", "user_agent",
}

const (
	errAccess = syntaxError(`it is not in common or combined log format (host - user [time] "request" status bytes); for another layout set log_format, or use the regex format`)
	errStatus = syntaxError("the number after its request is no HTTP status, though the next one is; set log_format to say which is which")
)

// parseAccess reads the common and the combined log format, alone or behind a prefix,
// or else any line with a request and a status. A line cut off after its status still counts.
func (r *Record) parseAccess() error {
	usual, err := r.readAccess(r.Text)
	if usual {
		return err
	}
	r.readPrefix()
	if r.prefixed {
		_, err = r.readAccess(accessBehind(r.prefix.Message))
	}
	if errors.Is(err, errAccess) && r.Layout.AnyPrefix {
		return r.readAnyAccess()
	}
	return err
}

// requestAndStatus matches a quoted request and its status, with the client's address if that comes just before.
var requestAndStatus = regexp.MustCompile(`(?:^|\s)(?:/?([\d.]{7,}(?::\d+)?|\[[\da-f:]+\]:\d+)[ -]+)?"([A-Z]+) ([^"]+)" +([1-5]\d\d)(?:\s|$)`)

// readAnyAccess reads the lines of uvicorn, TorchServe and the like. What follows
// their status differs from server to server, so only its key=value pairs are taken.
func (r *Record) readAnyAccess() error {
	line := r.prefix.Message
	if !strings.Contains(line, `" `) || prefix.IsTraceback(line) {
		return errAccess
	}
	match := requestAndStatus.FindStringSubmatch(line)
	if match == nil {
		return errAccess
	}
	client, method, target, status := match[1], match[2], match[3], match[4]
	head, trailer, _ := strings.Cut(line, match[0])
	if code, _ := ascii.Digits(status); !isStatus(code) && beginsWithStatusAndSize(trailer) {
		return errStatus
	}
	if host, _, err := net.SplitHostPort(client); err == nil {
		client = host
	}
	_, bracketed := ascii.Cut(head, '[')
	when, _ := prefix.CutTime(bracketed)
	when = cmp.Or(when, r.prefix.Time)
	if when == "" && r.Wrapper != nil {
		when = r.Wrapper.Time
	}
	path, protocol := splitTarget(target)
	r.values = append(r.values[:0], status, method, when, client, "", path, protocol, "", "", "")
	r.keys = append(r.keys[:0], accessNames...)
	r.readPairs(line, true)
	r.names = r.keys
	return nil
}

// accessBehind returns a message from the third word before its [time] "request" on, or "".
func accessBehind(message string) string {
	head, _, found := strings.Cut(message, `] "`)
	start := strings.LastIndex(head, " [")
	for range len([...]string{"host", "identity", "user"}) {
		if !found || start <= 0 {
			return ""
		}
		start = strings.LastIndexByte(message[:start], ' ')
	}
	return message[start+1:]
}

// readAccess reads a line's first fields. usual says that "host - user" is all that precedes the time.
func (r *Record) readAccess(line string) (usual bool, err error) {
	open := strings.IndexByte(line, '[')
	if open == 0 { // an IPv6 address in brackets
		open = strings.Index(line, " [") + 1
	}
	if open < 1 {
		return false, errAccess
	}
	host, rest := ascii.Cut(line[:open-1], ' ')
	identity, user := cutShort(rest, ' ')
	when, rest := ascii.Cut(line[open+1:], ']')
	request, rest := quoted(rest)
	if user == "" || !strings.HasPrefix(rest, " ") {
		return false, errAccess
	}
	status, rest := cutShort(ascii.SkipSpaces(rest), ' ')
	code, ok := ascii.Digits(status)
	if !ok || len(status) != len("200") {
		return false, errAccess
	}
	if !isStatus(code) && beginsWithStatusAndSize(rest) {
		return false, errStatus
	}
	method, target := cutShort(request, ' ')
	r.names, r.values = accessNames, append(r.values[:0], status, method, when, host, user)
	r.target, r.trailer = target, rest
	return identity == "-" && (user == "-" || !strings.Contains(user, " ")), nil
}

var knownStatuses = [...]struct{ first, last int64 }{{200, 208}, {300, 308}, {400, 431}, {494, 511}, {100, 103}, {520, 530}, {444, 444}, {451, 451}}

// isStatus reports whether servers are known to answer with a code.
func isStatus(code int64) bool {
	for _, known := range &knownStatuses {
		if code >= known.first && code <= known.last {
			return true
		}
	}
	return false
}

func beginsWithStatusAndSize(s string) bool {
	status, rest := ascii.Cut(s, ' ')
	size, _ := ascii.Cut(rest, ' ')
	code, isCode := ascii.Digits(status)
	_, isSize := ascii.Digits(size)
	return isCode && isStatus(code) && isSize
}

func (r *Record) getAccess(f *Field) value.Value {
	i := r.accessColumn(f)
	if i < 0 || i >= len(r.values) {
		r.finishAccess()
	}
	if i < 0 {
		return withDash(r.getNamed(f))
	}
	return withDash(value.OfText(r.values[i]))
}

// withDash marks the dash that web servers and proxies write for a value that is not set.
func withDash(v value.Value) value.Value {
	if v.Text == "-" {
		v.Kind = value.Dash
	}
	return v
}

// accessColumn finds f among the fields that every line has.
func (r *Record) accessColumn(f *Field) int {
	if len(r.names) > len(accessNames) {
		return value.FindName(accessNames, f.name) // indexOf would remember the place of a pair that only this line has
	}
	return r.indexOf(f)
}

// finishAccess reads the remaining fields, which most metrics never ask for, and any key=value pairs after them.
// Putting that off saves a quarter.
func (r *Record) finishAccess() {
	if len(r.values) >= len(accessNames) {
		return
	}
	path, protocol := splitTarget(r.target)
	trailer := ascii.SkipSpaces(r.trailer)
	size, _ := ascii.Cut(trailer, ' ')
	pairs := trailer[len(size):]
	referer, rest := quoted(pairs)
	agent, rest := quoted(rest)
	if size == "-" { // Apache's spelling of no body
		size = "0"
	}
	r.values = append(r.values, path, protocol, size, referer, agent)
	if strings.HasPrefix(ascii.SkipSpaces(pairs), `"`) {
		pairs = rest
	}
	if pairs != "" {
		r.keys = append(r.keys[:0], accessNames...)
		r.readPairs(pairs, true)
		r.names = r.keys
	}
}

// splitTarget splits what follows the method in a request line.
func splitTarget(target string) (path, protocol string) {
	if i := strings.LastIndexByte(target, ' '); i >= 0 && strings.HasPrefix(target[i+1:], "HTTP/") {
		return target[:i], target[i+1:]
	}
	return target, ""
}

// cutShort is cut for a separator that comes within a few bytes, where a loop is quicker than a call. It saves a tenth.
func cutShort(s string, sep byte) (before, after string) {
	for i := range len(s) {
		if s[i] == sep {
			return s[:i], s[i+1:]
		}
	}
	return s, ""
}

// quoted reads spaces and a quoted string. Escapes stay as they were logged.
func quoted(s string) (content, rest string) {
	s, ok := strings.CutPrefix(ascii.SkipSpaces(s), `"`)
	if !ok {
		return "", ""
	}
	if end := closingQuote(s); end >= 0 {
		return s[:end], s[end+1:]
	}
	return s, ""
}

// closingQuote returns the index of the first quote that no backslash escapes, or -1.
func closingQuote(s string) int {
	for end := 0; ; end++ {
		i := strings.IndexByte(s[end:], '"')
		if i < 0 {
			return -1
		}
		end += i
		escapes := 0
		for escapes < end && s[end-1-escapes] == '\\' {
			escapes++
		}
		if escapes%2 == 0 {
			return end
		}
	}
}
