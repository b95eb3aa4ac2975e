package lines

import (
	"slices"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

func TestJoinedObjectsMayExceedALine(t *testing.T) {
	const object, joined = `{"b":{"c":"some padding"},"a":1}`, 50_000
	for _, before := range []int{0, 2 * trialLines} {
		text := strings.Repeat(object+"\n", before) + strings.Repeat(object, joined)
		got, _, err := decode(Options{Format: record.Auto}, "log", strings.NewReader(text), "a")
		if len(got) != before+joined || len(slices.Compact(got)) != 1 || err != nil {
			t.Errorf("reading joined objects after %d lines: got %d records and %v, want %d alike", before, len(got), err, before+joined)
		}
	}
}

func TestJoinedObjectsAreFollowedAsTheyGrow(t *testing.T) {
	want := []string{`{"a":1}`, `{"a":"}{"}`, `{"a":{"b":3}}`}
	text := []byte(strings.Join(want, ""))
	for step := 1; step <= len(text); step++ {
		d := NewDecoder(Options{Format: record.Auto}, source.Want{Fields: []*record.Field{record.NewField("a")}})
		var st State
		var got []string
		for offset, size := 0, 0; size < len(text); {
			size = min(size+step, len(text))
			for used := 1; used > 0; offset += used {
				var records []record.Raw
				records, used = d.Follow(&st, "log", text[offset:size], Open)
				for _, raw := range records {
					got = append(got, strings.Clone(raw.Text))
				}
			}
		}
		if !slices.Equal(got, want) || st.Overruns > 0 {
			t.Errorf("following a file that grows by %d bytes: got %q and %d overruns, want %q and none", step, got, st.Overruns, want)
		}
	}
}
