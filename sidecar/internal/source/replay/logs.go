package replay

import (
	"os"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/descriptors"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// maxLogs is the most logs that are read side by side. Each takes buffers, and a descriptor.
const maxLogs = 200

// A log is the files that one log was rotated through, oldest first.
type log struct {
	name  string
	paths []string
}

// logsOf groups paths into logs, in the order in which they were first named.
func logsOf(paths []string) (logs []log) {
	given, index := map[string]bool{}, map[string]int{}
	for _, path := range paths {
		given[path] = true
	}
	ages := map[string]source.Age{}
	for _, path := range paths {
		name := source.LogOf(path, func(path string) bool { return given[path] })
		if _, seen := index[name]; !seen {
			index[name] = len(logs)
			logs = append(logs, log{name: name})
		}
		logs[index[name]].paths = append(logs[index[name]].paths, path)
		ages[path] = source.AgeOf(path)
	}
	for _, l := range logs {
		var files []source.Written
		for _, path := range l.paths {
			if ages[path].Numbered() {
				files = append(files, source.Written{Age: ages[path], At: modified(path)})
			}
		}
		compare := source.Age.Compare
		if source.RunsUpward(files) {
			compare = source.Age.CompareUpward
		}
		slices.SortStableFunc(l.paths, func(a, b string) int {
			// Numbers as in app.1.log run either way, so there the files' own times decide.
			if order := compare(ages[a], ages[b]); order != 0 || !given[l.name] {
				return order
			}
			return modified(a).Compare(modified(b))
		})
	}
	return logs
}

// TooManyLogs reports whether the paths hold more logs than can be read side by side.
func TooManyLogs(paths []string) bool {
	return len(logsOf(paths)) > min(maxLogs, descriptors.OfProcess().Files)
}

func modified(path string) time.Time {
	info, err := os.Stat(path)
	if err != nil {
		return time.Time{} // reading it will say why
	}
	return info.ModTime()
}
