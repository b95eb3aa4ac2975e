package config

import (
	"slices"
	"time"

	"github.com/hashicorp/hcl/v2"
	"github.com/prometheus/common/model"
	"github.com/zclconf/go-cty/cty/convert"
	"github.com/zclconf/go-cty/cty/gocty"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
)

// value returns a constant setting, or fallback if it is absent or wrong.
func value[T any](b *block, name string, fallback T, kind string) T {
	e := b.attr(name)
	if e == nil {
		return fallback
	}
	if hcl.ExprAsKeyword(e) != "" && len(e.Variables()) > 0 {
		b.invalid(name, "Text needs double quotes.")
		return fallback
	}
	v, diags := e.Value(b.ctx)
	b.diags = append(b.diags, diags...)
	if diags.HasErrors() {
		return fallback
	}
	var out T
	target, err := gocty.ImpliedType(out)
	if err == nil {
		v, err = convert.Convert(v, target)
	}
	if err != nil || gocty.FromCtyValue(v, &out) != nil {
		b.invalid(name, "It must be %s.", kind)
		return fallback
	}
	return out
}

func (b *block) text(name, fallback string) string {
	return value(b, name, fallback, "text in double quotes")
}

func (b *block) flag(name string) bool { return value(b, name, false, "true or false") }

func (b *block) texts(name string, fallback []string) []string {
	return value(b, name, fallback, `a list of texts, such as ["a", "b"]`)
}

func (b *block) textMap(name string) map[string]string {
	return value[map[string]string](b, name, nil, `a map of texts, such as { name = "value" }`)
}

// number returns a setting from 0 up to but excluding limit.
func (b *block) number(name string, fallback, limit float64, hint string) float64 {
	n := value(b, name, fallback, "a number")
	if !(n >= 0 && n < limit) {
		b.invalid(name, "It must be at least 0 and less than %v. %s", limit, hint)
		return fallback
	}
	return n
}

func (b *block) count(name string, fallback int) int {
	n := value(b, name, fallback, "a whole number")
	if n < 1 {
		b.invalid(name, "It must be at least 1.")
	}
	return n
}

// choice returns one of the choices; the first is the default.
func (b *block) choice(name string, choices ...string) string {
	s := b.text(name, choices[0])
	if !slices.Contains(choices, s) {
		b.invalid(name, "There is no %s %q. %s", name, s, suggest(s, slices.DeleteFunc(slices.Clone(choices), func(c string) bool { return c == "" })))
		return choices[0]
	}
	return s
}

// duration returns a setting that is more than zero.
func (b *block) duration(name string, fallback time.Duration) time.Duration {
	d := b.durationOrNever(name, fallback)
	if d == 0 && b.has(name) {
		b.invalid(name, `It must be more than zero, such as "30s".`)
		return fallback
	}
	return d
}

// durationOrZero reads a wait that is 0 by default. It refuses "never", which would pass for no wait.
func (b *block) durationOrZero(name string) time.Duration {
	if b.text(name, "") == "never" {
		b.invalid(name, `It must be a duration, such as "5m". For no wait, leave it out or write "0s".`)
		return 0
	}
	return b.durationOrNever(name, 0)
}

// durationOrNever returns 0 for "never".
func (b *block) durationOrNever(name string, fallback time.Duration) time.Duration {
	s := b.text(name, model.Duration(fallback).String())
	d, err := model.ParseDuration(s)
	if err != nil && s != "never" {
		b.invalid(name, `%q is not a duration. Write one like "30s", "1h30m" or "7d".`, s)
		return fallback
	}
	return time.Duration(d)
}

// expr compiles a setting that is evaluated for each record. It is nil if absent.
func (b *block) expr(name string, roots ...string) *expr.Expr {
	e := b.attr(name)
	if e == nil {
		return nil
	}
	if len(e.Variables()) == 0 && name != "total" {
		b.invalid(name, "It reads no field, so it is the same for every record. Write it without quotes around it, as in record.status >= 500.")
	}
	return b.compile(e, roots...)
}

func (p *parser) compile(e hcl.Expression, roots ...string) *expr.Expr {
	compiled, diags := expr.Compile(e, p.files[e.Range().Filename].Bytes, roots...)
	p.diags = append(p.diags, diags...)
	return compiled
}
