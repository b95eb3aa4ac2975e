package lines

import (
	"cmp"
	"encoding/json"
	"strconv"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// otlpKey is the one key of a batch of OpenTelemetry's logs.
const otlpKey = "resourceLogs"

// maxOTLPDepth is deeper than any real attribute nests. Each level reads the text below it again.
const maxOTLPDepth = 32

// beginsAsOTLP is a quick test that spares other lines the call to OTLPRecords.
func beginsAsOTLP(line string) bool {
	return len(line) > len(otlpKey) && line[0] == '{' && (line[2] == otlpKey[0] || line[1] <= ' ') &&
		strings.HasPrefix(strings.TrimSpace(line[1:]), `"`+otlpKey+`"`)
}

// takeOTLP emits the log records in a line, and reports whether it was a batch of them.
func (d *Decoder) takeOTLP(line string) bool {
	if !d.splitsOTLP || len(d.st.Row) > 0 || !beginsAsOTLP(line) {
		return false
	}
	records, ok := OTLPRecords(line)
	if !ok {
		return false
	}
	if d.st.Format() == record.Auto {
		d.use(*jsonLayout)
	}
	for text := range strings.Lines(records) {
		d.emit(strings.TrimSuffix(text, "\n"))
		d.out[len(d.out)-1].Layout = jsonLayout
	}
	return true
}

// OTLPRecords returns a line of JSON for each log record in a batch. It fails if the batch is
// no valid JSON, or if repeating its resource in each record makes it longer than maxBundle.
func OTLPRecords(batch string) (records string, ok bool) {
	batch = strings.TrimSpace(batch)
	resources := jsonscan.Member(batch, otlpKey)
	if !jsonscan.IsList(resources) || !json.Valid([]byte(batch)) {
		return "", false
	}
	out := otlpWriter{taken: map[string]bool{}}
	for _, resource := range jsonscan.EachMember(resources) {
		ofResource := otlpAttributes(jsonscan.Member(jsonscan.Member(resource, "resource"), "attributes"), 0)
		for _, scope := range jsonscan.EachMember(jsonscan.Member(resource, "scopeLogs")) {
			ofScope := otlpAttributes(jsonscan.Member(jsonscan.Member(scope, "scope"), "attributes"), 0)
			for _, log := range jsonscan.EachMember(jsonscan.Member(scope, "logRecords")) {
				out.write(log, ofScope, ofResource)
				if len(out.text) > maxBundle {
					return "", false
				}
			}
		}
	}
	return record.View(out.text), true
}

type otlpWriter struct {
	text  []byte
	taken map[string]bool // the keys of the record being written
}

// write appends one record. Where names clash, the one nearest to the record wins.
func (w *otlpWriter) write(log, ofScope, ofResource string) {
	own := []byte{'{'}
	var attributes, body, happened, observed string
	for key, value := range jsonscan.EachMember(log) {
		switch unquoted(key) {
		case "attributes":
			attributes = otlpAttributes(value, 0)
		case "body":
			body = otlpValue(value, 0)
			own = appendMember(own, key, body)
		case "timeUnixNano":
			happened = otlpTime(value)
		case "observedTimeUnixNano":
			observed = otlpTime(value)
		default:
			own = appendMember(own, key, value)
		}
	}
	if stamp := cmp.Or(happened, observed); stamp != "" {
		own = appendMember(own, `"timestamp"`, stamp)
	}
	clear(w.taken)
	w.text = append(w.text, '{')
	for _, fields := range []string{attributes, string(append(own, '}')), body, ofScope, ofResource} {
		for key, value := range jsonscan.EachMember(fields) {
			if key != "" && !w.taken[key] {
				w.taken[key] = true
				w.text = appendMember(w.text, key, value)
			}
		}
	}
	w.text = append(w.text, "}\n"...)
}

// otlpTime spells a count of nanoseconds as a time. Zero stands for an unknown time, and gives "".
func otlpTime(value string) string {
	nanoseconds, err := strconv.ParseInt(unquoted(value), 10, 64)
	if err != nil {
		return value // it is reported as an unreadable time
	}
	if nanoseconds == 0 {
		return ""
	}
	return `"` + time.Unix(0, nanoseconds).UTC().Format(time.RFC3339Nano) + `"`
}

// otlpAttributes turns a list of keys and values into an object.
func otlpAttributes(list string, depth int) string {
	text := []byte{'{'}
	for _, pair := range jsonscan.EachMember(list) {
		text = appendMember(text, quoted(jsonscan.Member(pair, "key")), otlpValue(jsonscan.Member(pair, "value"), depth))
	}
	return record.View(append(text, '}'))
}

// otlpValue takes a value out of the object that names its type.
func otlpValue(typed string, depth int) string {
	m := jsonscan.MembersOf(typed)
	kind, value := m.Next()
	if value == "" || depth > maxOTLPDepth {
		return "null"
	}
	switch unquoted(kind) {
	case "intValue", "doubleValue":
		// Integers of 64 bits come in quotes, and so do NaN and the infinities.
		number := unquoted(value)
		if strings.Trim(number, "0123456789+-.eE") == "" && json.Valid([]byte(number)) {
			return number
		}
	case "kvlistValue":
		return otlpAttributes(jsonscan.Member(value, "values"), depth+1)
	case "arrayValue":
		var elements []string
		for _, element := range jsonscan.EachMember(jsonscan.Member(value, "values")) {
			elements = append(elements, otlpValue(element, depth+1))
		}
		return "[" + strings.Join(elements, ",") + "]"
	}
	return value
}
