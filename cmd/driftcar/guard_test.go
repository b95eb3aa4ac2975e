package main_test

import (
	"fmt"
	"os/exec"
	"slices"
	"strings"
	"testing"
)

type warning struct {
	Kind, Why string
	Count     int
}

// pairs returns 60 records, whose fields p and a go round the given JSON values.
func pairs(values ...string) string {
	var lines strings.Builder
	for i := range 60 {
		fmt.Fprintf(&lines, `{"id":%d,"sure":0.9,"p":%s,"a":%s}`+"\n", i, values[2*i%len(values)], values[(2*i+1)%len(values)])
	}
	return lines.String()
}

// warningsOf returns the warnings of a scan, except the one for a constant rate.
func warningsOf(t *testing.T, dir string, env []string, args ...string) []warning {
	t.Helper()
	command := exec.Command("driftcar", append([]string{"scan", "--output", "json"}, args...)...)
	command.Dir, command.Env = dir, append(command.Environ(), env...)
	printed, _ := command.Output() // a scan that counts nothing fails, but has a summary
	lines := strings.Split(strings.TrimSpace(string(printed)), "\n")
	all := decode[struct{ Warnings []warning }](t, lines[len(lines)-1]).Warnings
	return slices.DeleteFunc(all, func(w warning) bool { return w.Kind == "constant_rate" })
}

func TestGuardWarnsOfWhatWasHardlyMeant(t *testing.T) {
	t.Parallel()
	bit := func(expression string, more ...string) []string {
		return append([]string{"--bit", expression}, more...)
	}
	differ, right := bit("record.p != record.a"), pairs("0", "0", "1", "1", "0", "1")
	for _, c := range []struct {
		name, records string
		args          []string
		kind, says    string // no kind means silence
	}{
		{"index and name", pairs("0", `"cat"`, "1", `"dog"`), differ, "no_shared_value", `["cat", "dog"][record.p]`},
		{"bytes", pairs(`"b'cat'"`, `"cat"`), differ, "no_shared_value", "quotes"},
		{"bytes at times", pairs(`"b'cat'"`, `"cat"`, `"cat"`, `"cat"`), differ, "stray_value", "quotes"},
		{"probability", pairs("0.9", "1", "1.0", "1", "0.2", "0"), differ, "stray_value", ">= 0.5"},
		{"from 0 and from 1", pairs("0", "1", "1", "2", "2", "3", "1", "1"), differ, "off_by_one", "record.p + 1"},
		{"minus one", pairs("0", "-1", "1", "1"), differ, "stray_value", "record.a != -1"},
		{"None among words", pairs(`"cat"`, `"None"`, `"cat"`, `"cat"`), differ, "stray_value", `"None"`},
		{"NA on both sides", pairs("1", `"NA"`, `"NA"`, `"NA"`, "1", "1"), differ, "stray_value", `"NA"`},
		{"word among numbers", pairs("1", `"pending"`, "1", "1"), differ, "stray_value", `"pending"`},
		{"one of two comparisons", pairs(`"x1"`, "1"), bit("record.id != record.id || record.p != record.a"), "no_shared_value", `"x1"`},
		{"has", right, bit("has(record.sur)"), "absent_field", `did you mean "sure"`},
		{"confidence", right, bit("record.p != record.label", "--confidence", "record.sure"), "absent_field", `"label"`},
		{"element", pairs(`[{"code":2}]`, "1"), bit("has(each.value.cod)", "--for-each", "record.p"), "absent_field", "each.value.cod"},
		{"where", right + "a stray line", bit("record.p", "--where", "record.sure > 90"), "all_left_out", "never holds"},
		{"time", `{"p":1,"id":1751371200,"meta":{"scored at":1751371200}}`, bit("record.p"), "unused_time", `record.meta["scored at"]`},

		{"plain errors", right, differ, "", ""},
		{"always wrong", pairs("0", "1", "1", "0"), differ, "", ""},
		{"one class predicted", pairs("1", "0", "1", "0", "1", "1"), differ, "", ""},
		{"signed classes", pairs("-1", "1", "-1", "-1", "1", "1"), differ, "", ""},
		{"a word as a class", pairs(`"other"`, "1", `"other"`, `"other"`, "1", "1"), differ, "", ""},
		{"NA as a region", pairs(`"NA"`, `"EU"`, `"NA"`, `"NA"`, `"EU"`, `"EU"`), differ, "", ""},
		{"one-hot", pairs("[0,1]", "[1,0]", "[0,1]", "[0,1]"), differ, "", ""},
		{"a chosen default", pairs("null", "1", "1", "1"), bit(`coalesce(record.p, "none") != record.a`), "", ""},
		{"labels yet to come", pairs("1", "null"), bit("record.p != record.a", "--confidence", "record.sure"), "", ""},
		{"a rare field", right + `{"error":1}`, bit("has(record.error)"), "", ""},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := t.TempDir()
			write(t, dir+"/log", c.records+"\n")
			got := warningsOf(t, dir, nil, append(slices.Clone(c.args), "log")...)
			if c.kind == "" && len(got) == 0 {
				return
			}
			if len(got) != 1 || got[0].Kind != c.kind || !strings.Contains(got[0].Why, c.says) {
				t.Errorf("scan %q warned %+v, want only the kind %q, with %q", c.args, got, c.kind, c.says)
			}
		})
	}
}

func TestGuardSaysTheSameOnAnyNumberOfCores(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	right := strings.Repeat(pairs("0", "0", "1", "1"), 500)
	write(t, dir+"/log", right+pairs("1", `"NA"`)+right+pairs("1", `"None"`))
	for _, cores := range []string{"1", "8"} {
		got := warningsOf(t, dir, []string{"GOMAXPROCS=" + cores}, "--bit", "record.p != record.a", "log")
		if len(got) != 1 || got[0].Count != 120 || !strings.Contains(got[0].Why, `"NA"`) {
			t.Errorf(`on %s cores scan warned %+v, want one warning of 120 values like "NA"`, cores, got)
		}
	}
}

func TestNoChangeNeverStandsAloneAboveAConstantRate(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir+"/log", pairs("93", "1"))
	got := output(t, dir, "driftcar", "scan", "--bit", "record.p < 0.5", "log")
	for _, want := range []string{"No change found, but rate is exactly 0%", "93 < 0.5"} {
		if !strings.Contains(got, want) {
			t.Errorf("scan printed\n%s\nwant %q in it", got, want)
		}
	}
}

func TestGuardWatchesAJoinUnderRunAndCheck(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir+"/log", pairs(`"LABEL_1"`, "1"))
	write(t, dir+"/labels", pairs("1", "1"))
	write(t, dir+"/config.hcl", `
source "file" "log" { paths = ["log"] }
source "file" "labels" { paths = ["labels"] }
metric "errors" {
  source = "log"
  extractor "join" {
    truth_source = "labels"
    key          = record.id
    within       = "1h"
    bit          = record.p != coalesce(truth.corrected, truth.a)
  }
}`)
	checked := output(t, dir, "driftcar", "check")
	p := start(t, dir)
	for _, want := range []string{"never share a value", "no record has the field"} {
		p.await(want)
		if page := p.get("/"); !strings.Contains(page, want) || !strings.Contains(checked, want) {
			t.Errorf("check printed\n%s\nand the page is\n%s\nwant %q in both", checked, page, want)
		}
	}
}
