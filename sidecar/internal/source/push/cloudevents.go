package push

import (
	"bytes"
	"encoding/json"
	"errors"
	"iter"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// A CloudEvent becomes one record in the shape of its structured form, however
// it was sent: the attributes are fields, and the payload is the field "data".

const (
	cloudEventsType   = "application/cloudevents"
	specVersionHeader = "Ce-Specversion"
	// maxEvent is the size from which an event would be too long for a record, even without its indentation.
	maxEvent = 8 * record.MaxLength
)

// structuredEvents returns an event, or the events of a batch.
func structuredEvents(media string, body []byte) (iter.Seq2[string, error], error) {
	isBatch := media == cloudEventsType+"-batch+json"
	if !isBatch && media != cloudEventsType+"+json" {
		return nil, refuse(http.StatusUnsupportedMediaType, "send CloudEvents as JSON, or in binary mode")
	}
	if err := checkJSON(body); err != nil {
		return nil, err
	}
	text := record.View(bytes.TrimSpace(body))
	events := slices.Values([]string{text})
	if isBatch {
		if !jsonscan.IsList(text) {
			return nil, errors.New("a batch of CloudEvents must be a JSON list")
		}
		events = elements(text)
	}
	return func(yield func(string, error) bool) {
		for event := range events {
			if !jsonscan.IsObject(event) {
				yield("", errors.New("a CloudEvent must be a JSON object"))
				return
			}
			if len(event) <= maxEvent {
				event = record.View(jsonscan.AppendCompact(nil, event))
			}
			if !yield(event, nil) {
				return
			}
		}
	}, nil
}

func elements(list string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for _, element := range jsonscan.EachMember(list) {
			if !yield(element) {
				return
			}
		}
	}
}

// binaryEvent returns an event whose attributes are in headers.
func binaryEvent(header http.Header, body []byte) (iter.Seq2[string, error], error) {
	if len(body) > maxEvent {
		return nil, recordTooLong()
	}
	event := map[string]any{}
	for name := range header {
		attribute, ok := strings.CutPrefix(strings.ToLower(name), "ce-")
		if !ok {
			continue
		}
		event[attribute] = attributeValue(header.Get(name))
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
	text, err := json.Marshal(event)
	return func(yield func(string, error) bool) { yield(record.View(text), nil) }, err
}

var (
	// quotedString matches a header's value in quotes, and quotedPair an escape in it.
	quotedString = regexp.MustCompile(`^"([^"\\]|\\.)*"$`)
	quotedPair   = regexp.MustCompile(`\\(.)`)
)

// attributeValue undoes the quotes of a header's value, and then its percent signs.
func attributeValue(text string) string {
	if quotedString.MatchString(text) {
		text = quotedPair.ReplaceAllString(text[1:len(text)-1], "$1")
	}
	if value, err := url.PathUnescape(text); err == nil { // not every sender escapes its percent signs
		return value
	}
	return text
}
