package sidecar_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/sidecar"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

const steadyDigits, shiftedDigits = 4000, 1500

// A reading gives the digit that a classifier sees in place of the actual one.
type reading func(actual int, shifted bool, r *rand.Rand) int

// misread is wrong at some rate, and then more often by a little than by much.
func misread(actual int, rate float64, r *rand.Rand) int {
	if r.Float64() < rate {
		return (actual + 1 + min(r.IntN(9), r.IntN(9))) % 10
	}
	return actual
}

func nineAsFour(actual int, shifted bool, r *rand.Rand) int {
	if shifted && actual == 9 {
		return 4
	}
	return misread(actual, 0.04, r)
}

func evenRise(actual int, shifted bool, r *rand.Rand) int {
	return misread(actual, rateIf(shifted, 0.14), r)
}

// digits writes a log in a format that is given the id, the actual digit, the predicted one, its scores and the model.
func digits(seed uint64, read reading, format string) (log []byte) {
	r := rand.New(rand.NewPCG(seed, 23))
	for id := range steadyDigits + shiftedDigits {
		actual, model := r.IntN(10), 1
		if id >= steadyDigits {
			model = 2
		}
		predicted := read(actual, model == 2, r)
		scores := "[" + strings.Repeat("0,", predicted) + "1" + strings.Repeat(",0", 9-predicted) + "]"
		log = fmt.Appendf(log, format+"\n", id, actual, predicted, scores, model)
	}
	return log
}

const plainDigits = `{"id":%[1]d,"label":%[2]d,"predicted":%[3]d,"scores":%[4]s,"model":"v%[5]d"}`

