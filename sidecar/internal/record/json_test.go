package record

import (
	"errors"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/valyala/fastjson"

	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

var jsonLayout = &Layout{Format: JSON}

var jsonSeeds = []string{
	`{"a": "x", "b": {"c": [1, true, {"a":2}]}, "B.d": null, "e\"": -1.5e3}`,
	`{"b":{"c":["",false],"a":[]},"a":"\u00fc\\","b.c":{"1":7},"":{}," Z":"a long text with \"quotes\" in it"}`,
	` { "A" : NaN , "\u007a":-inf, "b":[+1,.5e,-Infinity,nan],"a ":1,"e\\":"\ud83d\ude00"}	`,
	`{"a":1,"a":2,"b":{"D":"","C":[[0],[1]]},"b":3}`,
	`{"a":` + strings.Repeat("[", fastjson.MaxDepth-1) + strings.Repeat("]", fastjson.MaxDepth-1) + "}",
}

var jsonFields = []*Field{
	NewField("a"), NewField("b", "c", "0"), NewField("b", "c", "1"), NewField("b", "c", "2", "a"), NewField("b", "d"),
	NewField("b", "2"), NewField(`E"`), NewField(`e\`), NewField("z"), NewField("b"), NewField(""),
}

// treeValue is the plain way to find a field, in a fully parsed tree.
func treeValue(node *fastjson.Value, steps []string) value.Value {
	if len(steps) == 0 {
		return nodeValue(node)
	}
	if inner, err := fastjson.Parse(string(node.GetStringBytes())); err == nil && inner.Type() != fastjson.TypeString {
		node = inner
	}
	if next := lastChild(node, steps[0]); next != nil {
		if v := treeValue(next, steps[1:]); v.Kind != value.Missing {
			return v
		}
	}
	keys := treeKeys(node)
	for n := 1; n <= len(steps); n++ {
		i := value.FindName(keys, strings.Join(steps[:n], "."))
		if i == value.SeveralAlike {
			return value.Value{Kind: value.Ambiguous}
		}
		if i != value.NotFound {
			if v := treeValue(lastChild(node, keys[i]), steps[n:]); v.Kind != value.Missing {
				return v
			}
		}
	}
	return value.Value{Kind: value.Missing}
}

func nodeValue(node *fastjson.Value) value.Value {
	switch kind := node.Type(); {
	case kind == fastjson.TypeString:
		return value.OfText(string(node.GetStringBytes()))
	case kind == fastjson.TypeTrue, kind == fastjson.TypeFalse:
		return value.OfBool(kind == fastjson.TypeTrue)
	case kind == fastjson.TypeArray, kind == fastjson.TypeObject:
		return value.Value{Kind: value.Nested, Text: node.String()}
	case kind == fastjson.TypeNull, strings.EqualFold(node.String(), "nan"):
		return value.Value{Kind: value.Empty}
	}
	return value.Value{Kind: value.Text, Text: node.String(), Unquoted: true}
}

// lastChild is node.Get, except that the last of repeated keys counts.
func lastChild(node *fastjson.Value, name string) *fastjson.Value {
	child := node.Get(name)
	node.GetObject().Visit(func(key []byte, v *fastjson.Value) {
		if string(key) == name {
			child = v
		}
	})
	return child
}

func treeKeys(node *fastjson.Value) (keys []string) {
	node.GetObject().Visit(func(key []byte, _ *fastjson.Value) { keys = append(keys, string(key)) })
	return keys
}

// checkAgainstParser reads line with r and with fastjson, and reports whether it is valid.
func checkAgainstParser(t *testing.T, r *Record, line string) bool {
	t.Helper()
	r.Reset(&Raw{Text: line, Layout: jsonLayout})
	text := line
	root, err := fastjson.Parse(text)
	if err != nil {
		text = shortenInfinity(line)
		root, err = fastjson.Parse(text)
	}
	valid := err == nil && root.Type() == fastjson.TypeObject
	if valid != (r.Err() == nil) {
		t.Fatalf("parsing %q: got error %v, want %v", line, r.Err(), err)
	}
	if !valid {
		tooDeep := err != nil && strings.Contains(err.Error(), "too big depth")
		if strings.HasPrefix(line, "{") && tooDeep != errors.Is(r.Err(), jsonscan.ErrTooDeep) {
			t.Fatalf("parsing %q: got error %v, want %v", line, r.Err(), err)
		}
		return false
	}
	if got, want := r.Names(), treeKeys(root); !slices.Equal(got, want) {
		t.Fatalf("names of %q: got %q, want %q", line, got, want)
	}
	for _, f := range jsonFields {
		path := strings.Split(f.name, ".")
		// Each field gets a new tree, because reading one decodes its escapes in place.
		if got, want := r.Get(f), treeValue(fastjson.MustParse(text), path); got != want {
			t.Fatalf("field %q of %q: got %+v, want %+v", path, line, got, want)
		}
	}
	return true
}

func TestDamagedJSONAgreesWithParser(t *testing.T) {
	const rounds, alphabet = 8000, "{}[]\",:\\ \t\x00-+.e1ntaAé"
	random := rand.New(rand.NewPCG(1, 1))
	var r Record
	valid := 0
	for round := range rounds {
		line := jsonSeeds[round%(len(jsonSeeds)-1)]
		if round%1000 == 0 { // the deep seed is slow to refuse
			line = jsonSeeds[len(jsonSeeds)-1]
		}
		if random.IntN(2) == 0 { // the damaged line may then match this one's shape
			r.Reset(&Raw{Text: line, Layout: jsonLayout})
			r.Get(jsonFields[0])
		}
		for range random.IntN(3) {
			at, c := random.IntN(len(line)), random.IntN(len(alphabet))
			line = line[:at] + alphabet[c:c+random.IntN(2)] + line[at+random.IntN(2):]
		}
		if random.IntN(10) == 0 {
			line = line[:random.IntN(len(line))]
		}
		if checkAgainstParser(t, &r, line) {
			valid++
		}
	}
	if valid < rounds/4 || valid > rounds*3/4 {
		t.Errorf("%d of %d damaged lines were valid, want a fair share of both kinds", valid, rounds)
	}
}

func TestLineOfTheSameShapeIsNotScanned(t *testing.T) {
	r := parse(Layout{Format: JSON}, `{"a": "x", "a_longer_key": {"c": [1, true]}}`)
	r.Get(jsonFields[0])
	scans := r.outline.Scans()
	r.Reset(&Raw{Text: `{"a": 17, "a_longer_key": {"c": ["\"", null]}}`, Layout: r.Layout})
	if got := r.Get(jsonFields[0]).Text; got != "17" || r.outline.Scans() != scans {
		t.Errorf("reading a second line: got %q with shape reused %t, want 17 and true", got, r.outline.Scans() == scans)
	}
}

// A line must read as the full parser reads it, whatever line came before.
func FuzzJSONAgreesWithParser(f *testing.F) {
	for _, seed := range jsonSeeds {
		f.Add(seed, strings.Replace(seed, "1", `"one"`, 1))
	}
	f.Add("{}", `{"a":`+strings.Repeat("[", fastjson.MaxDepth)+"1")
	f.Fuzz(func(t *testing.T, first, second string) {
		var r Record
		checkAgainstParser(t, &r, first)
		checkAgainstParser(t, &r, second)
	})
}
