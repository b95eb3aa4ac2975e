package expr

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	ctyjson "github.com/zclconf/go-cty/cty/json"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// constantCollection evaluates a list or a map that names no field and calls no function.
func constantCollection(e hcl.Expression) (value.Value, bool) {
	v, diags := e.Value(nil)
	isCollection := v.Type().IsTupleType() || v.Type().IsObjectType()
	if diags.HasErrors() || !isCollection {
		return value.Value{}, false
	}
	encoded, err := ctyjson.SimpleJSONValue{Value: v}.MarshalJSON()
	return value.Value{Kind: value.Nested, Text: string(encoded)}, err == nil
}

// traverse follows constant keys from the value of x.
func traverse(n, x *Expr, steps []string) evaluator {
	keys := make([]*Expr, len(steps))
	for i, step := range steps {
		keys[i] = &Expr{eval: func(*Env) value.Value { return text(step) }}
	}
	return index(n, x, keys...)
}

// index takes an element of x, then an element of that, and so on for each key.
func index(n, x *Expr, keys ...*Expr) evaluator {
	missing := fmt.Sprintf("there is no %s; check the key or the list's length, and if that is normal, use has() or coalesce()%s",
		n.source, record.MinusHint(n.source))
	ambiguous := fmt.Sprintf("several keys look like that of %s; spell one exactly", n.source)
	return func(e *Env) value.Value {
		v := x.eval(e)
		if !v.OK() {
			return v
		}
		for _, k := range keys {
			key := k.eval(e)
			if !key.OK() {
				return key
			}
			v = e.collections.At(v, e.sole(key))
		}
		switch v.Kind {
		case value.Missing:
			e.Fault = record.Fault{Reason: record.MissingField, Field: n.source, Want: missing}
		case value.Ambiguous:
			e.Fault = record.Fault{Reason: record.AmbiguousField, Field: n.source, Want: ambiguous}
		case value.Empty:
			return e.empty(n)
		default:
		}
		return v
	}
}

// list returns the elements of v, if it is surely a list.
func (e *Env) list(v value.Value) ([]value.Value, bool) {
	if !v.MayHaveElements() {
		return nil, false
	}
	elements, _ := e.collections.Open(v)
	return elements.Values, elements.IsList && !elements.MayBeProse
}

func (e *Env) isList(v value.Value) bool {
	_, ok := e.list(v)
	return ok
}

func (e *Env) isAbridged(v value.Value) bool {
	elements, _ := e.collections.Open(v)
	return elements.IsAbridged
}

// sole returns the element of a list of one, which is how model servers write a
// single result. It returns any other value as it is.
func (e *Env) sole(v value.Value) value.Value {
	for v.MayHaveElements() {
		elements, ok := e.list(v)
		if !ok || len(elements) != 1 || !elements[0].OK() {
			break
		}
		v = elements[0]
	}
	return v
}

// The signs that make a search for the greatest number find the greatest or the least.
const (
	greatest = 1
	least    = -1
)

// extreme finds the first of the greatest or least numbers in a list or a map.
func (e *Env) extreme(x *Expr, sign float64) (key, number value.Value) {
	v := x.eval(e)
	if !v.OK() {
		return v, v
	}
	elements, ok := e.collections.Open(v)
	for ok && elements.IsList && len(elements.Values) == 1 { // a batch of one, such as [[0.2, 0.8]]
		inner, nested := e.collections.Open(elements.Values[0])
		if !nested {
			break
		}
		elements = inner
	}
	ok = ok && !isSparseVector(v)
	if ok && len(elements.Values) == 0 {
		return e.empty(x), value.Value{}
	}
	var best float64
	for i := 0; ok && i < len(elements.Values); i++ {
		var f float64
		f, ok = e.sole(elements.Values[i]).Float()
		if i == 0 || sign*f > sign*best {
			best, key = f, elements.Key(i)
		}
	}
	if !ok {
		e.badValue(x, v, "a list or a map of numbers; for a batch, use for_each")
		return value.Value{}, value.Value{}
	}
	return key, value.OfNumber(best)
}

