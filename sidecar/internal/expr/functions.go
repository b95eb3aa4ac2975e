package expr

import (
	"maps"
	"math"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// usage shows how each function is called, which also gives its arity.
var usage = map[string]string{
	"abs":          "abs(number)",
	"argmax":       "argmax(list or map)",
	"base64decode": "base64decode(text)",
	"ceil":         "ceil(number)",
	"coalesce":     "coalesce(value, fallback...)",
	"contains":     "contains(text or list, value)",
	"endswith":     "endswith(text, suffix)",
	"exp":          "exp(number)",
	"floor":        "floor(number)",
	"has":          "has(record.name)",
	"jsondecode":   "jsondecode(text)",
	"length":       "length(text or list)",
	"lower":        "lower(text)",
	"matches":      `matches(text, "regular expression")`,
	"max":          "max(list or map or numbers...)",
	"min":          "min(list or map or numbers...)",
	"regex":        `regex(text, "regular expression")`,
	"slice":        "slice(list, start, end)",
	"sort":         "sort(list)",
	"tolist":       "tolist(text)",
	"tonumber":     "tonumber(value)",
	"tostring":     "tostring(value)",
	"split":        "split(text, separator)",
	"startswith":   "startswith(text, prefix)",
	"trimspace":    "trimspace(text)",
	"upper":        "upper(text)",
}

func (c *compiler) call(n *Expr, e *hclsyntax.FunctionCallExpr) evaluator {
	form, known := usage[e.Name]
	if !known {
		names := slices.Sorted(maps.Keys(usage))
		if near := record.Nearest(e.Name, names); near != "" {
			return c.fail(e, "Unknown function", "Did you mean %s?", usage[near])
		}
		return c.fail(e, "Unknown function", "The functions are %s.", strings.Join(names, ", "))
	}
	want := strings.Count(form, ",") + 1
	tooMany := len(e.Args) > want && !strings.Contains(form, "...")
	if e.ExpandFinal || len(e.Args) < want || tooMany {
		return c.fail(e, "Wrong number of arguments", "Write %s.", form)
	}
	if list, ok := e.Args[0].(*hclsyntax.TupleConsExpr); ok && e.Name == "contains" {
		return oneOf(c.all(list.Exprs), c.compile(e.Args[1]))
	}
	return c.function(n, e, c.all(e.Args))
}

// function returns the evaluator of a call that has the right number of arguments.
func (c *compiler) function(n *Expr, e *hclsyntax.FunctionCallExpr, args []*Expr) evaluator {
	switch x := args[0]; e.Name {
	case "abs":
		return numeric(x, math.Abs)
	case "ceil":
		return numeric(x, math.Ceil)
	case "exp":
		return numeric(x, math.Exp)
	case "floor":
		return numeric(x, math.Floor)
	case "argmax":
		return argmax(x, e.Args[0])
	case "max":
		return extremum(args, e.Args[0], greatest)
	case "min":
		return extremum(args, e.Args[0], least)
	case "jsondecode":
		return jsondecode(n, x)
	case "base64decode":
		return base64decode(x)
	case "split":
		return split(e, x, args[1])
	case "slice":
		return slice(x, args[1], args[2])
	case "sort":
		return sorted(x)
	case "tolist":
		return tolist(x)
	case "tonumber":
		return numeric(x, func(f float64) float64 { return f })
	case "tostring":
		n.isText = true
		return ofText(x, func(_ *Env, s string) value.Value { return text(s) })
	case "trimspace":
		return ofText(x, func(_ *Env, s string) value.Value { return text(value.Trim(s)) })
	case "lower":
		return mapRunes(x, unicode.ToLower)
	case "upper":
		return mapRunes(x, unicode.ToUpper)
	case "startswith":
		return textTest(x, args[1], strings.HasPrefix)
	case "endswith":
		return textTest(x, args[1], strings.HasSuffix)
	case "contains":
		return contains(x, args[1])
	case "length":
		return length(x)
	case "has":
		return has(x)
	case "coalesce":
		return coalesce(args)
	default:
		return c.regexp(n, e, x)
	}
}

// absent reports whether an expression failed only for want of a value. A
// line that did not parse is not absent: it must never become a bit.
func (e *Env) absent() bool {
	return e.Fault.Reason == record.MissingField || e.Fault.Reason == record.EmptyField
}

func has(x *Expr) evaluator {
	return func(e *Env) value.Value {
		v := x.eval(e)
		return boolIf(v.OK() && v.Kind != value.Dash, v.OK() || e.absent())
	}
}

func coalesce(args []*Expr) evaluator {
	return func(e *Env) (v value.Value) {
		for _, a := range args {
			v = a.eval(e)
			if v.Kind == value.Dash {
				continue
			}
			if v.OK() || !e.absent() {
				break
			}
		}
		return v
	}
}

func mapRunes(x *Expr, to func(rune) rune) evaluator {
	return ofText(x, func(e *Env, s string) value.Value {
		from := len(e.scratch)
		for _, r := range s {
			e.scratch = utf8.AppendRune(e.scratch, to(r))
		}
		return text(record.View(e.scratch[from:]))
	})
}

func textTest(x, y *Expr, test func(s, part string) bool) evaluator {
	return func(e *Env) value.Value {
		s, ok := x.Text(e)
		if !ok {
			return value.Value{}
		}
		part, ok := y.Text(e)
		return boolIf(test(s, part), ok)
	}
}

// regexp compiles matches, and regex, which gives the first group or else the whole match.
func (c *compiler) regexp(n *Expr, e *hclsyntax.FunctionCallExpr, x *Expr) evaluator {
	pattern, ok := constant(e.Args[1])
	if !ok {
		return c.fail(e.Args[1], "Pattern is not constant", "Write %s.", usage[e.Name])
	}
	re, err := Pattern(pattern.Text)
	if err != nil {
		return c.fail(e.Args[1], "Bad regular expression", "%v. The syntax is RE2's.", err)
	}
	if e.Name == "matches" {
		return func(e *Env) value.Value {
			s, ok := x.Text(e)
			return boolIf(re.MatchString(s), ok)
		}
	}
	return ofText(x, func(e *Env, s string) value.Value {
		if m := re.FindStringSubmatch(s); m != nil {
			return text(m[min(1, len(m)-1)])
		}
		return e.empty(n)
	})
}

// Pattern compiles a regular expression from a config. A heredoc's final
// newline is dropped, or it could never match a line.
func Pattern(s string) (*regexp.Regexp, error) { return regexp.Compile(strings.TrimRight(s, "\r\n")) }
