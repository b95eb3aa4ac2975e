package push

import (
	"bytes"
	"encoding/base64"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"

	logs "go.opentelemetry.io/proto/otlp/logs/v1"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/proto"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
)

const (
	otlpPath     = "/v1/logs"
	protobufType = "application/x-protobuf"
	jsonType     = "application/json"
	// maxNesting is deeper than any real attribute nests, at three messages a level.
	maxNesting = 128
	// statusMessageField is the number of the message in google.rpc.Status.
	statusMessageField = 2
	// childrenField is the number of the list of scopes in a resource, and of log records in a scope.
	childrenField = 2
	// resourcesField is the number of the list of resources in a request.
	resourcesField = 1
)

// otlpLines returns a line of JSON for each log record. Protobuf goes by way of
// OTLP's JSON, so that both encodings give the same fields as a Collector's file does.
func otlpLines(media string, body []byte) ([]byte, error) {
	var err error
	switch media {
	case protobufType:
		body, err = protobufToJSON(body)
	case jsonType:
	default:
		err = refuse(http.StatusUnsupportedMediaType, "the Content-Type of OTLP must be %s or %s", protobufType, jsonType)
	}
	if err != nil {
		return nil, err
	}
	var batch bytes.Buffer
	if err := json.Compact(&batch, body); err != nil {
		return nil, fmt.Errorf("the body is not valid JSON: %w", err)
	}
	if record.View(batch.Bytes()) == "{}" {
		return nil, nil
	}
	text, ok := lines.OTLPRecords(record.View(batch.Bytes()))
	if !ok {
		return nil, errors.New("the body has no list named resourceLogs, or is too large once each record has its resource's attributes; send OTLP logs in smaller batches")
	}
	return []byte(text), nil
}

func protobufToJSON(body []byte) ([]byte, error) {
	// An empty log record is two bytes on the wire and a hundred times that in memory.
	if countMessages(body, resourcesField, childrenField, childrenField) > maxRecords {
		return nil, tooManyRecords()
	}
	var batch logs.LogsData // on the wire, the same as an export request
	if err := (proto.UnmarshalOptions{DiscardUnknown: true, RecursionLimit: maxNesting}).Unmarshal(body, &batch); err != nil {
		return nil, fmt.Errorf("the body is not OTLP logs in protobuf: %w", err)
	}
	for _, resource := range batch.GetResourceLogs() {
		for _, scope := range resource.GetScopeLogs() {
			for _, log := range scope.GetLogRecords() {
				log.TraceId, log.SpanId = spelledAsHex(log.GetTraceId()), spelledAsHex(log.GetSpanId())
			}
		}
	}
	return protojson.MarshalOptions{UseEnumNumbers: true}.Marshal(&batch)
}

// countMessages counts the messages at a path of field numbers, without decoding them.
func countMessages(message []byte, path ...protowire.Number) (count int) {
	if len(path) == 0 {
		return 1
	}
	for len(message) > 0 {
		number, kind, length := protowire.ConsumeField(message)
		if length < 0 {
			break // decoding reports it
		}
		if number == path[0] && kind == protowire.BytesType {
			_, _, tagLength := protowire.ConsumeTag(message)
			inner, _ := protowire.ConsumeBytes(message[tagLength:])
			count += countMessages(inner, path[1:]...)
		}
		message = message[length:]
	}
	return count
}

// spelledAsHex returns the bytes whose base64 is the id in hex. OTLP's JSON has
// ids in hex, but protojson writes all bytes in base64.
func spelledAsHex(id []byte) []byte {
	spelled, err := base64.StdEncoding.DecodeString(hex.EncodeToString(id))
	if err != nil { // no valid id has an odd length
		return nil
	}
	return spelled
}

// answerOTLP answers in the request's encoding: with an empty message for success, and otherwise with a Status.
func answerOTLP(w http.ResponseWriter, media string, status int, message string) {
	if status == http.StatusRequestTimeout { // OTLP's senders would not try again
		status = http.StatusServiceUnavailable
	}
	if status == http.StatusAccepted { // they would read a Status as an export response
		message = ""
	}
	message = strings.ToValidUTF8(message, "?")
	var body []byte
	if media != protobufType {
		media = jsonType
		body, _ = json.Marshal(struct {
			Message string `json:"message,omitempty"`
		}{message})
	} else if message != "" {
		body = protowire.AppendString(protowire.AppendTag(nil, statusMessageField, protowire.BytesType), message)
	}
	w.Header().Set("Content-Type", media)
	w.WriteHeader(status)
	_, _ = w.Write(body)
}
