package expr

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

type evaluator = func(*Env) value.Value

type compiler struct {
	src    []byte
	roots  []string
	fields map[string][]*record.Field
	diags  hcl.Diagnostics

	equalities []*comparison // those with fields on both sides
	splats     int           // how many [*] surround the expression at hand
}

func (c *compiler) fail(e hcl.Expression, summary, detail string, args ...any) evaluator {
	c.diags = append(c.diags, &hcl.Diagnostic{
		Severity: hcl.DiagError, Summary: summary, Detail: fmt.Sprintf(detail, args...), Subject: e.Range().Ptr(),
	})
	return nil
}

// fixed returns an expression that always has the same value.
func (c *compiler) fixed(e hcl.Expression, v value.Value) *Expr {
	return &Expr{
		source:   string(e.Range().SliceBytes(c.src)),
		eval:     func(*Env) value.Value { return v },
		isQuoted: v.Kind == value.Text,
	}
}

func (c *compiler) compile(e hcl.Expression) *Expr {
	if v, ok := constant(e); ok {
		return c.fixed(e, v)
	}
	if v, ok := constantCollection(e); ok {
		return c.fixed(e, v)
	}
	n := &Expr{source: string(e.Range().SliceBytes(c.src))}
	switch e := e.(type) {
	case *hclsyntax.ScopeTraversalExpr:
		n.eval = c.field(n, e)
	case *hclsyntax.RelativeTraversalExpr:
		n.eval = traverse(n, c.compile(e.Source), stepsOf(e.Traversal))
	case *hclsyntax.IndexExpr:
		n.eval = index(n, c.compile(e.Collection), c.compile(e.Key))
	case *hclsyntax.TupleConsExpr:
		n.eval = listOf(c.all(e.Exprs))
	case *hclsyntax.ObjectConsExpr:
		n.eval = c.mapOf(e)
	case *hclsyntax.SplatExpr:
		n.eval = c.splat(e)
	case *hclsyntax.AnonSymbolExpr:
		n.eval = func(e *Env) value.Value { return e.splatItem }
	case *hclsyntax.ParenthesesExpr:
		return c.compile(e.Expression)
	case *hclsyntax.TemplateWrapExpr:
		return c.compile(e.Wrapped)
	case *hclsyntax.TemplateExpr:
		n.eval = template(c.all(e.Parts))
	case *hclsyntax.UnaryOpExpr:
		n.eval = unary(e.Op, c.compile(e.Val))
	case *hclsyntax.BinaryOpExpr:
		n.eval = c.binary(n, e)
	case *hclsyntax.ConditionalExpr:
		n.eval = conditional(c.compile(e.Condition), c.compile(e.TrueResult), c.compile(e.FalseResult))
	case *hclsyntax.FunctionCallExpr:
		n.eval = c.call(n, e)
	case *hclsyntax.LiteralValueExpr:
		c.fail(e, "Unsupported value", "A record with a null field is skipped. Test for one with has(record.name), or give it a default with coalesce().")
	default:
		c.fail(e, "Unsupported expression", "Use fields, constants, lists, operators and functions. To go through a list, use list[*].field or for_each.")
	}
	if c.sameForAllElements(e) {
		n.eval = oncePerRecord(n, n.eval)
	}
	return n
}

func (c *compiler) all(exprs []hclsyntax.Expression) []*Expr {
	nodes := make([]*Expr, len(exprs))
	for i, e := range exprs {
		nodes[i] = c.compile(e)
	}
	return nodes
}

// constant evaluates an expression that names no field and calls no function.
func constant(e hcl.Expression) (value.Value, bool) {
	v, diags := e.Value(nil)
	if diags.HasErrors() || len(e.Variables()) > 0 || !v.IsKnown() || v.IsNull() {
		return value.Value{}, false
	}
	switch v.Type() {
	case cty.Bool:
		return value.OfBool(v.True()), true
	case cty.String:
		return text(v.AsString()), true
	case cty.Number:
		exact := v.AsBigFloat()
		f, _ := exact.Float64()
		number := value.OfNumber(f)
		if _, finite := text(number.String()).Float(); !finite {
			return value.Value{}, false
		}
		number.Text = number.String()
		if exact.IsInt() { // a long id keeps the digits that a float would lose
			number.Text = exact.Text('f', 0)
		}
		return number, true
	}
	return value.Value{}, false
}

func (c *compiler) field(n *Expr, e *hclsyntax.ScopeTraversalExpr) evaluator {
	root := e.Traversal.RootName()
	if root == sourceRoot {
		return c.sourcePath(e)
	}
	if !slices.Contains(c.roots, root) {
		if root == Each {
			return c.fail(e, "Unknown name", "There is no \"each\" here. It names the elements of for_each (--for-each), in the extractor's other settings.")
		}
		guess := Record + "." + string(e.Range().SliceBytes(c.src))
		if near := record.Nearest(root, c.roots); near != "" && len(e.Traversal) > 1 {
			guess = near + strings.TrimPrefix(guess, Record+"."+root)
		}
		return c.fail(e, "Unknown name", "There is no %q here. Did you mean %s? Text needs double quotes.", root, guess)
	}
	steps := stepsOf(e.Traversal[1:])
	if root == Each {
		return c.each(n, e, steps)
	}
	if len(steps) == 0 {
		return c.fail(e, "Field name missing", "Name a field, as in %s.status, or use %[1]s.line for the whole line.", root)
	}
	f := record.NewField(steps...)
	c.fields[root] = append(c.fields[root], f)
	truth := root == Truth
	return func(e *Env) value.Value {
		rec := e.Record
		if truth {
			rec = e.Truth
		}
		v := rec.Get(f)
		if !v.OK() {
			e.Fault = rec.Lacks(f, v)
		}
		return v
	}
}

// usualParts is enough for nearly any template, and lets its parts stay on the stack.
const usualParts = 8

func template(parts []*Expr) evaluator {
	return func(e *Env) value.Value {
		// Parts may use the scratch space themselves, so they are evaluated first.
		texts := make([]string, 0, usualParts)
		for _, p := range parts {
			s, ok := p.Text(e)
			if !ok {
				return value.Value{}
			}
			texts = append(texts, s)
		}
		from := len(e.scratch)
		for _, s := range texts {
			e.scratch = append(e.scratch, s...)
		}
		return text(record.View(e.scratch[from:]))
	}
}

func conditional(condition, yes, no *Expr) evaluator {
	return func(e *Env) value.Value {
		bit, ok := condition.Bit(e)
		switch {
		case !ok:
			return value.Value{}
		case bit:
			return yes.eval(e)
		}
		return no.eval(e)
	}
}
