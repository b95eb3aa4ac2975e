package push

import (
	"bytes"
	"encoding/json"
	"errors"
	"iter"
	"net/http"
	"strconv"
	"strings"

	"google.golang.org/protobuf/encoding/protowire"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
	"github.com/driftcar/driftcar/sidecar/internal/source/otlp"
)

const (
	otlpPath     = "/v1/logs"
	protobufType = "application/x-protobuf"
	jsonType     = "application/json"

	// messageField is the number of the message, both in google.rpc.Status and in a partial success.
	messageField = 2
	// partialSuccessField is its number in an export response, and rejectedField that of the count in it.
	partialSuccessField, rejectedField = 1, 1
)

// otlpRecords returns the log records of an export request.
func otlpRecords(media string, body []byte) (iter.Seq2[string, error], error) {
	if media == protobufType {
		return otlp.ProtobufRecords(body), nil
	}
	if media != jsonType {
		return nil, refuse(http.StatusUnsupportedMediaType, "the Content-Type of OTLP must be %s or %s", protobufType, jsonType)
	}
	if len(body) == 0 {
		return otlp.JSONRecords(nil), nil
	}
	if err := checkJSON(body); err != nil {
		return nil, err
	}
	text := record.View(bytes.TrimSpace(body))
	isEmpty := jsonscan.IsObject(text) && strings.TrimSpace(text[1:]) == "}"
	if !isEmpty && !otlp.Begins(text) && !jsonscan.IsList(jsonscan.Member(text, otlp.Key)) {
		return nil, errors.New("the body has no list named resourceLogs; post OTLP logs here, and other records to /")
	}
	return otlp.JSONRecords(body), nil
}

// otlpAnswer returns an answer in the request's encoding: an export response if records were counted, and otherwise a Status.
func otlpAnswer(header http.Header, media string, status int, message string, rejected rejections) (int, []byte) {
	if status == http.StatusRequestTimeout { // OTLP's senders would not try again
		status = http.StatusServiceUnavailable
	}
	var inJSON any = struct{}{}
	var inProtobuf []byte
	switch {
	case status != http.StatusOK && status != http.StatusAccepted:
		inJSON = map[string]string{"message": message}
		inProtobuf = appendBytes(nil, messageField, []byte(strings.ToValidUTF8(message, "?")))
	case rejected.count > 0:
		inJSON = map[string]any{"partialSuccess": map[string]string{"rejectedLogRecords": strconv.Itoa(rejected.count), "errorMessage": rejected.String()}}
		partial := protowire.AppendVarint(protowire.AppendTag(nil, rejectedField, protowire.VarintType), uint64(rejected.count))
		inProtobuf = appendBytes(nil, partialSuccessField, appendBytes(partial, messageField, []byte(rejected.String())))
	}
	if media == protobufType {
		header.Set("Content-Type", protobufType)
		return status, inProtobuf
	}
	header.Set("Content-Type", jsonType)
	body, _ := json.Marshal(inJSON)
	return status, body
}

func appendBytes(message []byte, field protowire.Number, value []byte) []byte {
	return protowire.AppendBytes(protowire.AppendTag(message, field, protowire.BytesType), value)
}
