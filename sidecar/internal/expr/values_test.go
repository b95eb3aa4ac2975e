package expr

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// checkResult evaluates src on a line. In want, a hint follows the result after a space, and is named by some of its words.
func checkResult(t *testing.T, src, line, want string) {
	t.Helper()
	n, diags := compile(src)
	if diags.HasErrors() {
		t.Errorf("compiling %s: %v", src, diags)
		return
	}
	env := envOf(line)
	got, ok := n.Text(env)
	said := env.Hint.Want
	if !ok {
		got, said = "["+string(env.Fault.Reason)+"]", env.Record.Explain(env.Fault)
	}
	result, words, _ := strings.Cut(want, " ")
	isUnwantedHint := words == "" && env.Hint.Reason == record.Suspect
	if got != result || !strings.Contains(said, words) || isUnwantedHint {
		t.Errorf("evaluating %s on %s: got %s %s, want %s", src, line, got, said, want)
	}
}

// cells returns a record whose fields a and b are text, as in a CSV file.
func cells(a, b string) string {
	line, _ := json.Marshal(map[string]string{"a": a, "b": b})
	return string(line)
}

func TestEverySpellingOfAListIsOneToEveryFunction(t *testing.T) {
	for _, list := range []string{
		"[12, 70, 3]", "[12 70  3]", "[12. 70.\n  3.]", "[1.2e+01 7.0e+01 3.0e+00]", "(12, 70, 3)", "{12,70,3}", "\u200b[12,70,3]\u00a0",
		"array([12, 70,\n       3], dtype=int32)", "tensor([12., 70., 3.], device='cuda:0', grad_fn=<SoftmaxBackward0>)",
		"[np.int64(12), np.float32(70.0), tensor(3)]", "tf.Tensor([12 70  3], shape=(3,), dtype=int32)",
		"c(12, 70, 3)", "WrappedArray(12, 70, 3)", "DenseVector([12.0, 70.0, 3.0])", "['12' '70' '3']",
	} {
		for _, src := range []string{
			`length(record.a) == 3`, `contains(record.a, 70)`, `!contains(record.a, record.b)`, `argmax(record.a) == 1`,
			`min(record.a) == 3`, `record.a[0] == 12`, `record.a == [12, 70, 3]`, `sort(record.a) == [3, 12, 70]`,
			`slice(record.a, 1, 2) == 70`,
		} {
			checkResult(t, src, cells(list, "1"), "true")
		}
	}
	for _, empty := range []string{"[]", "()", "{}", "set()", "character(0)", "array([], dtype=float64)", "WrappedArray()"} {
		checkResult(t, `length(record.a)`, cells(empty, "x"), "0")
	}
}

func TestEquality(t *testing.T) {
	for _, c := range [][3]string{
		{"1", "1.0", "true"},
		{"+1", "1.000000000000000000e+00", "true"},
		{"1e-05", "0.00001", "true"},
		{"0101", "101", "true as numbers"},
		{"1.10", "1.1", "true as numbers"},
		{"12E3", "12000", "true as numbers"},
		{"['007']", "[7]", "true as numbers"},
		{"Yes", "1", "true"},
		{"T", "true", "true"},
		{"no", "True", "false"},
		{"t", "1", "false as bits"},
		{"\ufeffcat\u200b", "cat\u00a0", "true"},
		{"\u200e1", "1.0\x00", "true"},
		{"hot\u00a0dog", "hot dog", "true"},
		{"ｃａｔ", "cat", "false its width"},
		{"cat.", "cat", "false full stop"},
		{"tensor(1)", "1", "true"},
		{"np.str_('cat')", "('cat',)", "true"},
		{"Timeout(1)", "1", "false"},
		{"(5)", "5", "false"},
		{"{'b', 'a'}", `["a","b"]`, "true"},
		{"[hot dog, cat]", `c("hot dog", "cat")`, "true"},
		{"[cat]", "cat", "false tolist()"},
		{"[[1 2]\n [3 4]]", "[(1, 2), (3, 4)]", "true"},
	} {
		checkResult(t, `record.a == record.b`, cells(c[0], c[1]), c[2])
	}
}

func TestTextOrList(t *testing.T) {
	for _, c := range [][4]string{
		{`contains(record.a, record.b)`, "[ERROR] no model [id 3]", "ERR", "true"},
		{`contains(record.a, record.b)`, "[ERROR]", "ERR", "true counts as found"},
		{`contains(record.a, record.b)`, "[{'label': 'cat'}]", "cat", "true counts as found"},
		{`contains(record.a, record.b)`, "['bobcat']", "cat", "false counts as not found"},
		{`contains(record.a, record.b)`, "[dog, cat]", "cat", "true"},
		{`contains(record.a, record.b)`, "[1, 2]", "NA", "false among numbers"},
		{`contains(record.a, record.b)`, "['cat']", "Cat", "false letter case"},
		{`contains(tolist(record.a), record.b)`, "[dog, bobcat]", "cat", "false"},
		{`contains(tostring(record.a), record.b)`, "['bobcat']", "cat", "true"},
		{`length(record.a)`, "[dog, cat]", "", "10 counts its characters"},
		{`length(record.a)`, "[1 2 ... 8 9]", "", "[bad_value] whole list"},
		{`argmax(record.a)`, "array([0.1, ..., 0.2], shape=(2000,))", "", "[bad_value] whole list"},
		{`argmax(record.a)`, "(3,[2],[0.9])", "", "[bad_value]"},
		{`length(record.a)`, "[1, 2, ..., 9]", "", "[bad_value] whole list"},
		{`length(record.a)`, "[...]", "", "5"},
	} {
		checkResult(t, c[0], cells(c[1], c[2]), c[3])
	}
}

func TestModelOutputsCodesAndVersions(t *testing.T) {
	const line = `{"p":0.2,"q":0.70,"version":"1.1","class":"007","n":7,"flag":"T","labels":["b","a"],
		"out":[{"label":"neg","score":0.1,"ids":[{"n":1}]},{"label":"pos","score":0.9,"ids":[{"n":2},{"n":3}]}]}`
	for src, want := range map[string]string{
		`argmax([record.p, record.q, 1 - record.q])`:      "1",
		`argmax({ cat = record.p, dog = record.q })`:      "dog",
		`[record.p, [record.n + 1, "x"]]`:                 `[0.2,[8,"x"]]`,
		`max([record.p, record.absent])`:                  "[missing_field]",
		`record.out[argmax(record.out[*].score)].label`:   "pos",
		`record.out[*].ids[*].n`:                          "[[1],[2,3]]",
		`record.out[*].absent`:                            "[missing_field]",
		`record.p[*].score`:                               "[bad_value] a list",
		`sort(record.labels)[0] == record.labels[1]`:      "true",
		`slice(record.labels, 2, 2)`:                      "[]",
		`slice(record.labels, 1, 3)`:                      "[bad_value] from 1 to 2",
		`record.version == "1.10"`:                        "false",
		`contains(["1.10"], record.version)`:              "false",
		`record.version >= "1.10"`:                        "true as numbers",
		`record.q == "0.7"`:                               "true as numbers",
		`record.q == 0.7`:                                 "true",
		`record.class == 7`:                               "true as numbers",
		`tostring(record.class) == record.n`:              "false",
		`tonumber(record.class) == record.n`:              "true",
		`record.flag == true && record.flag != (1 > 2.5)`: "true",
		`abs(record.p-0.5)`:                               "[missing_field] p - 0.5",
		`record.p-record.q`:                               "[missing_field] p - record.q",
	} {
		checkResult(t, src, line, want)
	}
}
