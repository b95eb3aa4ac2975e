// Package config reads the HCL config into the settings of each stage. It
// checks all that can be checked without running, and reports every problem at once.
package config

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/driftcar/driftcar/sidecar/internal/webhook"
)

// Config is a whole config, in the order written.
type Config struct {
	Sources  []*Source
	Metrics  []*Metric
	Webhooks []*webhook.Config
}

// Load reads a config file.
func Load(path string) (*Config, error) { return loadFile(path, nil) }

// LoadForReplay passes over webhooks and the addresses of sources, so their secrets need not be at hand.
// The flags that belong to the detector and alert blocks override those of every metric. The others are not used.
func LoadForReplay(path string, f Flags) (*Config, error) { return loadFile(path, &f) }

func loadFile(path string, overrides *Flags) (*Config, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("reading the config: %w; name it with --config.file", err)
	}
	// Windows editors and PowerShell write byte-order marks and UTF-16.
	src, _, err := transform.Bytes(unicode.BOMOverride(encoding.Nop.NewDecoder()), text)
	if err != nil {
		return nil, fmt.Errorf("reading the config: %w", err)
	}
	if !bytes.Contains(src, []byte("\n")) {
		src = bytes.ReplaceAll(src, []byte("\r"), []byte("\n"))
	}
	dir, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	p := newParser(dir, overrides != nil)
	p.files[path] = &hcl.File{Bytes: src}
	file, diags := hclsyntax.ParseConfig(src, path, hcl.InitialPos)
	p.diags = diags
	if !diags.HasErrors() {
		body := file.Body.(*hclsyntax.Body)
		p.root(p.block(&hclsyntax.Block{Type: "the top level", Body: body, TypeRange: body.SrcRange}), overrides)
	}
	return p.result()
}

func (p *parser) root(b *block, overrides *Flags) {
	for _, s := range b.named("source", 2, `source "file" "name" { ... }`) {
		p.cfg.Sources = append(p.cfg.Sources, p.source(s))
	}
	for _, w := range b.named("webhook", 1, `webhook "name" { ... }`) {
		p.webhooks = append(p.webhooks, w.name())
		if !p.offline {
			p.cfg.Webhooks = append(p.cfg.Webhooks, p.webhook(w))
		}
	}
	for _, declared := range b.named("plugin", 1, `plugin "name" { ... }`) {
		p.plugin(declared)
	}
	for _, m := range b.named("metric", 1, `metric "name" { ... }`) {
		if overrides != nil {
			p.override(m.syntax, *overrides)
		}
		for _, added := range p.metric(m).withEstimate() {
			if slices.ContainsFunc(p.cfg.Metrics, func(other *Metric) bool { return other.Metric == added.Metric && other.Estimates != added.Estimates }) {
				p.fail(m.syntax.DefRange(), "Duplicate metric", "A confidence adds the metric %q, and another has that name. Rename one of them.", added.Metric)
			}
			p.cfg.Metrics = append(p.cfg.Metrics, added)
		}
	}
	b.done()
	if len(p.cfg.Metrics) == 0 && !p.diags.HasErrors() {
		p.diags = append(p.diags, &hcl.Diagnostic{
			Severity: hcl.DiagError, Summary: "Nothing to watch",
			Detail: "The config has no metric. Add a source block, and a metric block that reads it.",
		})
	}
}
