package config

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/function"

	"github.com/driftcar/driftcar/sidecar/internal/extract/plugin"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

type parser struct {
	cfg      *Config
	dir      string // what relative paths start from
	offline  bool
	files    map[string]*hcl.File
	ctx      *hcl.EvalContext
	diags    hcl.Diagnostics
	webhooks []string
	plugins  map[string]*plugin.Program
}

func newParser(dir string, offline bool) *parser {
	p := &parser{cfg: &Config{}, dir: dir, offline: offline, files: map[string]*hcl.File{}, plugins: map[string]*plugin.Program{}}
	p.ctx = &hcl.EvalContext{Functions: map[string]function.Function{
		"env": textFunction(func(name string, fallback []cty.Value) (string, error) {
			if value := os.Getenv(name); value != "" {
				return value, nil
			} else if len(fallback) == 1 {
				return fallback[0].AsString(), nil
			}
			return "", fmt.Errorf("%s is not set; set it, or give a default as a second argument", name)
		}),
		"file": textFunction(func(path string, _ []cty.Value) (string, error) {
			text, err := os.ReadFile(p.path(path))
			return strings.TrimSpace(strings.TrimPrefix(string(text), "\uFEFF")), err
		}),
	}}
	return p
}

func textFunction(f func(string, []cty.Value) (string, error)) function.Function {
	return function.New(&function.Spec{
		Params:   []function.Parameter{{Name: "name", Type: cty.String}},
		VarParam: &function.Parameter{Name: "default", Type: cty.String},
		Type:     function.StaticReturnType(cty.String),
		Impl: func(args []cty.Value, _ cty.Type) (cty.Value, error) {
			text, err := f(args[0].AsString(), args[1:])
			return cty.StringVal(text), err
		},
	})
}

func (p *parser) path(path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(p.dir, path)
}

func (p *parser) fail(at hcl.Range, summary, detail string, args ...any) {
	p.diags = append(p.diags, &hcl.Diagnostic{
		Severity: hcl.DiagError, Summary: summary, Detail: fmt.Sprintf(detail, args...), Subject: &at,
	})
}

// suggest returns a sentence that offers the choices, or the one that was probably meant.
func suggest(word string, choices []string) string {
	if near := record.Nearest(word, choices); near != "" {
		return fmt.Sprintf("Did you mean %q?", near)
	}
	if len(choices) == 0 {
		return "There are none to choose from."
	}
	return "Choose from: " + strings.Join(choices, ", ") + "."
}

func (p *parser) result() (*Config, error) {
	if !p.diags.HasErrors() {
		return p.cfg, nil
	}
	for _, d := range p.diags {
		d.Expression = nil // or the writer would print its values
		switch d.Summary {
		case "Invalid escape sequence":
			d.Detail += ` In a regular expression, double each backslash ("\\d+"), or use a heredoc.`
		case "Extra characters after expression", "Missing newline after argument":
			d.Detail += ` In an expression, compare with ==, !=, <= or >=, and combine with && or ||.`
		case "Invalid character":
			d.Detail += ` Text goes in double quotes.`
		case "Invalid template control keyword":
			d.Detail += ` Write %%{ for a literal %{. Patterns are regular expressions with (?P<name>...) groups, not grok.`
		}
	}
	slices.SortStableFunc(p.diags, func(a, b *hcl.Diagnostic) int {
		if a.Subject == nil || b.Subject == nil {
			return 0
		}
		return a.Subject.Start.Byte - b.Subject.Start.Byte
	})
	for _, file := range p.files {
		file.Bytes = maskSecrets(file.Bytes)
	}
	var out strings.Builder
	_ = hcl.NewDiagnosticTextWriter(&out, p.files, 0, false).WriteDiagnostics(p.diags) // a Builder cannot fail
	return nil, errors.New(strings.TrimSpace(strings.TrimPrefix(out.String(), "Error: ")))
}