// isSparseVector knows Spark's (size,[indexes],[values]), which is no tuple of scores.
func isSparseVector(v value.Value) bool {
	return strings.HasPrefix(v.Text, "(") && strings.Contains(v.Text, "],[")
}

// highest is the greatest element of the list that was last searched in this record. A
// bit and a confidence mostly search the same scores, and doing so once saves a sixth of their scan.
type highest struct {
	of          string // the list's expression
	key, number value.Value
}

// highestOf compiles the search for a list's greatest element.
func highestOf(x *Expr, syntax hcl.Expression) func(e *Env) *highest {
	isSameForAllElements := !readsEach(syntax)
	return func(e *Env) *highest {
		if e.highest.of != x.source {
			key, number := e.extreme(x, greatest)
			e.highest = highest{key: key, number: number}
			if number.OK() && isSameForAllElements {
				e.highest.of = x.source
			}
		}
		return &e.highest
	}
}

func argmax(x *Expr, syntax hcl.Expression) evaluator {
	search := highestOf(x, syntax)
	return func(e *Env) value.Value { return search(e).key }
}

// extremum compiles max and min, which take one list or map, or several numbers.
func extremum(args []*Expr, first hcl.Expression, sign float64) evaluator {
	if len(args) == 1 && sign == greatest {
		search := highestOf(args[0], first)
		return func(e *Env) value.Value { return search(e).number }
	}
	if len(args) == 1 {
		return func(e *Env) value.Value {
			_, number := e.extreme(args[0], sign)
			return number
		}
	}
	return func(e *Env) value.Value {
		var best float64
		for i, x := range args {
			number, ok := x.Float(e)
			if !ok {
				return value.Value{}
			}
			if i == 0 || sign*number > sign*best {
				best = number
			}
		}
		return value.OfNumber(best)
	}
}

// ofText makes a function of one text argument.
func ofText(x *Expr, f func(e *Env, s string) value.Value) evaluator {
	return func(e *Env) value.Value {
		s, ok := x.Text(e)
		if !ok {
			return value.Value{}
		}
		return f(e, s)
	}
}

func jsondecode(n, x *Expr) evaluator {
	return ofText(x, func(e *Env, s string) value.Value {
		v, valid := e.collections.Decode(s)
		if !valid {
			e.badValue(x, text(s), "valid JSON")
		} else if !v.OK() {
			return e.empty(n)
		}
		return v
	})
}

// base64decode takes either alphabet, with or without padding.
func base64decode(x *Expr) evaluator {
	return ofText(x, func(e *Env, s string) value.Value {
		encoding := base64.RawStdEncoding
		if strings.ContainsAny(s, "-_") {
			encoding = base64.RawURLEncoding
		}
		decoded, err := encoding.AppendDecode(e.scratch, []byte(strings.TrimRight(strings.TrimSpace(s), "=")))
		if err != nil {
			e.badValue(x, text(s), "base64")
			return value.Value{}
		}
		from := len(e.scratch)
		e.scratch = decoded
		return text(record.View(decoded[from:]))
	})
}

// split also takes a constant separator first, since Terraform's users write it that way.
func split(call *hclsyntax.FunctionCallExpr, x, separator *Expr) evaluator {
	if len(call.Args[0].Variables()) == 0 && len(call.Args[1].Variables()) > 0 {
		x, separator = separator, x
	}
	return ofText(x, func(e *Env, s string) value.Value {
		by, ok := separator.Text(e)
		if !ok {
			return value.Value{}
		}
		list, _ := json.Marshal(strings.Split(s, by)) // strings always encode
		return value.Value{Kind: value.Nested, Text: record.View(list)}
	})
}

// stepsOf returns the keys of a traversal.
func stepsOf(traversal hcl.Traversal) (steps []string) {
	for _, step := range traversal {
		switch step := step.(type) {
		case hcl.TraverseAttr:
			steps = append(steps, step.Name)
		case hcl.TraverseIndex:
			key, _ := constant(hcl.StaticExpr(step.Key, step.SrcRange))
			steps = append(steps, key.Text)
		}
	}
	return steps
}