// scanOfDigits scans a log that is both sources of a metric with some settings.
func scanOfDigits(t *testing.T, log []byte, settings string) sidecar.ScanOptions {
	dir := t.TempDir()
	config := `
source "file" "digits" { paths = ["digits.jsonl"] }
source "file" "truths" { paths = ["truths.jsonl"] }
metric "errors" {
  source = "digits"
` + settings + "\n}"
	for name, text := range map[string][]byte{"digits.jsonl": log, "truths.jsonl": log, "config.hcl": []byte(config)} {
		if err := os.WriteFile(filepath.Join(dir, name), text, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return sidecar.ScanOptions{ConfigFile: filepath.Join(dir, "config.hcl")}
}

func TestConfusionsAreNamedHoweverTheBitIsWritten(t *testing.T) {
	const (
		batch   = `{"items":[{"label":%[2]d,"guess":%[3]d},{"label":0,"guess":0}]}`
		lists   = `{"id":%[1]d,"xs":[%[2]d,0],"ys":[%[3]d,0]}`
		unnamed = `{"a":%[2]d,"b":%[3]d}`
		join    = "extractor \"join\" {\ntruth_source = \"truths\"\nkey = record.id\nwithin = \"1h\"\n"
		expr    = "extractor \"expr\" {\n"
	)
	for _, c := range []struct{ format, extractor, want string }{
		{plainDigits, expr + `bit = record.predicted != record.label`, "9 read as 4"},
		{plainDigits, expr + `bit = record.label != record.predicted`, "9 read as 4"},
		{plainDigits, expr + `bit = record.label == record.predicted`, "9 read as 4"},
		{plainDigits, expr + `bit = !(argmax(record.scores) == record.label) && record.model != "v0"`, "9 read as 4"},
		{plainDigits, expr + `bit = lower("N${record.label}") != lower("N${record.predicted}")`, "n9 read as n4"},
		{unnamed, expr + `bit = record.b != record.a`, "4 against 9"},
		{batch, expr + "for_each = record.items\nbit = each.value.label != each.value.guess", "9 read as 4"},
		{plainDigits, join + `bit = argmax(record.scores) != truth.label`, "9 read as 4"},
		{`{"id":%[1]d,"y":%[2]d,"label":%[3]d}`, join + `bit = truth.y != record.label`, "9 read as 4"},
		{lists, join + "for_each = truth.xs\nbit = each.value != record.ys[each.key]", "9 read as 4"},
	} {
		opts := scanOfDigits(t, digits(1, nineAsFour, c.format), c.extractor+"\n}\nalert { direction = \"both\" }")
		if e := firstFiring(t, opts); len(e.Confusions) != 1 || !strings.HasSuffix(e.Summary, "mostly "+c.want+".") {
			t.Errorf("%s gave %q, want mostly %s", c.extractor, e.Summary, c.want)
		}
	}
}

func TestNoConfusionIsNamedWithoutCause(t *testing.T) {
	const bit = "record.predicted != record.label"
	preamble := strings.Repeat("word ", 30)
	unexplained := scanOf(digits(1, nineAsFour, plainDigits), bit)
	unexplained.Explain = []string{""}
	for name, opts := range map[string]sidecar.ScanOptions{
		"no explain":      unexplained,
		"a constant side": scanOf(digits(1, nineAsFour, plainDigits), "record.predicted == 4"),
		"free text":       scanOf(digits(1, nineAsFour, `{"label":"%[1]d is %[2]d","predicted":"%[1]d is %[3]d"}`), bit),
		"long texts":      scanOf(digits(1, nineAsFour, `{"label":"`+preamble+`%[2]d","predicted":"`+preamble+`%[3]d"}`), bit),
	} {
		if e := firstFiring(t, opts); len(e.Confusions) > 0 {
			t.Errorf("%s gave %q, want no pair named", name, e.Summary)
		}
	}
}

func TestANewVersionsAlertSaysWhatItConfuses(t *testing.T) {
	const settings = `
  extractor "expr" {
    bit    = record.predicted != record.label
    labels = { model = record.model }
  }
  alert { compare = "model" }`
	seeds := *segmentSeeds / 10
	namesNineAsFour := func(e alert.Event) bool {
		return namesFirst(e, "label=9") && len(e.Confusions) == 1 && e.Confusions[0].String() == "9 read as 4"
	}
	for name, c := range map[string]struct {
		read    reading
		isRight func(alert.Event) bool
	}{
		"9 read as 4":  {nineAsFour, namesNineAsFour},
		"an even rise": {evenRise, func(e alert.Event) bool { return len(e.Confusions) == 0 }},
		"the first errors ever": {
			func(actual int, shifted bool, r *rand.Rand) int {
				if !shifted {
					return actual
				}
				return evenRise(actual, shifted, r)
			},
			func(e alert.Event) bool { return len(e.Confusions) == 0 },
		},
	} {
		var right int
		for seed := range uint64(seeds) {
			if e := firstFiring(t, scanOfDigits(t, digits(seed, c.read, plainDigits), settings)); e.ComparedWith != nil && c.isRight(e) {
				right++
			}
		}
		t.Logf("%s: %d of %d alerts are right", name, right, seeds)
		if right*10 < seeds*8 {
			t.Errorf("%s: got %d of %d alerts right, want eight in ten", name, right, seeds)
		}
	}
}

func TestAScanListsAConfusionWithItsFigures(t *testing.T) {
	opts := scanOf(digits(1, nineAsFour, plainDigits), "record.predicted != record.label")
	var out bytes.Buffer
	opts.Output = &out
	if _, err := sidecar.Scan(t.Context(), opts); err != nil {
		t.Fatal(err)
	}
	var before, after, share float64
	_, line, _ := strings.Cut(out.String(), "\nwhat      ")
	_, err := fmt.Sscanf(line, "9 read as 4, from %f%% to %f%% of all observations (%f%% of the shift)", &before, &after, &share)
	if err != nil || before > 0.5 || math.Abs(after-10) > 2.5 || share < 80 {
		t.Errorf("scan wrote %s(%v); want 9 read as 4, from about 0%% to 10%%", &out, err)
	}
}

func TestAnAcceptedShiftThatWentBackIsNoBaseline(t *testing.T) {
	const perDay, slowDay, backDay, badDay = 600, 14, 17, 21
	r := rand.New(rand.NewPCG(1, 23))
	var log []byte
	for i := range (badDay + 2) * perDay {
		day, latency, rate := i/perDay, 100*r.Float64(), 0.04
		if day >= slowDay && day < backDay && r.IntN(5) == 0 {
			latency, rate = latency+200, 0.6
		} else if day >= badDay {
			rate = 0.14
		}
		log = fmt.Appendf(log, `{"ts":%d,"latency":%.1f,"failed":%t}`+"\n", 1_767_571_200+i*86400/perDay, latency, r.Float64() < rate)
	}
	opts := scanOf(log, "record.failed")
	var out bytes.Buffer
	opts.Output, opts.Metric.Direction = &out, "up"
	if _, err := sidecar.Scan(t.Context(), opts); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]int{"INCIDENT": 2, "was accepted is over": 1, "rise is latency above 2": 1, "\nwhere ": 1} {
		if got := strings.Count(out.String(), text); got != want {
			t.Errorf("for three slow days and later an even rise, scan wrote %s; got %q %d times, want %d", &out, text, got, want)
		}
	}
}
