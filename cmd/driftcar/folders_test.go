package main_test

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

func TestScanReadsAPipeInAConfigsPaths(t *testing.T) {
	t.Parallel()
	config := write(t, filepath.Join(t.TempDir(), "config.hcl"), configFor(t, []string{"/dev/stdin", "--bit", "record.bad"}))
	command := exec.Command("driftcar", "scan", "--config.file", config)
	command.Stdin = strings.NewReader("{\"bad\":1}\n{\"bad\":0}\n")
	out, err := command.CombinedOutput()
	if want := "1 one in 2 observations"; err != nil || !strings.Contains(string(out), want) {
		t.Errorf("got %v and %s, want %q", err, out, want)
	}
}

func TestAJoinReadsFoldersAndPaths(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, filepath.Join(dir, "served/model=v1/a.csv"), "id,predicted\n1,cat\n2,cat\n")
	write(t, filepath.Join(dir, "labels/actual=cat/ok.csv"), "id,by\n1,ann\n")
	write(t, filepath.Join(dir, "labels/actual=dog/ok.csv"), "id,by\n2,ann\n")
	write(t, filepath.Join(dir, "labels/actual=fox/draft.csv"), "id,by\n1,ann\n")
	write(t, filepath.Join(dir, "config.hcl"), `
source "file" "served" { paths = ["served"] }
source "file" "labels" { paths = ["labels"] }
metric "errors" {
  source = "served"
  extractor "join" {
    truth_source = "labels"
    key          = record.id
    truth_key    = truth.id
    truth_where  = endswith(source.path, "ok.csv")
    bit          = endswith(source.path, "a.csv") && record.model == "v1" && record.predicted != truth.actual
    within       = "1h"
  }
}`)
	_, sum := scan(t, dir, "--config.file", "config.hcl")
	if got, want := countsOf(sum.Series), "1 ones in 2, in 1 series"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}
