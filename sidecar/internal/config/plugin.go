package config

import (
	"regexp"
	"slices"

	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/zclconf/go-cty/cty"
	ctyjson "github.com/zclconf/go-cty/cty/json"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract/plugin"
)

var sha256Hex = regexp.MustCompile(`^([0-9a-fA-F]{64})?$`)

func (p *parser) plugin(b *block) {
	b.require("command")
	program := &plugin.Program{
		Name:         b.name(),
		Command:      b.texts("command", nil),
		Dir:          p.dir,
		Env:          b.textMap("env"),
		SHA256:       b.text("sha256", ""),
		Pinned:       p.path(b.text("sha256_file", "")),
		SocketDir:    p.path(b.text("socket_dir", "")),
		Timeout:      b.duration("timeout", defaultPluginTimeout),
		StartTimeout: b.duration("start_timeout", defaultPluginStartTimeout),
	}
	if len(program.Command) == 0 {
		b.invalid("command", `It needs a program and any arguments, such as ["./topk"].`)
	}
	if !sha256Hex.MatchString(program.SHA256) {
		b.invalid("sha256", "It must be 64 hexadecimal digits, as sha256sum prints them.")
	}
	if slices.Contains(BuiltInExtractors(), program.Name) {
		p.fail(b.syntax.LabelRanges[0], "Name in use", "There is a built-in extractor named %q. Choose another name.", program.Name)
	}
	b.done()
	p.plugins[program.Name] = program
}

// pluginExtractor reads a plugin's extractor block. A where that reads no record is one of the plugin's own settings.
func (b *block) pluginExtractor(program *plugin.Program, source string) *plugin.Spec {
	spec := &plugin.Spec{Program: program, Source: source}
	if where := b.attr("where"); where != nil && len(where.Variables()) > 0 {
		spec.Where = b.expr("where", expr.Record)
		spec.ConfigJSON = b.pluginConfig("where")
	} else {
		spec.ConfigJSON = b.pluginConfig()
	}
	return spec
}

// pluginConfig returns a block's body as JSON, but for some settings.
func (b *block) pluginConfig(except ...string) string {
	object := b.object(b.syntax.Body, except...)
	text, err := ctyjson.SimpleJSONValue{Value: object}.MarshalJSON()
	if err != nil && !b.diags.HasErrors() {
		b.fail(b.syntax.TypeRange, "Bad plugin config", "%s", sentence(err))
	}
	return string(text)
}

func (b *block) object(body *hclsyntax.Body, except ...string) cty.Value {
	fields := map[string]cty.Value{}
	for name, a := range body.Attributes {
		if slices.Contains(except, name) {
			continue
		}
		if len(a.Expr.Variables()) > 0 {
			b.fail(a.Expr.Range(), "Not a constant", "A plugin's settings cannot read records, except for where, and text needs double quotes.")
			continue
		}
		v, diags := a.Expr.Value(b.ctx)
		fields[name] = v
		b.diags = append(b.diags, diags...)
	}
	for _, nested := range body.Blocks {
		if _, taken := fields[nested.Type]; taken || len(nested.Labels) > 0 {
			b.fail(nested.DefRange(), "Unsupported block", "A block here becomes an object, so it has no labels and comes once. For several, use a list.")
		}
		fields[nested.Type] = b.object(nested.Body)
	}
	return cty.ObjectVal(fields)
}
