package expr

import (
	"strings"
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

const prediction = `{"scores":[0.2,0.7,0.7],"byName":{"cat":0.1,"dog":0.9},"classes":["a","b","c"],"one":[1],"i":1.0,
	"text":" {\"p\":[{\"s\":3}],\"inner\":\"[4]\",\"none\":null}","cut":"{\"p\":","batch":[[1,2],[4,3]],"single":[[1,2]],
	"empty":[],"holes":[1,null],"padded":" cat\n","flag":"true\r","b64":"eyJhIjoiPz8_In0","twice":1,"twice":2,"cell":"[1.0]",
	"python":"{'cat': 0.1, 'dog': 0.9}","pythonList":"['cat']","level":"[INFO]"}`

func TestListsMapsAndEncodedText(t *testing.T) {
	for src, want := range map[string]string{
		`argmax(record.scores)`:                       "1",
		`argmax(record.byName)`:                       "dog",
		`argmax(record.single)`:                       "1",
		`argmax(record.batch)`:                        "[bad_value]",
		`argmax(record.holes)`:                        "[bad_value]",
		`argmax(record.i)`:                            "[bad_value]",
		`argmax(record.empty)`:                        "[empty_field]",
		`max(record.absent)`:                          "[missing_field]",
		`max(record.scores) + min(record.byName) * 3`: "1",
		`min(record.i, 3, -2)`:                        "-2",
		`record.classes[argmax(record.scores)]`:       "b",
		`record.classes[record.i]`:                    "b",
		`record.classes[record.i / 2]`:                "[missing_field]",
		`record.classes[record.i + 2]`:                "[missing_field]",
		`record.holes[record.i]`:                      "[empty_field]",
		`record.batch[record.i][0]`:                   "4",
		`["x", "y"][record.i]`:                        "y",
		`{ 1 = "x" }[record.i]`:                       "x",
		`record.text.p[0].s + record.text.inner[0]`:   "7",
		`record.text.none`:                            "[empty_field]",
		`has(record.cut.p) || has(record.text.q)`:     "false",
		`jsondecode(record.cut)`:                      "[bad_value]",
		`length(jsondecode(record.text).p)`:           "1",
		`jsondecode(base64decode(record.b64)).a`:      "???",
		`base64decode(record.cut)`:                    "[bad_value]",
		`split(record.padded, "a")[0]`:                " c",
		`length(split("a", record.padded))`:           "2",
		`trimspace(record.padded)`:                    "cat",
		`record.padded == "cat" && record.flag`:       "true",
		`contains(["cat"], record.padded)`:            "true",
		`record.padded == "CAT"`:                      "false",
		`record.one == 1 && record.one > 0`:           "true",
		`record.one && record.one * 2 == 2`:           "true",
		`record.cell == record.one`:                   "true",
		`record.batch[0] == record.single`:            "true",
		`record.batch[0] == record.batch[1]`:          "false",
		`record.scores > 0`:                           "[bad_value]",
		`argmax(record.python)`:                       "dog",
		`record.pythonList == "cat"`:                  "true",
		`record.level == "INFO"`:                      "false",
		`record.twice`:                                "2",
	} {
		n, diags := compile(src)
		if diags.HasErrors() {
			t.Errorf("compiling %s: %v", src, diags)
		} else if got := eval(n, prediction); got != want {
			t.Errorf("evaluating %s: got %s, want %s", src, got, want)
		}
	}
}

func TestNothingIsKeptFromTheRecordBefore(t *testing.T) {
	const src = `record.a[each.key] + record.s[0]`
	e, _ := hclsyntax.ParseExpression([]byte(src), "test", hcl.InitialPos)
	n, _ := Compile(e, []byte(src), Record, Each)
	env, layout := envOf("{}"), &record.Layout{Format: record.JSON}
	env.Each.Key = value.OfNumber(0)
	buffer := make([]byte, 0, 100) // sources reuse their buffers too
	for want, digit := range []string{"0", "1", "2", "3"} {
		buffer = append(buffer[:0], strings.ReplaceAll(`{"a":[N],"s":"[N]"}`, "N", digit)...)
		env.Record.Reset(&record.Raw{Text: record.View(buffer), Layout: layout})
		env.Reset(env.Record)
		if got, _ := n.Float(env); got != float64(2*want) {
			t.Errorf("evaluating %s on %s: got %v, want %d", src, buffer, got, 2*want)
		}
	}
}
