package sidecar_test

import (
	"bytes"
	"encoding/json"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"testing"

	"github.com/driftcar/driftcar/plugins"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

var kitHeader = []string{"a", "b", "c"}

// csvRows returns some rows that matter, and many random ones.
func csvRows() []string {
	rows := []string{"cat, cat", ` " x " , "a,b" ,"say ""hi"""`, "short", `5" nail,"a"b`, "1,2,3,,", "1,2,3,4", `"open`, "\"two\nlines\",\tx\u00a0"}
	pieces := []string{"x", " ", ",", ",", `"`, `""`, "\t", "\x1c", "\u2003"}
	random := rand.New(rand.NewPCG(1, 2))
	for range 3000 {
		row := ""
		for range 1 + random.IntN(9) {
			row += pieces[random.IntN(len(pieces))]
		}
		rows = append(rows, row)
	}
	return rows
}

// hostFields returns a row's cells as the host splits them, or nil if it refuses the row.
func hostFields(row string) map[string]string {
	var r record.Record
	r.Reset(&record.Raw{Text: row, Layout: &record.Layout{Format: record.CSV, Header: kitHeader, Separator: ','}})
	if r.Err() != nil {
		return nil
	}
	cells, _ := r.Cells(row, ',')
	fields := map[string]string{}
	for i, cell := range cells[:min(len(cells), len(kitHeader))] {
		fields[kitHeader[i]] = cell
	}
	return fields
}

func TestGoKitSplitsCSVAsTheHostDoes(t *testing.T) {
	for _, row := range csvRows() {
		got, err := plugins.Record{Data: []byte(row), Header: kitHeader, Separator: ','}.CSV()
		if want := hostFields(row); !maps.Equal(got, want) || (err != nil) != (want == nil) {
			t.Fatalf("the row %q gave %q and the error %v, want %q", row, got, err, want)
		}
	}
}

// splitInPython stands in for gRPC, which splitting a row does not need.
const splitInPython = `
import json, sys
sys.modules["grpc"] = sys.modules["extractor_pb2"] = sys
from driftcar_plugin import Record
def fields(row):
    try:
        return Record(row, header="abc").csv()
    except ValueError:
        return None
print(json.dumps([fields(row) for row in json.load(sys.stdin.buffer)]))`

func TestPythonKitSplitsCSVAsTheHostDoes(t *testing.T) {
	if _, err := exec.LookPath("python3"); err != nil && os.Getenv("CI") == "" {
		t.Skip("python3 is missing")
	}
	rows := csvRows()
	input, _ := json.Marshal(rows)
	cmd := exec.CommandContext(t.Context(), "python3", "-B", "-c", splitInPython)
	cmd.Dir, cmd.Stdin, cmd.Stderr = "../plugins/python", bytes.NewReader(input), os.Stderr
	out, err := cmd.Output()
	var got []map[string]string
	if err != nil || json.Unmarshal(out, &got) != nil {
		t.Fatalf("Python printed %q: %v", out, err)
	}
	for i, row := range rows {
		if want := hostFields(row); !maps.Equal(got[i], want) {
			t.Fatalf("the row %q gave %q, want %q", row, got[i], want)
		}
	}
}
