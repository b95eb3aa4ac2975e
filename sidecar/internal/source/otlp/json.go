package otlp

import (
	"encoding/json"
	"strconv"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// fromJSON returns the record for a log record in valid JSON.
func (w *Writer) fromJSON(encoded, scope, resource string) string {
	log := logRecord{own: []byte{'{'}}
	for key, value := range jsonscan.EachMember(encoded) {
		switch unquoted(key) {
		case "":
		case "attributes":
			log.attributes = jsonAttributes(value, 0)
		case "body":
			log.body = jsonValue(value, 0)
			log.own = jsonscan.AppendMember(log.own, key, log.body)
		case "timeUnixNano":
			log.happened = jsonTime(value)
		case "observedTimeUnixNano":
			log.observed = jsonTime(value)
		default:
			log.own = jsonscan.AppendMember(log.own, key, value)
		}
	}
	return w.write(&log, scope, resource)
}

func jsonTime(value string) string {
	nanoseconds, err := strconv.ParseInt(unquoted(value), 10, 64)
	if err != nil {
		return value // it is reported as an unreadable time
	}
	return spellTime(nanoseconds)
}

// jsonAttributes turns a list of keys and values into an object.
func jsonAttributes(list string, depth int) string {
	text := []byte{'{'}
	for _, pair := range jsonscan.EachMember(list) {
		key := jsonscan.Member(pair, "key")
		if !strings.HasPrefix(key, `"`) {
			key = quoted(key)
		}
		text = jsonscan.AppendMember(text, key, jsonValue(jsonscan.Member(pair, "value"), depth))
	}
	return record.View(append(text, '}'))
}

// jsonValue takes a value out of the object that names its type.
func jsonValue(typed string, depth int) string {
	m := jsonscan.MembersOf(typed)
	kind, value := m.Next()
	if value == "" || depth > maxDepth {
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
		return jsonAttributes(jsonscan.Member(value, "values"), depth+1)
	case "arrayValue":
		var elements []string
		for _, element := range jsonscan.EachMember(jsonscan.Member(value, "values")) {
			elements = append(elements, jsonValue(element, depth+1))
		}
		return "[" + strings.Join(elements, ",") + "]"
	}
	return value
}
