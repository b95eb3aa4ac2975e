package record

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/record/prefix"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// A Template is a line's layout in the notation of nginx's log_format: $variables with literal text between them.
type Template struct {
	text      string
	lead      string // the text before the first variable
	variables []variable
	names     []string // of the variables, and then of the fields derived from them
	request   int      // the index of $request, or -1
	aliased   []int    // the variable behind each of the names that are aliases
}

type variable struct {
	name   string
	until  string // the text that follows; empty at the end of the line
	quoted bool
	// anyTime lets a time be spelled in any way. Only a layout that has to be recognised is stricter.
	anyTime bool
}

var variablePattern = regexp.MustCompile(`\$(\w+|\{\w+\})`)

// accessAlias returns the access format's name for one of nginx's variables, or "".
func accessAlias(name string) string {
	switch name {
	case "time_local", "time_iso8601", "msec":
		return "time"
	case "remote_user":
		return "user"
	case "request_method":
		return "method"
	case "request_uri":
		return "path"
	case "server_protocol":
		return "protocol"
	case "body_bytes_sent":
		return "bytes"
	case "http_referer":
		return "referer"
	case "http_user_agent":
		return "user_agent"
	}
	return ""
}

func newTemplate(text string) *Template {
	literals := variablePattern.Split(text, -1)
	t := &Template{text: text, lead: literals[0]}
	for i, match := range variablePattern.FindAllString(text, -1) {
		v := variable{name: strings.Trim(match, "${}"), until: literals[i+1]}
		v.quoted = strings.HasSuffix(literals[i], `"`) && strings.HasPrefix(v.until, `"`)
		t.variables, t.names = append(t.variables, v), append(t.names, v.name)
	}
	t.request = slices.Index(t.names, "request")
	if t.request >= 0 {
		t.names = append(t.names, "method", "path", "protocol")
	}
	for i, v := range t.variables {
		if alias := accessAlias(v.name); alias != "" && !slices.Contains(t.names, alias) {
			t.names, t.aliased = append(t.names, alias), append(t.aliased, i)
		}
	}
	return t
}

// ParseLogFormat reads a log_format: the layout alone, or the directive as it stands in nginx.conf.
func ParseLogFormat(text string) (*Template, error) {
	text = joinDirective(strings.TrimSpace(text))
	if !variablePattern.MatchString(text) {
		return nil, errors.New("it has no variable, so it gives no field; write one like $status, and in a shell use single quotes")
	}
	t := newTemplate(text)
	for i, v := range t.variables[:len(t.variables)-1] {
		if v.until == "" {
			return nil, fmt.Errorf("nothing shows where $%s ends and $%s begins; write the two as one variable", v.name, t.variables[i+1].name)
		}
	}
	for i := range t.variables {
		t.variables[i].anyTime = true
	}
	return t, nil
}

var (
	// directiveStart matches the start of a directive or of its first string, after any comments.
	directiveStart = regexp.MustCompile(`^(#.*\n\s*)*(log_format\s|')`)
	// directiveToken matches a comment, a quoted string, a bare word or the closing semicolon.
	directiveToken = regexp.MustCompile(`#.*|'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|[^\s;'"][^\s;]*|;`)
)

