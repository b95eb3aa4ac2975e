package pipeline

import (
	"slices"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// hasDatedFolders reports whether records without a time get one from the folders of some of the files.
func (f *feed) hasDatedFolders(files []source.File) bool {
	isDated := func(file source.File) bool { return record.NewFile(file.Path).Time(f.cfg.Clock.Zone) != 0 }
	return f.cfg.Time == nil && slices.ContainsFunc(files, isDated)
}

// folderTime returns the time that the current record's folders give it, or 0. A record
// whose own time is faulty gets none, since the record before it is a better guide.
func (w *worker) folderTime() int64 {
	if w.fileTime == 0 || w.fileTime > w.latest || w.timeFault.Reason != "" {
		return 0
	}
	if w.record.Reason != "" || w.record.Err() != nil {
		return 0
	}
	return w.fileTime
}
