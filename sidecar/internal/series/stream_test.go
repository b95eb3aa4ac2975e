package series

import (
	"encoding/csv"
	"flag"
	"math"
	"os"
	"strconv"
	"testing"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

var streamFile = flag.String("stream", "", "a CSV file of real traffic: a header, then Unix time, ones and total")

type row struct {
	time time.Time
	detector.Counts
}

func readStream(t *testing.T) (rows []row) {
	t.Helper()
	if *streamFile == "" {
		t.Skip("name a file of real traffic with -stream")
	}
	f, err := os.Open(*streamFile)
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	lines, err := csv.NewReader(f).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range lines[1:] {
		var numbers [3]uint64
		for i := range numbers {
			if numbers[i], err = strconv.ParseUint(line[i], 10, 64); err != nil {
				t.Fatal(err)
			}
		}
		rows = append(rows, row{time.Unix(int64(numbers[0]), 0), detector.Counts{Ones: numbers[1], Total: numbers[2]}})
	}
	return rows
}

// replay gives the rows up to the end of an outage, which multiplies the odds by ten.
func (r *rig) replay(rows []row, records bool, outage time.Time) {
	step := rows[1].time.Sub(rows[0].time)
	for _, row := range rows {
		if !outage.IsZero() && !row.time.Before(outage) {
			if row.time.Sub(outage) >= 3*time.Hour {
				return
			}
			p := row.Rate()
			row.Ones = uint64(math.Round(float64(row.Total) * 10 * p / (1 + 9*p)))
		}
		// A poll comes at the end of its row's time, and single records all through it.
		r.now, r.tick = row.time, step-1
		if records {
			r.tick /= time.Duration(row.Total + 1)
		}
		for records && row.Total > 0 {
			one := r.random.Uint64N(row.Total) < row.Ones
			r.bit("a", one)
			row.Total--
			if one {
				row.Ones--
			}
		}
		if row.Total > 0 {
			r.block("a", row.Counts)
		}
	}
}

func TestRealStream(t *testing.T) {
	rows := readStream(t)
	for form, records := range map[string]bool{"polls": false, "records": true} {
		whole := newRig(t, defaults(), 0)
		whole.replay(rows, records, time.Time{})
		alerts := len(whole.firedAfter(0))
		for _, e := range whole.alerts {
			t.Log(e.Summary)
		}

		const outages = 50
		var delays []float64
		days := int(rows[len(rows)-1].time.Sub(rows[0].time) / (24 * time.Hour))
		for seed := range outages {
			r := newRig(t, defaults(), *firstSeed+seed)
			// Between 07:00 and 19:00, after the second week.
			outage := rows[0].time.Truncate(24*time.Hour).AddDate(0, 0, 14+r.random.IntN(days-14)).Add(7*time.Hour + time.Duration(r.random.IntN(144))*5*time.Minute)
			r.replay(rows, records, outage)
			for _, e := range r.alerts {
				if e.Type == alert.Firing && !e.Detected.Time.Before(outage) {
					delays = append(delays, e.Detected.Time.Sub(outage).Minutes())
					break
				}
			}
		}
		t.Logf("as %s: %d alerts; %d of %d outages caught, median %.0f minutes", form, alerts, len(delays), outages, medianOf(delays))
		if alerts > 5 || len(delays) < outages*4/5 || medianOf(delays) > 10 {
			t.Error("want at most 5 alerts, and 4 in 5 caught within a median of 10 minutes")
		}
	}
}