// joinDirective joins the strings of a directive as nginx does, and leaves a bare layout as it is.
func joinDirective(text string) string {
	unescape := strings.NewReplacer(`\"`, `"`, `\'`, `'`, `\\`, `\`, `\t`, "\t")
	if !directiveStart.MatchString(text) {
		return unescape.Replace(text)
	}
	tokens := slices.DeleteFunc(directiveToken.FindAllString(text, -1), func(token string) bool {
		return token[0] == '#' || strings.HasPrefix(token, "escape=")
	})
	if end := slices.Index(tokens, ";"); end >= 0 {
		tokens = tokens[:end]
	}
	if len(tokens) > 1 && tokens[0] == "log_format" {
		tokens = tokens[2:] // the second is the layout's name
	}
	var joined strings.Builder
	for _, token := range tokens {
		if token[0] == '"' || token[0] == '\'' {
			token = token[1 : len(token)-1]
		}
		joined.WriteString(unescape.Replace(token))
	}
	return joined.String()
}

// String returns the layout, or "" for no template.
func (t *Template) String() string {
	if t == nil {
		return ""
	}
	return t.text
}

func (r *Record) parseNginx() error {
	if r.Layout.Template == nil || !r.matchAny(r.Layout.Template) {
		return syntaxError("it does not match log_format; copy that from the nginx.conf that wrote this log")
	}
	return nil
}

const severalTries = "a field has several values, one for each server that nginx tried; as a number it is the last. " +
	"To count any failed try, search its text with contains()"

// getVariable reads a field of a line that a template has matched.
func (r *Record) getVariable(f *Field) value.Value {
	v := withDash(r.getNamed(f))
	if start := strings.LastIndexByte(v.Text, ' '); start > 0 && strings.HasPrefix(f.name, "upstream_") {
		if last, isNumber := value.ParseNumber(v.Text[start+1:]); isNumber {
			v.Kind, v.Num = value.Number, last
			r.doubt = severalTries
		}
	}
	return v
}

// matchAny reads the line by the first template that fits it, with or without a carrier's mark.
func (r *Record) matchAny(templates ...*Template) bool {
	r.readPrefix()
	for _, t := range templates {
		if r.match(t, r.prefix.Message) {
			return true
		}
		if r.prefix.Carried && r.match(t, r.Text) {
			return true
		}
	}
	return false
}

// match reads text by a template. Whatever follows the template's last literal is ignored.
func (r *Record) match(t *Template, text string) bool {
	text, ok := strings.CutPrefix(text, t.lead)
	if !ok {
		return false
	}
	r.values = r.values[:0]
	for i := range t.variables {
		v := &t.variables[i]
		n := v.length(text)
		if n < 0 || !v.admits(text[:n]) {
			return false
		}
		r.values, text = append(r.values, text[:n]), text[n+len(v.until):]
	}
	if t.request >= 0 {
		method, target := ascii.Cut(r.values[t.request], ' ')
		path, protocol := splitTarget(target)
		r.values = append(r.values, method, path, protocol)
	}
	for _, i := range t.aliased {
		r.values = append(r.values, r.values[i])
	}
	r.names = t.names
	return true
}

// length measures the variable's value at the start of text, or returns -1.
func (v *variable) length(text string) int {
	switch {
	case v.until == "":
		return len(text)
	case v.quoted:
		n := closingQuote(text)
		if n < 0 || !strings.HasPrefix(text[n:], v.until) {
			return -1
		}
		return n
	}
	for from := 0; ; {
		i := strings.Index(text[from:], v.until)
		if i < 0 {
			return -1
		}
		end := from + i
		if v.until[0] != ' ' || !v.goesOn(text[:end], text[end:]) {
			return end
		}
		from = end + 1
	}
}

// goesOn reports whether the space between text and rest lies within the variable's value.
func (v *variable) goesOn(text, rest string) bool {
	switch {
	case v.name == "time_local":
		return !strings.Contains(text, " ")
	case strings.HasPrefix(v.name, "upstream_"), strings.HasSuffix(v.name, "_forwarded_for"):
		// A request that went through several servers has a value for each: "502, 200" or "502 : 200".
		return strings.HasSuffix(text, ",") || strings.HasSuffix(text, " :") || strings.HasPrefix(rest, " : ")
	}
	return false
}

// admits checks the values whose form is known, so that a line of another layout is refused and not misread.
func (v *variable) admits(text string) bool {
	switch v.name {
	case "status": // proxies write 0, -1 or - when there was no response
		_, isNumber := ascii.Digits(text)
		isCode := isNumber && len(text) == len("200")
		return isCode || text == "0" || text == "-1" || text == "-"
	case "time":
		if v.anyTime {
			return strings.ContainsAny(text, "0123456789")
		}
		when, _ := prefix.CutTime(text)
		return when != ""
	case "bytes", "bytes_received", "body_bytes_sent":
		_, isNumber := ascii.Digits(strings.TrimPrefix(text, "+"))
		return isNumber || text == "-"
	}
	return true
}
