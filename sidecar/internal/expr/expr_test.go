package expr

import (
	"regexp"
	"strings"
	"testing"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

func compile(src string) (*Expr, hcl.Diagnostics) {
	e, diags := hclsyntax.ParseExpression([]byte(src), "test", hcl.InitialPos)
	if diags.HasErrors() {
		return nil, diags
	}
	return Compile(e, []byte(src), Record)
}

func envOf(line string) *Env {
	env := &Env{Record: &record.Record{}}
	env.Record.Reset(&record.Raw{Text: line, Layout: &record.Layout{Format: record.JSON}})
	return env
}

// eval returns the value, or the reason for there being none in brackets.
func eval(n *Expr, line string) string {
	env := envOf(line)
	if s, ok := n.Text(env); ok {
		return s
	}
	return "[" + string(env.Fault.Reason) + "]"
}

const sample = `{"status":"500","one":1.0,"p":0.1,"id":9007199254740993,"yes":"True","none":null,"blank":"","nan":NaN,
	"path":"/API/v1","tags":["a",2],"deep":{"5xx":7},"id.orig_h":"h"," Model ":"m","Ab":1,"aB":2,"word":"inf"}`

func TestEvaluation(t *testing.T) {
	for src, want := range map[string]string{
		`record.status >= 500`:                        "true",
		`record.status < 500`:                         "false",
		`record.one == "1"`:                           "true",
		`record.p == 0.1`:                             "true",
		`record.p <= 0.1 && record.p > -1`:            "true",
		`record.id == 9007199254740992`:               "false",
		`record.id == 9007199254740993`:               "true",
		`record.id > "9007199254740992"`:              "true",
		`record.yes == true && record.yes == 1`:       "true",
		`!record.yes`:                                 "false",
		`record.one ? "a" : record.absent`:            "a",
		`record.one || record.absent`:                 "true",
		`!record.one && record.absent`:                "false",
		`record.absent || record.one`:                 "[missing_field]",
		`record.absent != "x"`:                        "[missing_field]",
		`"x" != record.none`:                          "[empty_field]",
		`record.blank != "x"`:                         "[empty_field]",
		`record.nan > 0`:                              "[empty_field]",
		`record.word > 0`:                             "[bad_value]",
		`!record.status`:                              "[bad_value]",
		`record.one / (record.one - 1)`:               "[bad_value]",
		`has(record.none) || has(record.absent)`:      "false",
		`has(record.deep["5xx"])`:                     "true",
		`coalesce(record.absent, record.blank, "x")`:  "x",
		`coalesce(record.path + 1, 0)`:                "[bad_value]",
		`record.deep["5xx"] * 2 % 5 + -record.one`:    "3",
		`record.tags[1]`:                              "2",
		`record.id.orig_h == record["id.orig_h"]`:     "true",
		`record["id.orig_h"]`:                         "h",
		`record.model`:                                "m",
		`record.ab`:                                   "[ambiguous_field]",
		`record.aB`:                                   "2",
		`"${floor(record.status / 100)}xx"`:           "5xx",
		`"${lower(record.path)}:${upper("a")}"`:       "/api/v1:A",
		`abs(-2) + ceil(record.p)`:                    "3",
		`contains(record.path, "API")`:                "true",
		`contains(record.tags, 2.0)`:                  "true",
		`contains(record.tags, ",")`:                  "false",
		`contains([404, 500], record.status)`:         "true",
		`startswith(record.path, "/A")`:               "true",
		`endswith(record.path, "/A")`:                 "false",
		`length(record.tags) + length(record.status)`: "5",
		`matches(record.path, "v\\d$")`:               "true",
		`regex(record.path, "^/(\\w+)")`:              "API",
		`coalesce(regex(record.path, "x"), "other")`:  "other",
		"matches(record.path, <<E\nv\\d$\nE\n)":       "true",
		`contains(record.line, "orig_h")`:             "true",
	} {
		n, diags := compile(src)
		if diags.HasErrors() {
			t.Errorf("%s: %v", src, diags)
		} else if got := eval(n, sample); got != want {
			t.Errorf("%s = %s, want %s", src, got, want)
		}
	}
}

func TestBrokenLineIsNeverABit(t *testing.T) {
	for _, src := range []string{`has(record.a)`, `coalesce(record.a, 0)`} {
		n, _ := compile(src)
		if got := eval(n, `{"a":`); got != "[malformed]" {
			t.Errorf("%s = %s", src, got)
		}
	}
}

func TestCompileErrors(t *testing.T) {
	for src, want := range map[string]string{
		`recoord.a`:                   "Did you mean record.a?",
		`truth.a`:                     `There is no "truth" here`,
		`record`:                      "Name a field",
		`startwith(record.a, "x")`:    "Did you mean startswith(text, prefix)?",
		`lower()`:                     "Write lower(text)",
		`matches(record.a, "(")`:      "missing closing )",
		`matches(record.a, record.b)`: "Pattern is not constant",
		`record.a == null`:            "has(record.name)",
		`record.a != ""`:              "has(record.name)",
		`[for x in record.a : x]`:     "Unsupported expression",
		`each.value`:                  "for_each",
	} {
		if _, diags := compile(src); !diags.HasErrors() || !strings.Contains(diags.Error(), want) {
			t.Errorf("%s: got %v, want %s", src, diags, want)
		}
	}
}

func FuzzEvaluate(f *testing.F) {
	f.Add(`lower(record.path) != "x" && record.status / 2 >= record.tags[1]`, sample)
	f.Add(`"${coalesce(record.a, length(record.b))}"`, `{"b":[[]]}`)
	hugeExponent := regexp.MustCompile(`[eE][-+]?\d{4}`)
	f.Fuzz(func(t *testing.T, src, line string) {
		if hugeExponent.MatchString(src) {
			return // HCL itself takes minutes over 1e999999999
		}
		if n, diags := compile(src); !diags.HasErrors() && eval(n, line) == "[]" {
			t.Error("no value, and no reason")
		}
	})
}
