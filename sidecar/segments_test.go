package sidecar_test

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/parquet-go/parquet-go"

	"github.com/driftcar/driftcar/sidecar"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

// A visit is a record with 8 fields of 300 values in all, a number, and an id.
type visit struct {
	device, region int
	size           float64
}

// A visitRate gives the chance of a failure. It may change the visit.
type visitRate func(v *visit, shifted bool, r *rand.Rand) float64

const steadyVisits = 12_000

func visits(seed uint64, count int, rate visitRate) []byte {
	r := rand.New(rand.NewPCG(seed, 15))
	log := make([]byte, 0, 160*count)
	for i := range count {
		v := visit{device: r.IntN(14), region: r.IntN(16), size: math.Round(r.Float64()*1000) / 100}
		failed := r.Float64() < rate(&v, i >= steadyVisits, r)
		// With fmt, writing the visits would take as long as scanning them.
		log = strconv.AppendInt(append(log, `{"id":`...), int64(i), 10)
		log = strconv.AppendInt(append(log, `,"device":"d`...), int64(v.device), 10)
		log = strconv.AppendInt(append(log, `","user":{"region":"r`...), int64(v.region), 10)
		log = strconv.AppendFloat(append(log, `"},"size":`...), v.size, 'f', -1, 64)
		for field, values := range []int64{3, 7, 20, 40, 80, 120} {
			log = append(log, ',', '"', 'f', byte('0'+field), '"', ':', '"', 'v')
			log = append(strconv.AppendInt(log, r.Int64N(values), 10), '"')
		}
		log = strconv.AppendBool(append(log, `,"failed":`...), failed)
		log = append(log, "}\n"...)
	}
	return log
}

func rateIf(bad bool, rate float64) float64 {
	if bad {
		return rate
	}
	return 0.04
}

func oneBadDevice(v *visit, shifted bool, _ *rand.Rand) float64 {
	return rateIf(shifted && v.device == 3, 0.6)
}

// firstFiring scans, and returns the first firing event.
func firstFiring(t *testing.T, opts sidecar.ScanOptions) (e alert.Event) {
	t.Helper()
	var out bytes.Buffer
	opts.Output, opts.JSON = &out, true
	if _, err := sidecar.Scan(t.Context(), opts); err != nil {
		t.Fatal(err)
	}
	for line := range bytes.Lines(out.Bytes()) {
		if e = (alert.Event{}); json.Unmarshal(line, &e) == nil && e.Type == alert.Firing {
			return e
		}
	}
	t.Fatalf("the scan fired no alert; it wrote %s", &out)
	return e
}

func scanOf(log []byte, bit string) sidecar.ScanOptions {
	return sidecar.ScanOptions{Metric: sidecar.Metric{Bit: bit, Direction: "both"}, Files: []string{"-"}, Stdin: bytes.NewReader(log)}
}

func namesFirst(e alert.Event, name string) bool {
	return len(e.Segments) > 0 && e.Segments[0].String() == name
}

// The targets are shares of the seeds, and twenty would be too few to tell 95% from 85%.
var segmentSeeds = flag.Int("segment-seeds", 100, "runs of each cause of a shift")

func TestFiringEventsSayWhere(t *testing.T) {
	seeds := *segmentSeeds
	for _, c := range []struct {
		name  string
		rate  visitRate
		least int // in 20
		right func(alert.Event) bool
	}{
		{"one value", oneBadDevice, 19, func(e alert.Event) bool {
			return namesFirst(e, "device=d3") && strings.Contains(e.Summary, "of the rise is device=d3, ")
		}},
		{"a range", func(v *visit, shifted bool, _ *rand.Rand) float64 {
			return rateIf(shifted && v.size > 9, 0.44)
		}, 18, func(e alert.Event) bool {
			return len(e.Segments) > 0 && e.Segments[0].Field == "size" && e.Segments[0].Above != nil && math.Abs(*e.Segments[0].Above-9) < 0.5
		}},
		{"everywhere", func(_ *visit, shifted bool, _ *rand.Rand) float64 {
			return rateIf(shifted, 0.08)
		}, 19, func(e alert.Event) bool { return len(e.Segments) == 0 }},
		{"two causes", func(v *visit, shifted bool, _ *rand.Rand) float64 {
			return rateIf(shifted && (v.device == 3 || v.region == 5), 0.3)
		}, 12, func(e alert.Event) bool {
			return strings.Contains(e.Summary, "device=d3") && strings.Contains(e.Summary, "user.region=r5")
		}},
		{"a change of mix", func(v *visit, shifted bool, r *rand.Rand) float64 {
			if shifted && r.Float64() < 0.3 {
				v.device = 3
			}
			return rateIf(v.device == 3, 0.2)
		}, 15, func(e alert.Event) bool { return namesFirst(e, "device=d3") && e.Segments[0].Grew }},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			var wrong []string
			for seed := range uint64(seeds) {
				e := firstFiring(t, scanOf(visits(seed, steadyVisits+4000, c.rate), "record.failed"))
				if !c.right(e) {
					wrong = append(wrong, e.Summary)
				}
			}
			t.Logf("right in %d of %d seeds", seeds-len(wrong), seeds)
			if 20*(seeds-len(wrong)) < c.least*seeds {
				t.Errorf("want %d in 20 right; these were wrong:\n%s", c.least, strings.Join(wrong, "\n"))
			}
		})
	}
}

