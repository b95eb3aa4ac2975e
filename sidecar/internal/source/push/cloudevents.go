package push

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"unicode/utf8"
)

// A CloudEvent becomes one record in the shape of its structured form, however
// it was sent: the attributes are fields, and the payload is the field "data".

const (
	cloudEventsType   = "application/cloudevents"
	specVersionHeader = "Ce-Specversion"
)

// structuredEventLines returns a line of JSON for an event, or for each event of a batch.
func structuredEventLines(media string, body []byte) ([]byte, error) {
	events := []json.RawMessage{body}
	switch media {
	case cloudEventsType + "+json":
	case cloudEventsType + "-batch+json":
		events = nil
		if err := json.Unmarshal(body, &events); err != nil {
			return nil, errors.New("a batch of CloudEvents must be a valid JSON list")
		}
	default:
		return nil, refuse(http.StatusUnsupportedMediaType, "send CloudEvents as JSON, or in binary mode")
	}
	var text bytes.Buffer
	for _, event := range events {
		start := text.Len()
		if err := json.Compact(&text, event); err != nil {
			return nil, fmt.Errorf("the CloudEvent is not valid JSON: %w", err)
		}
		if text.Bytes()[start] != '{' {
			return nil, errors.New("a CloudEvent must be a JSON object")
		}
		text.WriteByte('\n')
	}
	return text.Bytes(), nil
}

// binaryEventLine returns a line of JSON for an event whose attributes are in headers.
func binaryEventLine(header http.Header, body []byte) ([]byte, error) {
	event := map[string]any{}
	for name := range header {
		attribute, ok := strings.CutPrefix(strings.ToLower(name), "ce-")
		if !ok {
			continue
		}
		value, err := url.PathUnescape(header.Get(name))
		if err != nil { // not every sender escapes its percent signs
			value = header.Get(name)
		}
		event[attribute] = value
	}
	if contentType := header.Get("Content-Type"); contentType != "" {
		event["datacontenttype"] = contentType
	}
	switch {
	case len(body) == 0:
	case json.Valid(body):
		event["data"] = json.RawMessage(body)
	case utf8.Valid(body):
		event["data"] = string(body)
	default:
		event["data_base64"] = body
	}
	return json.Marshal(event)
}
