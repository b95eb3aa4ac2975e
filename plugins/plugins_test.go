package plugins_test

import (
	"fmt"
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
	// Output: [{1 1 map[line:A;1] 2023-11-14 22:13:20 +0000 UTC}] <nil>
}

func TestAMistakeSkipsTheWholeRecord(t *testing.T) {
	for want, mistake := range map[string]func(*plugins.Output){
		"2 label values for 1": func(out *plugins.Output) { out.Bit(true, "a", "b") },
		"3 ones in a total":    func(out *plugins.Output) { out.Counts(3, 2, "a") },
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
