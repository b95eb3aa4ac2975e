package otlp

import (
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"iter"
	"math"
	"strconv"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// The wire format is read directly. The generated types would hold a whole batch at many times
// its size, and they refuse strings that are not UTF-8, which the Collector passes on.

// These are the numbers of fields in OTLP's logs.proto and common.proto.
const (
	batchResources     = 1
	groupOwner         = 1 // the resource of a ResourceLogs, or the scope of a ScopeLogs
	groupMembers       = 2 // their scopes, or their log records
	resourceAttributes = 1
	scopeAttributes    = 3

	logTime, logSeverityNumber, logSeverityText, logBody = 1, 2, 3, 5
	logAttributes, logDropped, logFlags, logTraceID      = 6, 7, 8, 9
	logSpanID, logObservedTime, logEventName             = 10, 11, 12

	pairKey, pairValue = 1, 2
	listValues         = 1

	anyString, anyBool, anyInt, anyDouble, anyArray, anyMap, anyBytes = 1, 2, 3, 4, 5, 6, 7
)

// A field has bytes or a scalar, by its kind.
type field struct {
	number protowire.Number
	kind   protowire.Type
	bytes  []byte
	scalar uint64
}

// A protobufReader notes the first fault, and reads nothing after it.
type protobufReader struct {
	Writer
	err error
}

// ProtobufRecords yields the records of a batch, and then an error if it is not valid.
func ProtobufRecords(batch []byte) iter.Seq2[string, error] {
	return func(yield func(string, error) bool) {
		var r protobufReader
		for ofResource := range r.messages(batch, batchResources) {
			resource := r.ownersAttributes(ofResource, resourceAttributes)
			for ofScope := range r.messages(ofResource, groupMembers) {
				scope := r.ownersAttributes(ofScope, scopeAttributes)
				for log := range r.messages(ofScope, groupMembers) {
					if !yield(r.record(log, scope, resource), nil) {
						return
					}
				}
			}
		}
		if r.err != nil {
			yield("", fmt.Errorf("the body is not OTLP logs in protobuf: %w", r.err))
		}
	}
}

func (r *protobufReader) fields(message []byte) iter.Seq[field] {
	return func(yield func(field) bool) {
		for len(message) > 0 && r.err == nil {
			var f field
			f, message, r.err = cutField(message)
			if r.err != nil || !yield(f) {
				return
			}
		}
	}
}

func cutField(message []byte) (f field, rest []byte, _ error) {
	var length int
	f.number, f.kind, length = protowire.ConsumeTag(message)
	if length < 0 {
		return f, nil, protowire.ParseError(length)
	}
	rest = message[length:]
	switch f.kind {
	case protowire.BytesType:
		f.bytes, length = protowire.ConsumeBytes(rest)
	case protowire.VarintType:
		f.scalar, length = protowire.ConsumeVarint(rest)
	case protowire.Fixed64Type:
		f.scalar, length = protowire.ConsumeFixed64(rest)
	case protowire.Fixed32Type:
		var scalar uint32
		scalar, length = protowire.ConsumeFixed32(rest)
		f.scalar = uint64(scalar)
	default:
		length = protowire.ConsumeFieldValue(f.number, f.kind, rest)
	}
	if length < 0 {
		return f, nil, protowire.ParseError(length)
	}
	return f, rest[length:], nil
}

// messages yields the messages or strings in one field.
func (r *protobufReader) messages(message []byte, number protowire.Number) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for f := range r.fields(message) {
			if f.number == number && f.kind == protowire.BytesType && !yield(f.bytes) {
				return
			}
		}
	}
}

// single returns a field that is not repeated. If it is there twice, the last one counts.
func (r *protobufReader) single(message []byte, number protowire.Number) (last []byte) {
	for inner := range r.messages(message, number) {
		last = inner
	}
	return last
}

// ownersAttributes returns the attributes of a group's resource or scope.
func (r *protobufReader) ownersAttributes(group []byte, number protowire.Number) string {
	owner := r.single(group, groupOwner)
	if len(owner) > maxEncoded {
		r.err = errors.New("the attributes of a resource or a scope are longer than a record may be")
	}
	return record.View(r.appendAttributes(nil, owner, number, 0))
}

// record gives the same fields as the log record's JSON would.
func (r *protobufReader) record(encoded []byte, scope, resource string) string {
	if len(encoded) > maxEncoded {
		return record.View(encoded)
	}
	log := logRecord{own: []byte{'{'}, attributes: record.View(r.appendAttributes(nil, encoded, logAttributes, 0))}
	add := func(key, value string) { log.own = jsonscan.AppendMember(log.own, key, value) }
	for f := range r.fields(encoded) {
		if f.scalar == 0 && len(f.bytes) == 0 {
			continue // a default is the same as no field
		}
		switch f.number {
		case logTime:
			log.happened = spellTime(int64(f.scalar))
		case logObservedTime:
			log.observed = spellTime(int64(f.scalar))
		case logBody:
			log.body = record.View(r.appendValue(nil, f.bytes, 0))
			add(`"body"`, log.body)
		case logSeverityNumber:
			add(`"severityNumber"`, strconv.FormatUint(f.scalar, 10))
		case logSeverityText:
			add(`"severityText"`, quoted(record.View(f.bytes)))
		case logDropped:
			add(`"droppedAttributesCount"`, strconv.FormatUint(f.scalar, 10))
		case logFlags:
			add(`"flags"`, strconv.FormatUint(f.scalar, 10))
		case logTraceID:
			add(`"traceId"`, quoted(hex.EncodeToString(f.bytes)))
		case logSpanID:
			add(`"spanId"`, quoted(hex.EncodeToString(f.bytes)))
		case logEventName:
			add(`"eventName"`, quoted(record.View(f.bytes)))
		}
	}
	return r.write(&log, scope, resource)
}

// appendAttributes appends the keys and values in one field of a message as an object.
func (r *protobufReader) appendAttributes(text, message []byte, number protowire.Number, depth int) []byte {
	text = append(text, '{')
	for pair := range r.messages(message, number) {
		text = jsonscan.AppendQuoted(jsonscan.AppendComma(text), record.View(r.single(pair, pairKey)))
		text = r.appendValue(append(text, ':'), r.single(pair, pairValue), depth)
	}
	return append(text, '}')
}

// appendValue appends an AnyValue.
func (r *protobufReader) appendValue(text, message []byte, depth int) []byte {
	var value field
	for f := range r.fields(message) {
		if f.number <= anyBytes && depth <= maxDepth {
			value = f
		}
	}
	switch value.number {
	case anyString:
		return jsonscan.AppendQuoted(text, record.View(value.bytes))
	case anyBool:
		return strconv.AppendBool(text, value.scalar != 0)
	case anyInt:
		return strconv.AppendInt(text, int64(value.scalar), 10)
	case anyDouble:
		return jsonscan.AppendFloat(text, math.Float64frombits(value.scalar))
	case anyArray:
		text = append(text, '[')
		for element := range r.messages(value.bytes, listValues) {
			text = r.appendValue(jsonscan.AppendComma(text), element, depth+1)
		}
		return append(text, ']')
	case anyMap:
		return r.appendAttributes(text, value.bytes, listValues, depth+1)
	case anyBytes:
		return jsonscan.AppendQuoted(text, base64.StdEncoding.EncodeToString(value.bytes))
	}
	return append(text, "null"...)
}
