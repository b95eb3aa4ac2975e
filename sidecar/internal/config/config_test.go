package config

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/source/tail"
)

func load(t *testing.T, text string) (*Config, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "config.hcl")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return Load(path)
}

func mustLoad(t *testing.T, text string) *Config {
	t.Helper()
	cfg, err := load(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

const base = `
source "file" "log" {
  paths = ["a.log"]
  # source
}
metric "m" {
  source = "log"
  extractor "expr" {
    bit = record.a != record.b
    labels = { x = record.x, y = record.y }
  }
  # metric
}
webhook "w" {
  url = "http://example.test/hunter2"
  # webhook
}
`

func TestDefaults(t *testing.T) {
	cfg := mustLoad(t, base)
	m := cfg.Metrics[0]
	if m.Detector != (detector.Config{Tau: 6, Adaptive: true}) || m.Alert.Direction != detector.Up ||
		m.Alert.AcceptAfter != 24*time.Hour || m.MaxSeries != 10_000 || len(m.Notify) != 1 || !filepath.IsAbs(cfg.Sources[0].Spec.(*tail.Config).Paths[0]) {
		t.Errorf("a minimal config gave metric %+v, want adaptive with tau 6, direction up, accept_after 24h, 10000 series, one webhook and an absolute source path", m)
	}
}

func TestFor(t *testing.T) {
	for setting, want := range map[string]time.Duration{"": 0, `for = "0s"`: 0, `for = "5m"`: 5 * time.Minute} {
		if got := mustLoad(t, strings.Replace(base, "# metric", "alert { "+setting+" }", 1)).Metrics[0].Alert.For; got != want {
			t.Errorf("alert { %s } gave a wait of %v, want %v", setting, got, want)
		}
	}
	cfg, err := FromFlags(Flags{Bit: "record.a", For: "5m"})
	if err != nil {
		t.Fatal(err)
	}
	if got := cfg.Metrics[0].Alert.For; got != 5*time.Minute {
		t.Errorf("--for 5m gave a wait of %v, want 5m", got)
	}
}

func TestCompareMayNameALabelOfAGrader(t *testing.T) {
	_, err := load(t, `
source "file" "answers" { paths = ["a.log"] }
source "file" "expected" { paths = ["e.log"] }
plugin "grader" { command = ["./grader"] }
metric "m" {
  source = "answers"
  extractor "join" {
    truth_source = "expected"
    key          = record.id
    within       = "1h"
    plugin "grader" {}
  }
  alert { compare = "model" }
}`)
	if err != nil {
		t.Errorf("compare in a join that a plugin grades gave %v, want no error before the plugin has named its labels", err)
	}
}

func TestAsEditorsSaveIt(t *testing.T) {
	wide, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(base)
	for _, text := range []string{"\uFEFF" + base, strings.ReplaceAll(base, "\n", "\r\n"), strings.ReplaceAll(base, "\n", "\r"), wide} {
		if got, want := mustLoad(t, text).Metrics[0].Meaning, mustLoad(t, base).Metrics[0].Meaning; got != want {
			t.Errorf("loading %q gave meaning %s, want %s", text, got, want)
		}
	}
}

func TestMeaning(t *testing.T) {
	// Stored state is filed under this value. If it changes, every user's series start afresh.
	const stored = "c36630d39d4db598"
	for _, c := range []struct {
		old, new string
		same     bool
	}{
		{"", "", true},
		{"record.a != record.b", "record.a!=record.b /* wrong */", true},
		{"{ x = record.x, y = record.y }", "{\n\"y\" = record.y\nx = record.x\n}", true},
		{"# metric", "detector { tau = 9 }\nalert { min_shift = 0.1 }", true},
		{"# metric", `alert { for = "5m" }`, true},
		{"a.log", "b.log", true},
		{"!=", "==", false},
		{"x = record.x", "x = record.z", false},
		{"# metric", `detector { mode = "paper" }`, false},
	} {
		if got := mustLoad(t, strings.Replace(base, c.old, c.new, 1)).Metrics[0].Meaning; (got == stored) != c.same {
			t.Errorf("replacing %q with %q gave meaning %s; want it equal to %s: %t", c.old, c.new, got, stored, c.same)
		}
	}
}

// Loading a config opens no address.
func TestAPublicPushAddressIsTakenIfGuardedOrMeant(t *testing.T) {
	for _, setting := range []string{`bearer_token = "right"`, "allow_unauthenticated = true"} {
		if _, err := load(t, base+`source "push" "s"`+settings(`listen_address = ":9481"; `+setting)); err != nil {
			t.Errorf("a public address with %s gave the error %v, want none", setting, err)
		}
	}
}
