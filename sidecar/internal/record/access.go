package record

import "strings"

// accessNames lists first the fields that parseAccess reads, and then those of finishAccess.
var accessNames = []string{
	"status", "method", "time", "remote_addr", "user", "path", "protocol", "bytes", "referer", "user_agent",
}

const errAccess = syntaxError(`it is not in common or combined log format (host - user [time] "request" status bytes); for another layout use the regex format`)

// parseAccess reads the common and the combined log format. Whatever follows
// the user agent is ignored, and a line cut off after its status still counts.
func (r *Record) parseAccess() error {
	open := strings.IndexByte(r.Text, '[')
	if open == 0 { // an IPv6 address in brackets
		open = strings.Index(r.Text, " [") + 1
	}
	if open < 1 {
		return errAccess
	}
	host, rest := cut(r.Text[:open-1], ' ')
	_, user := cut(rest, ' ')
	when, rest := cut(r.Text[open+1:], ']')
	request, rest := quoted(rest)
	if user == "" || !strings.HasPrefix(rest, " ") {
		return errAccess
	}
	status, rest := cut(rest[1:], ' ')
	if _, ok := digits(status); !ok || len(status) != len("200") {
		return errAccess
	}
	method, target := cut(request, ' ')
	r.names, r.values = accessNames, append(r.values, status, method, when, host, user)
	r.target, r.trailer = target, rest
	return nil
}

func (r *Record) getAccess(i int) Value {
	if i < 0 {
		return noValue(i)
	}
	if i >= len(r.values) {
		r.finishAccess()
	}
	return TextValue(r.values[i])
}

// finishAccess reads the remaining fields, which most metrics never ask for.
func (r *Record) finishAccess() {
	path, protocol := r.target, ""
	if i := strings.LastIndexByte(path, ' '); i >= 0 && strings.HasPrefix(path[i+1:], "HTTP/") {
		path, protocol = path[:i], path[i+1:]
	}
	size, _ := cut(r.trailer, ' ')
	referer, rest := quoted(r.trailer[len(size):])
	agent, _ := quoted(rest)
	if size == "-" { // Apache's spelling of no body
		size = "0"
	}
	r.values = append(r.values, path, protocol, size, referer, agent)
}

func cut(s string, sep byte) (before, after string) {
	if i := strings.IndexByte(s, sep); i >= 0 {
		return s[:i], s[i+1:]
	}
	return s, ""
}

// quoted reads a space and a quoted string. Escapes stay as they were logged.
func quoted(s string) (content, rest string) {
	if !strings.HasPrefix(s, ` "`) {
		return "", ""
	}
	s = s[2:]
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
