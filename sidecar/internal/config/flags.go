package config

import (
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"github.com/hashicorp/hcl/v2/hclwrite"
	"github.com/zclconf/go-cty/cty"
)

// Flags is a one-metric config given on the command line. Each field is the
// config setting of the same name, as text; empty ones take the defaults.
type Flags struct {
	// Expressions.
	Bit, Where, Time string
	ForEach          string
	Labels           []string // NAME=EXPRESSION

	Format, Pattern, Decimal, DateOrder, TimeZone string
	Mode, Tau, Epsilon                            string
	Direction, MinShift, AcceptAfter, For         string
	Compare                                       string
	LogFormat                                     string
	Value, Confidence                             string // expressions
}

// flagMetric names the metric, and the source, that flags describe.
const flagMetric = "rate"

// FromFlags builds the blocks that the flags stand for, so that they are read
// and checked just as a file's would be.
func FromFlags(f Flags) (*Config, error) {
	p := newParser(".", true)
	source := p.flagBlock("source", []string{fileKind, flagMetric}, map[string]string{
		"format": f.Format, "pattern": f.Pattern, "decimal": f.Decimal, "date_order": f.DateOrder, "time_zone": f.TimeZone,
		"log_format": f.LogFormat,
	})
	p.setFlag(source, "paths", `["-"]`)
	p.setFlag(source, "time", f.Time)

	extractor := p.flagBlock("extractor", []string{"expr"}, nil)
	p.setFlag(extractor, "for_each", f.ForEach)
	p.setFlag(extractor, "bit", f.Bit)
	p.setFlag(extractor, "value", f.Value)
	p.setFlag(extractor, "confidence", f.Confidence)
	p.setFlag(extractor, "where", f.Where)
	labels := &hclsyntax.ObjectConsExpr{}
	for _, label := range f.Labels {
		name, text, ok := strings.Cut(label, "=")
		if !ok { // --label model is short for --label model=record.model
			text = "record[" + strconv.Quote(name) + "]"
		}
		labels.Items = append(labels.Items, hclsyntax.ObjectConsItem{
			KeyExpr:   p.flagExpr("--label "+label+" (the name)", strconv.Quote(strings.TrimSpace(name))),
			ValueExpr: p.flagExpr("--label "+label, text),
		})
	}
	extractor.Body.Attributes["labels"] = &hclsyntax.Attribute{Name: "labels", Expr: labels}

	metric := p.flagBlock("metric", []string{flagMetric}, map[string]string{"source": flagMetric})
	metric.Body.Blocks = hclsyntax.Blocks{extractor}
	p.override(metric, f)
	return p.flagConfig(source, metric)
}

// override puts the flags that are given in place of the settings in a metric's detector and alert blocks.
func (p *parser) override(metric *hclsyntax.Block, f Flags) {
	for _, given := range []*hclsyntax.Block{
		p.flagBlock("detector", nil, map[string]string{"mode": f.Mode, "tau": f.Tau, "epsilon": f.Epsilon}),
		p.flagBlock("alert", nil, map[string]string{
			"direction": f.Direction, "min_shift": f.MinShift, "accept_after": f.AcceptAfter, "for": f.For, "compare": f.Compare,
		}),
	} {
		i := slices.IndexFunc(metric.Body.Blocks, func(b *hclsyntax.Block) bool { return b.Type == given.Type })
		if i >= 0 {
			maps.Copy(metric.Body.Blocks[i].Body.Attributes, given.Body.Attributes)
		} else {
			metric.Body.Blocks = append(metric.Body.Blocks, given)
		}
	}
}

func (p *parser) flagConfig(source, metric *hclsyntax.Block) (*Config, error) {
	if !p.diags.HasErrors() {
		p.cfg.Sources = []*Source{p.source(p.block(source))}
		p.cfg.Metrics = p.metric(p.block(metric)).withEstimate()
	}
	return p.result()
}

// ForPlugin returns a config with one metric, which a plugin extracts. Each
// setting is NAME=VALUE, where a value that is not HCL is taken as text.
func ForPlugin(command, settings []string, format string) (*Config, error) {
	dir, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	p := newParser(dir, true)
	source := p.flagBlock("source", []string{fileKind, "sample"}, map[string]string{"format": format})
	p.setFlag(source, "paths", `["-"]`)
	declared := p.flagBlock("plugin", []string{"plugin"}, nil)
	p.setFlag(declared, "command", string(hclwrite.TokensForValue(textList(command)).Bytes()))
	extractor := p.flagBlock("extractor", []string{"plugin"}, nil)
	for _, setting := range settings {
		name, text, _ := strings.Cut(setting, "=")
		e, diags := hclsyntax.ParseExpression([]byte(text), "", hcl.InitialPos)
		if diags.HasErrors() || len(e.Variables()) > 0 {
			text = string(hclwrite.TokensForValue(cty.StringVal(text)).Bytes())
		}
		extractor.Body.Attributes[name] = &hclsyntax.Attribute{Name: name, Expr: p.flagExpr("--set "+name, text)}
	}
	metric := p.flagBlock("metric", []string{"test"}, map[string]string{"source": "sample"})
	metric.Body.Blocks = hclsyntax.Blocks{extractor}
	p.plugin(p.block(declared))
	return p.flagConfig(source, metric)
}

func textList(texts []string) cty.Value {
	values := make([]cty.Value, len(texts))
	for i, text := range texts {
		values[i] = cty.StringVal(text)
	}
	return cty.TupleVal(values)
}

func (p *parser) flagBlock(kind string, labels []string, texts map[string]string) *hclsyntax.Block {
	b := &hclsyntax.Block{Type: kind, Labels: labels, Body: &hclsyntax.Body{Attributes: hclsyntax.Attributes{}}}
	for name, text := range texts {
		if text != "" {
			at := hcl.Range{Filename: flagName(name), Start: hcl.InitialPos, End: hcl.Pos{Line: 1, Column: len(text) + 1, Byte: len(text)}}
			p.files[at.Filename] = &hcl.File{Bytes: []byte(text)}
			b.Body.Attributes[name] = &hclsyntax.Attribute{Name: name, Expr: &hclsyntax.LiteralValueExpr{Val: cty.StringVal(text), SrcRange: at}}
		}
	}
	return b
}

func flagName(setting string) string { return "--" + strings.ReplaceAll(setting, "_", "-") }

func (p *parser) setFlag(b *hclsyntax.Block, name, text string) {
	if text != "" {
		b.Body.Attributes[name] = &hclsyntax.Attribute{Name: name, Expr: p.flagExpr(flagName(name), text)}
	}
}

func (p *parser) flagExpr(flag, text string) hclsyntax.Expression {
	p.files[flag] = &hcl.File{Bytes: []byte(text)}
	e, diags := hclsyntax.ParseExpression([]byte(text), flag, hcl.InitialPos)
	p.diags = append(p.diags, diags...)
	return e
}
