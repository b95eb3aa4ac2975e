package pipeline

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
