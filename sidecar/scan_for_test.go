package sidecar_test

import (
	"log/slog"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/sidecar"
)

func TestAScanSaysOnceThatItIgnoresFor(t *testing.T) {
	t.Parallel()
	const untimed, timed = "w=0 m=a\nw=0 m=b\n", "ts=2026-01-31T09:00:00Z w=0 m=a\n"
	for _, c := range []struct {
		records, wait  string
		json           bool
		output, logged int
	}{
		{untimed, "5m", false, 1, 0},
		{untimed, "5m", true, 0, 1},
		{untimed, "", false, 0, 0},
		{timed, "5m", false, 0, 0},
	} {
		var output, log strings.Builder
		_, err := sidecar.Scan(t.Context(), sidecar.ScanOptions{
			Metric: sidecar.Metric{Bit: "record.w", Labels: []string{"m"}, For: c.wait},
			Files:  []string{"-"}, Stdin: strings.NewReader(c.records),
			Output: &output, JSON: c.json, Logger: slog.New(slog.NewTextHandler(&log, nil)),
		})
		if err != nil || strings.Count(output.String(), "--for") != c.output || strings.Count(log.String(), "--for") != c.logged {
			t.Errorf("scanning %q with --for %q wrote %q and logged %q (error %v), want --for named %d and %d times",
				c.records, c.wait, &output, &log, err, c.output, c.logged)
		}
	}
}
