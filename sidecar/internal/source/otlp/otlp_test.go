package otlp

import (
	"encoding/json"
	"iter"
	"reflect"
	"slices"
	"strings"
	"testing"

	logs "go.opentelemetry.io/proto/otlp/logs/v1"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"
)

const batch = `{"resourceLogs": [{"resource": {"attributes": [{"key": "a", "value": {"stringValue": "outer ]}"}}]}, "scopeLogs": [
 {"scope": {"attributes": [{"key": "s", "value": {"bytesValue": "AQI="}}]}, "logRecords": [
  {"timeUnixNano": "1000000001", "severityNumber": 9, "flags": 1, "eventName": "e", "droppedAttributesCount": 2, "attributes": [
   {"key": "a", "value": {"intValue": "-7"}},
   {"key": "l", "value": {"arrayValue": {"values": [{"doubleValue": 0.5}, {"doubleValue": "NaN"}, {"boolValue": false}, {}]}}}]},
  {"observedTimeUnixNano": "2000000000", "severityText": "INFO", "body": {"kvlistValue": {"values": [{"key": "ok", "value": {"boolValue": true}}]}}}
 ], "schemaUrl": "x"},
 {"logRecords": [{}]}]},
 {"scopeLogs": [{"logRecords": [{}]}]}]}`

func collect(t *testing.T, records iter.Seq2[string, error]) (all []string) {
	t.Helper()
	for text, err := range records {
		if err != nil {
			t.Fatal(err)
		}
		all = append(all, strings.Clone(text))
	}
	return all
}

func inProtobuf(t testing.TB) []byte {
	var message logs.LogsData
	if err := protojson.Unmarshal([]byte(batch), &message); err != nil {
		t.Fatal(err)
	}
	encoded, _ := proto.Marshal(&message)
	return encoded
}

func TestEveryEncodingGivesTheSameRecords(t *testing.T) {
	const want = `[{"a":-7,"l":[0.5,"NaN",false,null],"severityNumber":9,"flags":1,"eventName":"e","droppedAttributesCount":2,"timestamp":"1970-01-01T00:00:01.000000001Z","s":"AQI="},
		{"severityText":"INFO","body":{"ok":true},"timestamp":"1970-01-01T00:00:02Z","ok":true,"s":"AQI=","a":"outer ]}"}, {"a":"outer ]}"}, {}]`
	parse := func(text string) (v any) {
		_ = json.Unmarshal([]byte(text), &v)
		return v
	}
	sorted, _ := json.Marshal(parse(batch)) // which puts a scope after its records
	for name, records := range map[string]iter.Seq2[string, error]{
		"JSON": JSONRecords([]byte(batch)), "JSON with sorted keys": JSONRecords(sorted), "protobuf": ProtobufRecords(inProtobuf(t)),
	} {
		if got := "[" + strings.Join(collect(t, records), ",") + "]"; !reflect.DeepEqual(parse(got), parse(want)) {
			t.Errorf("%s gave %s, want %s", name, got, want)
		}
	}
}

func TestACursorGoesOnFromAnyByte(t *testing.T) {
	var c Cursor
	var got []string
	offset := 0
	for size := range len(batch) + 1 {
		for used := 1; used > 0; offset += used {
			var found string
			found, used = c.Next(new(Writer), batch[offset:size])
			if found != "" {
				got = append(got, found)
			}
		}
	}
	if want := collect(t, JSONRecords([]byte(batch))); !slices.Equal(got, want) || c.InBatch() {
		t.Errorf("reading byte by byte gave %q and ended at %+v, want %q and the batch's end", got, c, want)
	}
}

func FuzzRecords(f *testing.F) {
	f.Add([]byte(batch))
	f.Add(inProtobuf(f))
	f.Fuzz(func(t *testing.T, body []byte) {
		records := ProtobufRecords(body)
		if json.Valid(body) {
			records = JSONRecords(body)
		}
		for text, err := range records {
			if err == nil && !json.Valid([]byte(text)) {
				t.Errorf("the batch %q gave %q, want valid JSON", body, text)
			}
		}
	})
}
