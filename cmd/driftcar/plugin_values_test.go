package main_test

import (
	"fmt"
	"os"
	"reflect"
	"strings"
	"testing"
)

// These two plugins give an observation for each word of a record's "give": a
// bit for "true" or "false", and otherwise a value.
const goGiver = `package main

import (
	"strconv"
	"strings"

	"github.com/driftcar/driftcar/plugins"
)

func extract(r plugins.Record, out *plugins.Output) error {
	var record struct{ Give string }
	if r.Pair(&record, new(any)) != nil {
		r.JSON(&record)
	}
	for _, word := range strings.Fields(record.Give) {
		if value, err := strconv.ParseFloat(word, 64); err == nil {
			out.Value(value)
		} else {
			out.Bit(word == "true")
		}
	}
	return nil
}

func main() {
	plugins.Serve(func(struct{}) (plugins.Extractor, error) { return plugins.Extractor{Extract: extract}, nil })
}
`

const pythonGiver = `
from driftcar_plugin import Extractor, Observation, serve
def extract(record):
    fields = record.json()
    for word in fields.get("record", fields)["give"].split():
        yield Observation(word == "true" if word in ("true", "false") else float(word))
serve(lambda: Extractor(extract))
`

func TestPluginValues(t *testing.T) {
	t.Parallel()
	for language, build := range map[string]func(t *testing.T, dir string) []string{
		"go": func(t *testing.T, dir string) []string {
			output(t, repo, "go", "build", "-o", dir+"/giver", write(t, dir+"/main.go", goGiver))
			return []string{"./giver"}
		},
		"python": func(t *testing.T, dir string) []string {
			check(t, os.CopyFS(dir, os.DirFS(repo+"/plugins/python")))
			return []string{python(t), write(t, dir+"/giver.py", pythonGiver)}
		},
	} {
		t.Run(language, func(t *testing.T) {
			t.Parallel()
			dir := t.TempDir()
			command := build(t, dir)
			block := fmt.Sprintf("plugin \"giver\" { command = [\"%s\"] }\n", strings.Join(command, `", "`))
			t.Run("shown", func(t *testing.T) { testValuesAreShown(t, dir, strings.Join(command, " ")) })
			t.Run("alerts", func(t *testing.T) { testValuesAlert(t, dir, block) })
			t.Run("pairs", func(t *testing.T) { testValuesGradePairs(t, dir, block) })
		})
	}
}

func giving(id int, words string) string {
	return fmt.Sprintf(`{"id":%d,"ts":%d,"give":%q}`+"\n", id, 1_700_000_000+id, words)
}

func testValuesAreShown(t *testing.T, dir, command string) {
	const skipped = "  test: skipped as bad_value: the plugin's value is "
	var sample string
	var wants []string
	for _, c := range []struct{ give, want string }{
		{"true", "  test: bit 1\n"},
		{"false 0.25 true", "  test: bit 0\n  test: value 0.25\n  test: bit 1\n"},
		{"0 1 1.0000001 -0.0000001", "  test: bit 0\n  test: bit 1\n  test: bit 1\n  test: bit 0\n"},
		{"0.5 35", skipped + `"35", which is not a number from 0 to 1; if it is a percentage`},
		{"-2", skipped + `"-2", which is not a number from 0 to 1; if it is a logit`},
		{"nan", skipped + `"NaN"`},
		{"inf", skipped + `"+Inf"`},
		{"false", "  test: bit 0\n"},
	} {
		sample += giving(1, c.give)
		wants = append(wants, giving(1, c.give)+c.want)
	}
	out := output(t, dir, "driftcar", "plugin", "test", command, write(t, dir+"/sample.jsonl", sample))
	for _, want := range wants {
		if !strings.Contains(out, want) {
			t.Errorf("plugin test wrote\n%s\nwant in it\n%s", out, want)
		}
	}
}

func testValuesAlert(t *testing.T, dir, block string) {
	write(t, dir+"/config.hcl", block+fileSource+"metric \"m\" {\nsource = \"log\"\nextractor \"giver\" {}\n}")
	alertsWith := func(right, wrong string) []event {
		l := newLog(1)
		var records strings.Builder
		for i, line := range append(l.next(3000, 0.1), l.next(1000, 0.6)...) {
			word := right
			if strings.Contains(line, "dog") {
				word = wrong
			}
			records.WriteString(giving(i, word))
		}
		write(t, dir+"/app.log", records.String())
		events, _ := scan(t, dir, "--config.file=config.hcl")
		return events
	}
	if values, bits := alertsWith("0", "1"), alertsWith("false", "true"); len(bits) == 0 || !reflect.DeepEqual(values, bits) {
		t.Errorf("values of 0 and 1 gave %+v, want some alerts, and the same as bits gave: %+v", values, bits)
	}
	if events := alertsWith("0.05", "0.45"); len(events) != 2 || events[1].Type != "firing" {
		t.Errorf("values whose mean rises from 0.09 to 0.29 gave %+v, want a change and its alert", events)
	}
}

func testValuesGradePairs(t *testing.T, dir, block string) {
	write(t, dir+"/config.hcl", block+fileSource+`
source "file" "truths" { paths = ["truths.csv"] }
metric "m" {
  source = "log"
  extractor "join" {
    truth_source = "truths"
    key          = record.id
    within       = "1h"
    plugin "giver" {}
  }
}`)
	write(t, dir+"/app.log", giving(1, "0.75")+giving(2, "35")+giving(3, "0.5")+giving(4, "0.75"))
	write(t, dir+"/truths.csv", "id,text\n1,a\n2,b\n3,c\n4,d\n")
	out := output(t, dir, "driftcar", "scan", "--config.file=config.hcl")
	for _, want := range []string{"m: a mean of 66.7% over 3 values", "if it is a percentage"} {
		if !strings.Contains(out, want) {
			t.Errorf("a scan of pairs graded 0.75, 35, 0.5 and 0.75 wrote %q, want %q in it", out, want)
		}
	}
}

func TestWordErrorRateExample(t *testing.T) {
	t.Parallel()
	out := output(t, repo+"/examples/plugins/wer", "env", "PYTHON="+python(t), "driftcar", "scan", "--config.file=config.hcl")
	if want := `word_error_rate{model="small"}: a mean of 50.0% over 4 values`; !strings.Contains(out, want) {
		t.Errorf("a scan of the example wrote %q, want %q in it", out, want)
	}
}
