package config

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	ctyjson "github.com/zclconf/go-cty/cty/json"
)

// Stored state is filed under hashes of what the functions in this file write,
// so their output for a given config must never change.

// Hash returns a short name for some text.
func Hash(parts ...string) string {
	sum := sha256.Sum256(fmt.Appendf(nil, "%q", parts))
	return fmt.Sprintf("%x", sum[:8])
}

// canonical writes a body without its layout, comments and order, and without
// the given settings. Each expression is written by spell.
func canonical(body *hclsyntax.Body, spell func(hcl.Expression) string, except ...string) string {
	var parts []string
	for name, a := range body.Attributes {
		if !slices.Contains(except, name) {
			parts = append(parts, name+"="+spell(a.Expr))
		}
	}
	slices.Sort(parts)
	for _, s := range body.Blocks {
		parts = append(parts, s.Type+strings.Join(s.Labels, " ")+"{"+canonical(s.Body, spell)+"}")
	}
	return strings.Join(parts, "\n")
}

// valueOf writes an expression that calls env or file as its value, and any other as its text.
func (p *parser) valueOf(e hcl.Expression) string {
	if _, needsFunctions := e.Value(nil); needsFunctions.HasErrors() {
		if v, diags := e.Value(p.ctx); !diags.HasErrors() {
			if text, err := (ctyjson.SimpleJSONValue{Value: v}).MarshalJSON(); err == nil {
				return string(text)
			}
		}
	}
	return p.textOf(e)
}

// textOf writes an expression without its layout and comments.
func (p *parser) textOf(e hcl.Expression) string {
	var parts []string
	if object, ok := e.(*hclsyntax.ObjectConsExpr); ok {
		for _, item := range object.Items {
			parts = append(parts, strings.Trim(p.textOf(item.KeyExpr), `" `)+"="+p.textOf(item.ValueExpr))
		}
		slices.Sort(parts)
		return "{" + strings.Join(parts, ",") + "}"
	}
	tokens, _ := hclsyntax.LexExpression(e.Range().SliceBytes(p.files[e.Range().Filename].Bytes), "", hcl.InitialPos)
	for _, t := range tokens {
		if t.Type != hclsyntax.TokenComment && t.Type != hclsyntax.TokenNewline && t.Type != hclsyntax.TokenEOF {
			parts = append(parts, strings.ReplaceAll(string(t.Bytes), "\r\n", "\n"))
		}
	}
	return strings.Join(parts, " ")
}
