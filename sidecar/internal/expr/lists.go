package expr

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// gather returns the values that element gives for the positions up to count, unless one
// has none. They last until the next evaluation.
func (e *Env) gather(count int, element func(position int) value.Value) ([]value.Value, bool) {
	from := len(e.pending)
	defer func() { e.pending = e.pending[:from] }()
	for position := range count {
		v := element(position)
		if !v.OK() {
			return nil, false
		}
		e.pending = append(e.pending, v)
	}
	return e.pending[from:], true
}

// listOf evaluates [a, b, ...].
func listOf(items []*Expr) evaluator {
	return func(e *Env) value.Value {
		values, ok := e.gather(len(items), func(i int) value.Value { return items[i].eval(e) })
		if !ok {
			return value.Value{}
		}
		return e.collections.List(values)
	}
}

// mapOf compiles { name = a, ... }.
func (c *compiler) mapOf(e *hclsyntax.ObjectConsExpr) evaluator {
	keys, items := make([]string, len(e.Items)), make([]*Expr, len(e.Items))
	for i, item := range e.Items {
		key, ok := constant(item.KeyExpr)
		if !ok {
			return c.fail(item.KeyExpr, "Key is not constant", "Write a name, as in { cat = record.p_cat }.")
		}
		keys[i], items[i] = key.Text, c.compile(item.ValueExpr)
	}
	return func(e *Env) value.Value {
		values, ok := e.gather(len(items), func(i int) value.Value { return items[i].eval(e) })
		if !ok {
			return value.Value{}
		}
		return e.collections.Map(keys, values)
	}
}

// splat compiles list[*].field.
func (c *compiler) splat(e *hclsyntax.SplatExpr) evaluator {
	list := c.compile(e.Source)
	c.splats++
	path := c.compile(e.Each)
	c.splats--
	return ofList(list, func(e *Env, items []value.Value) value.Value {
		values, ok := e.gather(len(items), func(i int) value.Value {
			if !items[i].OK() {
				return e.empty(path)
			}
			e.splatItem = items[i]
			return path.eval(e)
		})
		if !ok {
			return value.Value{}
		}
		return e.collections.List(values)
	})
}

// ofList makes a function of one argument that can only be a list.
func ofList(x *Expr, f func(e *Env, items []value.Value) value.Value) evaluator {
	return func(e *Env) value.Value {
		v := x.eval(e)
		if !v.OK() {
			return v
		}
		elements, _ := e.collections.Open(v)
		if !elements.IsList {
			e.badValue(x, v, `a list; to make one of text such as a,b use split(text, ",")`)
			return value.Value{}
		}
		return f(e, elements.Values)
	}
}

func tolist(x *Expr) evaluator {
	return ofList(x, func(e *Env, items []value.Value) value.Value { return e.collections.List(items) })
}

// slice takes the elements from start up to, but without, end.
func slice(x, start, end *Expr) evaluator {
	return ofList(x, func(e *Env, items []value.Value) value.Value {
		from, ok := start.position(e, 0, len(items))
		if !ok {
			return value.Value{}
		}
		to, ok := end.position(e, from, len(items))
		if !ok {
			return value.Value{}
		}
		return e.collections.List(items[from:to])
	})
}

// position evaluates the expression as a whole number from first to last.
func (n *Expr) position(e *Env, first, last int) (int, bool) {
	f, ok := n.Float(e)
	if !ok {
		return 0, false
	}
	if f != math.Trunc(f) || f < float64(first) || f > float64(last) {
		e.badValue(n, value.OfNumber(f), fmt.Sprintf("a position from %d to %d, the list's length; limit it with min()", first, last))
		return 0, false
	}
	return int(f), true
}

func sorted(x *Expr) evaluator {
	return ofList(x, func(e *Env, items []value.Value) value.Value {
		from := len(e.pending)
		e.pending = append(e.pending, items...)
		slices.SortFunc(e.pending[from:], sortOrder)
		list := e.collections.List(e.pending[from:])
		e.pending = e.pending[:from]
		return list
	})
}

// sortOrder puts numbers first, by size, and then all else by its text.
func sortOrder(a, b value.Value) int {
	x, aIsNumber := a.Float()
	y, bIsNumber := b.Float()
	if !aIsNumber {
		x = math.Inf(1)
	}
	if !bIsNumber {
		y = math.Inf(1)
	}
	return cmp.Or(cmp.Compare(x, y), strings.Compare(value.Trim(a.Text), value.Trim(b.Text)))
}
