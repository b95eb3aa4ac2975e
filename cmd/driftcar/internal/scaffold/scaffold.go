// Package scaffold writes new plugin projects. Each gets its own copy of the
// kit, so it builds anywhere although driftcar's module is not published.
package scaffold

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"text/template"

	"github.com/driftcar/driftcar"
	"github.com/driftcar/driftcar/sidecar"
)

//go:embed templates
var templates embed.FS

// kitModules matches the lines of go.mod that the Go kit needs.
var kitModules = regexp.MustCompile(`(?m)^go .*$|^\t(` + strings.Join([]string{
	"github.com/hashicorp/(go-plugin|go-hclog|yamux)", "github.com/(fatih/color|oklog/run|golang/protobuf)", "github.com/mattn/go-(colorable|isatty)",
	"golang.org/x/(net|sys|text)", "google.golang.org/(grpc|protobuf|genproto/googleapis/rpc)",
}, "|") + `) v\S+`)

// CheckName reports whether a folder's name will do for a plugin.
func CheckName(dir string) error {
	name := filepath.Base(dir)
	if !regexp.MustCompile(`^[a-zA-Z][a-zA-Z0-9_-]{0,60}$`).MatchString(name) {
		return fmt.Errorf("%q will not do as a plugin's name; use letters, digits, underscores and hyphens, starting with a letter", name)
	}
	if slices.Contains(sidecar.Extractors(), name) {
		return fmt.Errorf("%q is a built-in extractor; choose another name", name)
	}
	return nil
}

// Write makes a project in dir, which must be new or empty, and says what to do next.
func Write(dir, lang string, out io.Writer) error {
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		return fmt.Errorf("%s already has files in it; choose another name", dir)
	}
	files, requirements, err := kit(lang)
	if err != nil {
		return err
	}
	data := map[string]any{"Name": filepath.Base(dir), "Go": lang == "go", "Requirements": requirements}
	all, err := template.ParseFS(templates, "templates/common/*", "templates/"+lang+"/*")
	if err != nil {
		return err
	}
	for _, t := range all.Templates() {
		var text bytes.Buffer
		err = errors.Join(err, t.Execute(&text, data))
		files[strings.TrimSuffix(t.Name(), ".tmpl")] = text.Bytes()
	}
	steps := files["steps"]
	delete(files, "steps")
	for name, text := range files {
		target := filepath.Join(dir, filepath.FromSlash(name))
		if err = errors.Join(err, os.MkdirAll(filepath.Dir(target), 0o755), os.WriteFile(target, text, 0o644)); err != nil {
			return err
		}
	}
	_, err = fmt.Fprintf(out, "Wrote %s. Next:\n\n    cd %[1]s\n%s\n", dir, steps)
	return err
}

// kit returns the kit's files by their place in a project, and for Go what go.mod must require.
func kit(lang string) (files map[string][]byte, requirements string, err error) {
	files = map[string][]byte{}
	err = fs.WalkDir(driftcar.Files, ".", func(name string, _ fs.DirEntry, err error) error {
		text, _ := driftcar.Files.ReadFile(name) // folders give none
		switch python := strings.HasPrefix(name, "plugins/python/"); {
		case python && lang == "python":
			files[path.Base(name)] = text
		case lang != "go":
		case strings.HasSuffix(name, ".go") && !strings.HasSuffix(name, "_test.go"):
			files["third_party/driftcar/"+name] = text
		case name == "go.sum":
			files[name] = text
		case name == "go.mod":
			lines := kitModules.FindAllString(string(text), -1)
			requirements = fmt.Sprintf("%s\n\nrequire (\n%s\n)\n", lines[0], strings.Join(lines[1:], "\n"))
			files["third_party/driftcar/go.mod"] = []byte("module github.com/driftcar/driftcar\n\n" + requirements)
		}
		return err
	})
	return files, requirements, err
}
