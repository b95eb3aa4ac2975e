package plugins_test

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/plugins"
)

func ExampleTry() {
	x := plugins.Extractor{Labels: []string{"line"}, Extract: func(r plugins.Record, out *plugins.Output) error {
		row, err := r.CSV()
		out.At(time.Unix(1_700_000_000, 0))
		out.Bit(row["verdict"] == "scrap", row["line"])
		return err
	}}
	fmt.Println(plugins.Try(x, plugins.Record{Data: []byte(`"A;1";scrap`), Header: []string{"line", "verdict"}, Separator: ';'}))
	// Output: [{1 1 map[line:A;1] 2023-11-14 22:13:20 +0000 UTC 0}] <nil>
}

func ExampleOutput_Value() {
	x := plugins.Extractor{Extract: func(r plugins.Record, out *plugins.Output) error {
		var answer struct{ Stars float64 } // a judge gives 1 to 5
		err := r.JSON(&answer)
		out.Value((5 - answer.Stars) / 4)
		return err
	}}
	got, err := plugins.Try(x, plugins.Record{Data: []byte(`{"stars": 4}`)})
	fmt.Println(got[0].Value, err)
	// Output: 0.25 <nil>
}

func TestAMistakeSkipsTheWholeRecord(t *testing.T) {
	for want, mistake := range map[string]func(*plugins.Output){
		"2 label values for 1": func(out *plugins.Output) { out.Bit(true, "a", "b") },
		"3 ones in a total":    func(out *plugins.Output) { out.Counts(3, 2, "a") },
		"0 label values for 1": func(out *plugins.Output) { out.Value(0.5) },
		"value is 35,":         func(out *plugins.Output) { out.Value(35, "a") },
		"value is NaN,":        func(out *plugins.Output) { out.Value(math.NaN(), "a") },
		"panic: oops":          func(*plugins.Output) { panic("oops") },
	} {
		got, err := plugins.Try(plugins.Extractor{Labels: []string{"l"}, Extract: func(_ plugins.Record, out *plugins.Output) error {
			out.Bit(true, "a")
			mistake(out)
			return nil
		}}, plugins.Record{})
		if len(got) > 0 || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, %v", want, got, err)
		}
	}
}
