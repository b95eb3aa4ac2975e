package config

import (
	"maps"
	"regexp"
	"slices"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// A block hands out its settings by name, and remembers which were asked for.
// So the code that reads a block is also its schema.
type block struct {
	*parser
	syntax            *hclsyntax.Block
	settings, nested  []string
	ignored, required []string
}

func (p *parser) block(syntax *hclsyntax.Block) *block { return &block{parser: p, syntax: syntax} }

func (b *block) name() string { return b.syntax.Labels[len(b.syntax.Labels)-1] }

// attr returns a setting's expression, or nil.
func (b *block) attr(name string) hclsyntax.Expression {
	if !slices.Contains(b.settings, name) {
		b.settings = append(b.settings, name)
	}
	if a := b.syntax.Body.Attributes[name]; a != nil {
		return a.Expr
	}
	return nil
}

func (b *block) has(name string) bool { return b.attr(name) != nil }

// ignore lets settings and blocks of these names pass unread.
func (b *block) ignore(names ...string) { b.ignored = append(b.ignored, names...) }

func (b *block) require(names ...string) { b.required = append(b.required, names...) }

// invalid reports a setting's value. It adds nothing if that setting already has an error.
func (b *block) invalid(name, detail string, args ...any) {
	at := b.syntax.TypeRange
	if e := b.attr(name); e != nil {
		at = e.Range()
	} else if slices.Contains(b.required, name) {
		return
	}
	if !slices.ContainsFunc(b.diags, func(d *hcl.Diagnostic) bool { return d.Subject != nil && d.Subject.Overlaps(at) }) {
		b.fail(at, "Bad value for "+name, detail, args...)
	}
}

// blocks returns the nested blocks of a type, which must have so many labels.
func (b *block) blocks(kind string, labels int, form string) (found []*block) {
	b.nested = append(b.nested, kind)
	for _, s := range b.syntax.Body.Blocks {
		if s.Type != kind {
			continue
		}
		if len(s.Labels) == labels {
			found = append(found, b.block(s))
		} else {
			b.fail(s.DefRange(), "Wrong number of labels", "Write %s", form)
		}
	}
	return found
}

// one returns the only nested block of a type, or else an empty one.
func (b *block) one(kind string) *block {
	found := b.blocks(kind, 0, kind+" { ... }")
	if len(found) == 0 {
		return b.block(&hclsyntax.Block{Type: kind, Body: &hclsyntax.Body{}, TypeRange: b.syntax.TypeRange})
	}
	if len(found) > 1 {
		b.fail(found[1].syntax.TypeRange, "Duplicate block", "There can be only one %s block here. Merge them.", kind)
	}
	return found[0]
}

var blockName = regexp.MustCompile(`^[a-zA-Z_][a-zA-Z0-9_-]{0,99}$`)

// named returns the nested blocks of a type whose last label is a unique name.
func (b *block) named(kind string, labels int, form string) []*block {
	found := b.blocks(kind, labels, form)
	first := map[string]int{}
	for _, n := range found {
		at := n.syntax.LabelRanges[labels-1]
		if line, seen := first[n.name()]; seen {
			b.fail(at, "Duplicate name", "Line %d already has a %s named %q. Rename one.", line, kind, n.name())
		} else if !blockName.MatchString(n.name()) {
			b.fail(at, "Bad name", "Use up to 100 letters, digits, underscores and hyphens, starting with a letter.")
		}
		first[n.name()] = at.Start.Line
	}
	return found
}

// done reports the unknown settings and blocks, and the required ones that are missing.
func (b *block) done() {
	body, all := b.syntax.Body, slices.Concat(b.settings, b.nested)
	meant := map[string]bool{}
	for _, name := range slices.Sorted(maps.Keys(body.Attributes)) {
		at := body.Attributes[name].NameRange
		if slices.Contains(b.nested, name) {
			b.fail(at, "Not a setting", "%s is a block. Write it without the equals sign.", name)
		} else if !slices.Contains(b.settings, name) && !slices.Contains(b.ignored, name) {
			meant[record.Nearest(name, all)] = true
			b.fail(at, "Unknown setting", "There is no %q in %s. %s", name, b.syntax.Type, suggest(name, all))
		}
	}
	for _, s := range body.Blocks {
		if slices.Contains(b.settings, s.Type) {
			b.fail(s.TypeRange, "Not a block", "Write %s = { ... }, with an equals sign.", s.Type)
		} else if !slices.Contains(b.nested, s.Type) && !slices.Contains(b.ignored, s.Type) {
			b.fail(s.TypeRange, "Unknown block", "There is no %q in %s. %s", s.Type, b.syntax.Type, suggest(s.Type, all))
		}
	}
	for _, name := range b.required {
		if body.Attributes[name] == nil && !meant[name] {
			b.fail(b.syntax.TypeRange, "Missing setting", "This %s needs %s = ...", b.syntax.Type, name)
		}
	}
}
