package tail

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestAFolderStandsForItsData(t *testing.T) {
	for _, pattern := range []string{"out", "out/**", "out/*", "out/**/*.csv", "o*/day=*"} {
		r := newRig(t, pattern).lines("out/day=1/part-0.csv", 3)
		for _, hidden := range []string{"_SUCCESS", "_temporary/0/part-1.csv", "day=1/.part-0.csv.crc", "day=1/_attempt.csv"} {
			r.add("out/"+hidden, "no data\n")
		}
		if got := r.expect().Status().Problem; got != "" || !strings.Contains(r.logs.String(), "_attempt.csv") {
			t.Errorf("%s: got the problem %q and the log %q, want only a warning of _attempt.csv", pattern, got, &r.logs)
		}
	}
}

func TestHiddenNamesThatAreWanted(t *testing.T) {
	newRig(t, "*.log").lines("_app.log", 3).expect()
	newRig(t, "*/_late-*").lines("out/_late-1.csv", 3).add("out/_SUCCESS", "").expect()
	newRig(t, "out").lines("out/_shard=1/part-0.csv", 3).expect()
}

func TestPartsWithEqualBytesAllCount(t *testing.T) {
	for _, name := range []string{"day=%d/part-0.parquet", "2025/07/0%d/data.parquet", "part-0000%d-a.parquet", "2025-07-0%d.parquet"} {
		r := newRig(t, "out")
		content, rows := r.parquetFile(0, 100)
		add := func(n int) *rig {
			r.want = append(r.want, rows...)
			return r.add("out/"+fmt.Sprintf(name, n), content)
		}
		add(1)
		add(2).expect()
		add(3).expect().remove("out/" + fmt.Sprintf(name, 1)).after(time.Hour).restart()
		add(4).expect().restart().after(time.Hour).expect()
	}
}

func TestLogsNumberedUpward(t *testing.T) {
	t.Run("stopped in the middle of one", func(t *testing.T) {
		r := newRig(t, "app.log*").lines("app.log.1", 100_000)
		for len(r.got) == 0 {
			r.step(t.Context(), r.now, true, r)
		}
		if len(r.got) == len(r.want) {
			t.Fatal("one step read the whole file, want it to stop in the middle")
		}
		r.lines("app.log.2", 100).lines("app.log.3", 100).lines("app.log", 100).restart().expect()
	})
	t.Run("written hours apart", func(t *testing.T) {
		r := newRig(t, "app.log*")
		for _, name := range []string{"app.log.1", "app.log.2", "app.log.3", "app.log"} {
			r.now = r.now.Add(time.Hour)
			r.lines(name, 100)
		}
		r.expect()
	})
}

func TestNumberedFilesOverTheSameHoursAreSeparateLogs(t *testing.T) {
	for hoursApart, want := range map[int]int{0: 3, 2: 1} {
		r := newRig(t, "data.log*")
		for n := 1; n <= 3; n++ {
			var text strings.Builder
			for second := range 3600 {
				fmt.Fprintf(&text, `{"ts":%d,"worker":%d}`+"\n", 1_750_000_000-n*hoursApart*3600+second, n)
			}
			r.add(fmt.Sprint("data.log.", n), text.String())
		}
		logs := slices.Collect(maps.Keys(r.look().restart().look().ledger.logs))
		if len(logs) != want || len(r.got) != 3*3600 {
			t.Errorf("files %d hours apart: got %d lines in the logs %q, want %d in %d", hoursApart, len(r.got), logs, 3*3600, want)
		}
	}
}