// A scan samples few zeros, so it takes thousands of records to tell a segment's rate.
func TestAnIncidentSharpensItsSegmentsRate(t *testing.T) {
	t.Parallel()
	estimates := regexp.MustCompile(`(?s)where +device=d3, from \S+ to (\S+)%.*rise is device=d3, from \S+ to ([\d.]+)%`)
	var atFirst, atLast []float64
	for seed := range uint64(*segmentSeeds / 4) {
		var out strings.Builder
		opts := scanOf(visits(seed, steadyVisits+18_000, oneBadDevice), "record.failed")
		opts.Output = &out
		if _, err := sidecar.Scan(t.Context(), opts); err != nil {
			t.Fatal(err)
		}
		rates := estimates.FindStringSubmatch(out.String())
		if rates == nil {
			continue // TestFiringEventsSayWhere says how seldom that may be
		}
		last, _ := strconv.ParseFloat(rates[1], 64)
		first, _ := strconv.ParseFloat(rates[2], 64)
		atFirst, atLast = append(atFirst, first), append(atLast, last)
	}
	slices.Sort(atFirst)
	slices.Sort(atLast)
	low, high := len(atLast)/20, len(atLast)-1-len(atLast)/20
	t.Logf("9 in 10 estimates of 60%% are from %v to %v at first, and from %v to %v at last", atFirst[low], atFirst[high], atLast[low], atLast[high])
	if atLast[low] < 45 || atLast[high] > 75 {
		t.Error("want the last ones within 15 points")
	}
}

