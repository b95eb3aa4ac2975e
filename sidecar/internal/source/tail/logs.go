package tail

import (
	"context"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// minChunk is the least that is read at a time. The sink holds about a chunk of
// each log that is behind, so many logs get small chunks. Below this size the
// system calls would cost more than the lines.
const minChunk = 16 << 10

// firstChunk is the least that is read of a log to learn when it begins. Thousands of files
// with random names are as many logs, and the sink holds the start of each until its turn.
const firstChunk = 1 << 10

// logOf returns the log that a file found under path is part of. A log that the
// ledger knows counts as existing, since its live name is absent in mid-rotation.
func (t *Tailer) logOf(path string) string {
	own := source.LogOf(path, func(string) bool { return false })
	if t.ledger.logs[own] > 0 {
		return own // pod-1.log stays a log of its own when a pod.log appears
	}
	return source.LogOf(path, func(live string) bool {
		_, listed := slices.BinarySearch(t.listed, live)
		return listed || t.ledger.logs[live] > 0
	})
}

// An openLog is the files of one log, for the length of a step.
type openLog struct {
	name     string
	files    []*file // oldest first
	expected bool    // a pending file is about to be admitted
}

// behind reports whether the log has lines that can be delivered now or very soon.
func (l *openLog) behind() bool {
	return l.expected || slices.ContainsFunc(l.files, (*file).unread)
}

// openLogs groups the open files by log.
func (t *Tailer) openLogs() []*openLog {
	var logs []*openLog
	byName := map[string]*openLog{}
	logOf := func(f *file) *openLog {
		l := byName[f.logName]
		if l == nil {
			l = &openLog{name: f.logName}
			byName[l.name] = l
			logs = append(logs, l)
		}
		return l
	}
	for _, f := range t.files {
		l := logOf(f)
		l.files = append(l.files, f)
	}
	for _, f := range t.pending {
		if f.postponed && f.copyOf == nil {
			logOf(f).expected = true
		}
	}
	return logs
}

func logsBehind(logs []*openLog) []string {
	var names []string
	for _, l := range logs {
		if l.behind() {
			names = append(names, l.name)
		}
	}
	return names
}

// readLogs reads from the logs that the sink wants, and returns the number of
// reads. The sink may want only one log at a time, and a step measures every
// file. So that this cost is shared, it goes on with the log that the sink
// awaits until there have been as many reads as there were logs behind.
func (t *Tailer) readLogs(ctx context.Context, now time.Time, logs []*openLog, behind int, sink source.Sink) (int, error) {
	share := t.decoder.Chunk / max(behind, 1)
	reads := 0
	read := func(l *openLog) (progress bool, err error) {
		wasBehind := l.behind()
		n, err := t.readLog(ctx, now, l, t.chunkOf(l, share), sink)
		reads += n
		ended := wasBehind && !l.behind()
		if ended && err == nil && behind > 1 {
			sink.Ended(l.name) // the others must not go on waiting for it
		}
		return n > 0 || ended, err
	}
	byName := map[string]*openLog{}
	for _, l := range logs {
		byName[l.name] = l
		if !sink.Wants(l.name) {
			continue
		}
		if _, err := read(l); err != nil {
			return reads, err
		}
	}
	for reads < behind {
		l := byName[sink.Awaited()]
		if l == nil {
			break
		}
		if progress, err := read(l); err != nil || !progress {
			return reads, err
		}
	}
	return reads, nil
}

// chunkOf returns how much to read of a log at a time, given its share of a whole chunk.
func (t *Tailer) chunkOf(l *openLog, share int) int {
	if t.wanted.Small {
		share = min(share, minChunk)
	}
	isUnopened := len(l.files) == 1 && l.files[0].Offset == 0
	if isUnopened {
		return max(share, firstChunk)
	}
	return max(share, minChunk)
}

// readLog reads a chunk from each of a log's files, as far as their order allows.
func (t *Tailer) readLog(ctx context.Context, now time.Time, l *openLog, chunk int, sink source.Sink) (reads int, err error) {
	for _, f := range l.files {
		if f.handle == nil {
			continue
		}
		if f.searchesToWait > 0 {
			break
		}
		read, err := t.readWithEnd(ctx, now, f, chunk, sink)
		if err != nil {
			return reads, err
		}
		if read {
			reads++
		}
		if f.unread() && f.examined < f.dueOffset {
			break // the younger files must wait for it
		}
		if read && !sink.Wants(l.name) {
			break
		}
	}
	return reads, nil
}

// readWithEnd reads a chunk, and after the last one what it left, such as a line without
// a newline. Otherwise each of a log's many small files would take a step of its own.
func (t *Tailer) readWithEnd(ctx context.Context, now time.Time, f *file, chunk int, sink source.Sink) (read bool, err error) {
	isLastChunk := f.size-f.Offset <= int64(chunk)
	read, err = t.read(ctx, now, f, chunk, sink)
	if read && isLastChunk && f.unread() && f.searchesToWait == 0 {
		_, err = t.read(ctx, now, f, chunk, sink)
	}
	return read, err
}
