package source

import (
	"slices"
	"strings"
	"testing"
)

func TestLogOf(t *testing.T) {
	for files, want := range map[string]int{
		"app.log app.log.1 app.log.2.gz app.log-20260131":                     1,
		"app.log.2 app.log.1":                                                 1,
		"app-2026-01-31.log app-2026-02-01.log.gz":                            1,
		"app.1700000000.log app.1700003600.log":                               1,
		"app.log app-1.log app.2.log":                                         1,
		"s3-access.log s3-access-1.log s3-access.2.log.gz":                    1,
		"app.log app.log-1 app.log_2 app.log.old":                             1,
		"app.2026-01-31.0.log app.2026-01-31.1.log.gz":                        1,
		"app-2026-01-31T10-15-00.000.log app-2026-01-31T11-15-00.123.log":     1,
		"app.log app-01-31-2026-1.log.gz app.log.2026-01-31.0.gz":             1,
		"pod-1.log pod-1.1.log pod-2.log pod-2.1.log":                         2,
		"api.log api2.log":                                                    2,
		"pod-1.log pod-2.log":                                                 2,
		"pod-1.log pod-1.log.1 pod-2.log pod-2.log.1.gz":                      2,
		"pod-1-2026-01-31.log pod-1-2026-02-01.log pod-2-2026-01-31.log":      2,
		"0.log 0.log.20260131-101500.gz 1.log":                                2,
		"worker-20114.log worker-20115.log web01/app.log web02/app.log":       4,
		"10.0.0.1.log 10.0.0.2.log gpu0_predictions.csv gpu1_predictions.csv": 4,
	} {
		paths, logs := strings.Fields(files), map[string]bool{}
		for _, path := range paths {
			logs[LogOf(path, func(path string) bool { return slices.Contains(paths, path) })] = true
		}
		if len(logs) != want {
			t.Errorf("%s: got the logs %v, want %d", files, logs, want)
		}
	}
}