func TestALongIncidentNamesItsPresentCause(t *testing.T) {
	for name, c := range map[string]struct {
		rate func(device, sinceShift int) float64
		want []string
	}{
		"the cause moves": {func(device, since int) float64 {
			return rateIf(device == 3 && since > 0 && since < 15_000 || device == 5 && since >= 15_000, 0.6)
		}, []string{"device=d5"}},
		"ones are rare, and there were none": {func(device, since int) float64 {
			if since > 0 && (device == 3 || device == 5) {
				return 0.01
			}
			return 0
		}, []string{"device=d3", "device=d5"}},
	} {
		since := -steadyVisits
		opts := scanOf(visits(1, 200_000, func(v *visit, _ bool, _ *rand.Rand) float64 {
			since++
			return c.rate(v.device, since)
		}), "record.failed")
		var out strings.Builder
		opts.Output = &out
		if _, err := sidecar.Scan(t.Context(), opts); err != nil {
			t.Fatal(err)
		}
		var got []string
		for _, line := range regexp.MustCompile(`(?m)^where +(\S+), from (\S+)%`).FindAllStringSubmatch(out.String(), -1) {
			got = append(got, line[1])
			if before, _ := strconv.ParseFloat(line[2], 64); math.Abs(before/100-c.rate(0, 0)) > 0.025 {
				t.Errorf("%s: got %q, want a rate near %v", name, line[0], c.rate(0, 0))
			}
		}
		if slices.Sort(got); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestAFallIsPlacedToo(t *testing.T) {
	e := firstFiring(t, scanOf(visits(0, steadyVisits+3000, oneBadDevice), "!record.failed"))
	if !namesFirst(e, "device=d3") || math.Abs(e.Segments[0].Before.Rate-0.96) > 0.03 || math.Abs(e.Segments[0].After.Rate-0.4) > 0.2 {
		t.Errorf("got %q, want device=d3 falling from about 96%% to about 40%%", e.Summary)
	}
}

func TestOnlyListedFieldsAreNamed(t *testing.T) {
	log := visits(1, steadyVisits+3000, oneBadDevice)
	for field, want := range map[string]bool{"device": true, "user.region": false, "": false} {
		opts := scanOf(log, "record.failed")
		opts.Explain = []string{field}
		if e := firstFiring(t, opts); strings.Contains(e.Summary, "d3") != want {
			t.Errorf("explaining by %q gave %q; want the device named: %v", field, e.Summary, want)
		}
	}
}

func TestExamplesAreFailuresOfTheSegment(t *testing.T) {
	log := visits(1, steadyVisits+3000, oneBadDevice)
	e, lines := firstFiring(t, scanOf(log, "record.failed")), strings.Split(string(log), "\n")
	if len(e.Examples) != 3 {
		t.Fatalf("got the examples %q, want 3", e.Examples)
	}
	for _, example := range e.Examples {
		var line int
		_, err := fmt.Sscan(example[strings.LastIndex(example, ":")+1:], &line)
		if err != nil || !strings.Contains(lines[line-1], `"d3"`) || !strings.Contains(lines[line-1], "true") {
			t.Errorf("the example %q (%v) is not a failure of device d3", example, err)
		}
	}
}

func TestElementsOfForEachAreSegments(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var log []byte
	for i := range 6000 {
		wrong := func(rate float64) bool { return r.Float64() < rate }
		log = fmt.Appendf(log, `{"wrong":{"cat":%v,"dog":%v,"owl":%v,"elk":%v}}`+"\n", wrong(0.04), wrong(0.04), wrong(rateIf(i > 5000, 0.2)), wrong(0.04))
	}
	opts := scanOf(log, "each.value")
	opts.Metric.ForEach = "record.wrong"
	if e := firstFiring(t, opts); !namesFirst(e, "each.key=owl") {
		t.Errorf("got %q, want each.key=owl named", e.Summary)
	}
}

// A first reading leaves out the columns that the bit does not need.
func TestColumnsOfATableAreSegments(t *testing.T) {
	type row struct {
		Device string  `json:"device" parquet:"device,dict"`
		Size   float64 `json:"size" parquet:"size"`
		Failed bool    `json:"failed" parquet:"failed"`
	}
	var rows []row
	for line := range bytes.Lines(visits(1, steadyVisits+3000, oneBadDevice)) {
		rows = append(rows, row{})
		if err := json.Unmarshal(line, &rows[len(rows)-1]); err != nil {
			t.Fatal(err)
		}
	}
	opts := sidecar.ScanOptions{Metric: sidecar.Metric{Bit: "record.failed"}, Files: []string{filepath.Join(t.TempDir(), "visits.parquet")}}
	if err := parquet.WriteFile(opts.Files[0], rows); err != nil {
		t.Fatal(err)
	}
	if e := firstFiring(t, opts); !namesFirst(e, "device=d3") {
		t.Errorf("got %q, want device=d3 named", e.Summary)
	}
}

func TestJoinsNameSegments(t *testing.T) {
	dir, log := t.TempDir(), visits(1, steadyVisits+3000, oneBadDevice)
	for name, text := range map[string]string{"visits.jsonl": string(log), "truths.jsonl": string(log), "config.hcl": `
source "file" "visits" { paths = ["visits.jsonl"] }
source "file" "truths" { paths = ["truths.jsonl"] }
metric "failures" {
  source  = "visits"
  explain = ["device", "f1"]
  extractor "join" {
    truth_source = "truths"
    key          = record.id
    bit          = truth.failed
    within       = "1h"
  }
}`} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	e := firstFiring(t, sidecar.ScanOptions{ConfigFile: filepath.Join(dir, "config.hcl")})
	if !namesFirst(e, "device=d3") || len(e.Examples) == 0 || !strings.HasPrefix(e.Examples[0], "key 12") {
		t.Errorf("got %q with the examples %q, want device=d3 and keys from the shift", e.Summary, e.Examples)
	}
}

// BenchmarkExplain shows what looking at all fields adds to a scan. Run it with -cpu 1.
func BenchmarkExplain(b *testing.B) {
	log := visits(1, 1_000_000, oneBadDevice)
	for name, field := range map[string]string{"none": "", "all": "*"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				opts := scanOf(log, "record.failed")
				opts.Explain, opts.Output = []string{field}, io.Discard
				if _, err := sidecar.Scan(b.Context(), opts); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
