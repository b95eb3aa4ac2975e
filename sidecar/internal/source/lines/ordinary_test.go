package lines

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

func TestShortWayGivesTheSameRecords(t *testing.T) {
	odd := []string{
		"1,2", "a,b", "x,y\r", "x,y\r\r", "", "\r", " ", ",", `"",""`, `1,"open`, `shut",3`, "Total,9", "\x00\x001,2", bom + "1,2", "é,1",
		`{"a":1}`, "a=1", "2026-01-31T09:30:00.123456789Z,2", "2026-01-31T09:30:00Z stdout P 1,", "2026-01-31T09:30:00Z stdout F 2",
	}
	decode := func(text string) (all []string) {
		d := NewDecoder(Options{Format: record.Auto}, source.Want{Fields: []*record.Field{record.NewField("a")}})
		records, _ := d.Decode(&State{}, "log", []byte(text), false)
		for _, r := range records {
			all = append(all, fmt.Sprintf("%q %s %d %d %s", r.Text, r.Layout.Format, r.Line, r.Time, r.Reason))
		}
		return all
	}
	random := rand.New(rand.NewPCG(1, 1))
	for _, usual := range []string{"1,2\n", `{"a":1}` + "\n", "a=1\n"} {
		for range 100 {
			start := strings.Repeat(usual, 2*trialLines) // enough to settle the format
			if usual == "1,2\n" {
				start = "a,b\n" + start
			}
			var rest string
			for range 30 {
				rest += odd[random.IntN(len(odd))] + "\n"
			}
			// An invalid byte in an unfinished last line sends all lines the long way.
			if got, want := decode(start+rest), decode(start+rest+"\xff"); !slices.Equal(got, want) {
				t.Fatalf("decoding %q:\n got %q\nwant %q", rest, got[2*trialLines:], want[2*trialLines:])
			}
		}
	}
}
