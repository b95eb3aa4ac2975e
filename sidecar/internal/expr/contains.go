package expr

import (
	"fmt"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// This file has the functions that take either text or a list, and so must tell which a cell holds.

func contains(x, y *Expr) evaluator {
	sides := compare(x, "==", y)
	remedy := fmt.Sprintf("; write tolist(%s) to search its elements, or tostring(%[1]s) to search its text", x)
	foundHint := fmt.Sprintf("%s is in the text of %s but is not one of its elements, which counts as found", y, x) + remedy
	notFoundHint := fmt.Sprintf("%s is only part of an element of %s, which counts as not found", y, x) + remedy
	nearHint := fmt.Sprintf("%s is spelled unlike the elements of %s, in letter case, in form, or as a word among numbers, "+
		"which counts as not found; use lower(), or leave such records out with where", y, x)
	return func(e *Env) value.Value {
		whole := x.eval(e)
		if !whole.OK() {
			return whole
		}
		part := y.eval(e)
		if !part.OK() {
			return part
		}
		list, ok := e.listOrText(x, whole)
		if !ok {
			return value.Value{}
		}
		if !list.IsList {
			return value.OfBool(strings.Contains(whole.String(), part.String()))
		}
		item := e.sole(part)
		if slices.ContainsFunc(list.Values, func(v value.Value) bool { return sides.equal(e, v, item) }) {
			return value.OfBool(true)
		}
		if isNearMiss(item, list.Values) {
			e.suspect(nearHint)
		}
		isInText := whole.Kind == value.Text && strings.Contains(whole.Text, part.String())
		if !isInText || (isNumber(item) && areNumbers(list.Values)) {
			return value.OfBool(false)
		}
		// The cell has it as text, but not as a list.
		isInElement := func(v value.Value) bool { return v.Kind == value.Text && strings.Contains(v.Text, part.String()) }
		if !list.MayBeProse && slices.ContainsFunc(list.Values, isInElement) {
			e.suspect(notFoundHint)
			return value.OfBool(false)
		}
		e.suspect(foundHint)
		return value.OfBool(true)
	}
}

// listOrText opens the value of x, unless the user asked for its text. It fails on an abridged list, which is neither.
func (e *Env) listOrText(x *Expr, v value.Value) (value.Collection, bool) {
	if x.isText || !v.MayHaveElements() {
		return value.Collection{}, true
	}
	elements, _ := e.collections.Open(v)
	if elements.IsAbridged {
		e.badValue(x, v, "a list")
	}
	return elements, !elements.IsAbridged
}

// isNearMiss reports whether an item that a list lacks looks like one of its elements, or is a word among numbers.
func isNearMiss(item value.Value, list []value.Value) bool {
	if !isNumber(item) && areNumbers(list) {
		return true
	}
	return item.Text != "" && slices.ContainsFunc(list, func(v value.Value) bool {
		return value.Alike(v.Text, item.Text) || value.LookAlike(v.Text, item.Text)
	})
}

func isNumber(v value.Value) bool {
	_, ok := v.Float()
	return ok
}

// areNumbers reports whether a list has numbers, and besides them only nulls.
func areNumbers(list []value.Value) bool {
	isOther := func(v value.Value) bool { return v.OK() && !isNumber(v) }
	return slices.ContainsFunc(list, isNumber) && !slices.ContainsFunc(list, isOther)
}

// oneOf is contains for a list that is written out. It evaluates no item after the one that matches.
func oneOf(list []*Expr, x *Expr) evaluator {
	items := make([]*comparison, len(list))
	for i, item := range list {
		items[i] = compare(x, "==", item)
	}
	return func(e *Env) value.Value {
		v := x.eval(e)
		if !v.OK() {
			return v
		}
		v = e.sole(v)
		for _, item := range items {
			w := item.y.eval(e)
			if !w.OK() || item.sameValue(e, v, e.sole(w)) {
				return boolIf(true, w.OK())
			}
		}
		return value.OfBool(false)
	}
}

func length(x *Expr) evaluator {
	proseHint := fmt.Sprintf("%s has words in brackets but no quotes, so length counts its characters; "+
		"write tolist(%[1]s) if it is a list, or tostring(%[1]s) if it is text", x)
	return func(e *Env) value.Value {
		v := x.eval(e)
		if !v.OK() {
			return v
		}
		list, ok := e.listOrText(x, v)
		switch {
		case !ok:
			return value.Value{}
		case list.IsList && list.MayBeProse:
			e.suspect(proseHint)
		case list.IsList:
			return value.OfNumber(float64(len(list.Values)))
		case v.Text == "{}" && !x.isText: // PostgreSQL's empty array
			return value.OfNumber(0)
		}
		return value.OfNumber(float64(utf8.RuneCountInString(v.String())))
	}
}
