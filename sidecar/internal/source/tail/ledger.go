package tail

import (
	"bytes"
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

const (
	// markSize is how many bytes are hashed at a file's head, and before its offset.
	// It spans several lines of a usual log, and is cheap to read again with each chunk.
	markSize = 1024
	// maxRetired bounds how many closed files are remembered, and so the size of the
	// state and the time that it takes to recognise a file.
	maxRetired = 10_000
	// keepRetired is how long a position is remembered while its file may still
	// exist somewhere. It covers a volume or a link that is away for weeks.
	keepRetired = 30 * 24 * time.Hour
	// keepDisplaced is how long it is remembered after its file was truncated or
	// deleted. With daily rotation, logrotate's delaycompress shows the copy a day later.
	keepDisplaced = 48 * time.Hour
)

// A position says how far one content has been read, and how to recognise that content.
type position struct {
	Path   string `json:"path"`          // its latest name
	Origin string `json:"origin"`        // the name it was first found under
	Target string `json:"target"`        // Origin with links followed
	Log    string `json:"log,omitempty"` // the log that it is part of; format 1 lacks it
	Inode  uint64 `json:"inode"`         // 0 once the content is known to have left it

	Offset int64  `json:"offset"` // after decompression
	Head   uint64 `json:"head"`   // the hash of the first markSize bytes that have been read
	Tail   uint64 `json:"tail"`   // the hash of the markSize bytes before Offset
	// Opening stands in for Head until something has been read.
	Opening digest `json:"opening,omitzero"`
	// Packed is the size on disk of a compressed file that has been read to its end.
	Packed int64       `json:"packed,omitempty"`
	Lines  lines.State `json:"lines"`
	// Grew says that its file has been seen to grow, as a live log does.
	Grew bool `json:"grew,omitempty"`

	Retired time.Time `json:"retired,omitzero"` // zero if its file is open, or was when the process stopped
	Deleted bool      `json:"deleted,omitempty"`

	id        uint64
	truncated bool // its file was truncated within lingerTime, so a copy may be about to appear
}

// wasOpenAt reports whether a retired position's file had that path when the tailer
// lost sight of it, by a restart or by giving up its descriptor.
func (p *position) wasOpenAt(path string) bool { return p.Retired.IsZero() && p.Path == path }

// A digest is the hash of a file's first bytes.
type digest struct {
	Size int    `json:"size"`
	Sum  uint64 `json:"sum"`
}

func (d digest) begins(head []byte) bool {
	return d.Size > 0 && len(head) >= d.Size && xxhash.Sum64(head[:d.Size]) == d.Sum
}

// A ledger holds all positions, and tracks which are yet to be stored.
type ledger struct {
	space   state.Space
	started bool                 // this source has run before
	retired []*position          // oldest first; at the start, all of them
	changed map[uint64]*position // by id; nil for one that is to be deleted
	logs    map[string]int       // how many positions each log has
	lastID  uint64
}

func loadLedger(space state.Space) (*ledger, error) {
	l := &ledger{space: space, started: space.Get("started") != nil, changed: map[uint64]*position{}, logs: map[string]int{}}
	origins := map[string]bool{}
	err := state.LoadSeq(space.Sub("files"), func(id uint64, p *position) error {
		p.id = id
		l.lastID = id
		l.retired = append(l.retired, p)
		origins[p.Origin] = true
		return nil
	})
	for _, p := range l.retired {
		if p.Log == "" {
			p.Log = source.LogOf(p.Origin, func(path string) bool { return origins[path] })
		}
		l.logs[p.Log]++
	}
	return l, err
}

// unread returns the position for a file of which nothing has been read: the one
// that it had before, or a new one.
func (l *ledger) unread(inode uint64, head []byte, log string) *position {
	for _, p := range slices.Backward(l.retired) {
		if p.Inode != inode || p.Offset > 0 || !p.Opening.begins(head) {
			continue
		}
		// Another log may have been given the inode, and part of a line would not show that.
		if p.Log == log || bytes.IndexByte(head[:p.Opening.Size], '\n') >= 0 {
			return p
		}
	}
	l.lastID++
	l.logs[log]++
	return &position{id: l.lastID, Log: log}
}

// moveToLog makes p part of another log.
func (l *ledger) moveToLog(p *position, log string) {
	l.leaveLog(p)
	p.Log = log
	l.logs[log]++
	l.markChanged(p)
}

func (l *ledger) leaveLog(p *position) {
	l.logs[p.Log]--
	if l.logs[p.Log] == 0 {
		delete(l.logs, p.Log)
	}
}

// markChanged has the next commit store p.
func (l *ledger) markChanged(p *position) { l.changed[p.id] = p }

// retire remembers a position that no open file has any more.
func (l *ledger) retire(p *position, now time.Time) {
	p.Retired = now
	l.retired = append(l.retired, p)
	l.markChanged(p)
}

// reactivate undoes retire.
func (l *ledger) reactivate(p *position) {
	l.retired = slices.DeleteFunc(l.retired, func(q *position) bool { return q == p })
	p.Retired = time.Time{}
	p.truncated = false
	l.markChanged(p)
}

// prune forgets files that can no longer be expected back.
func (l *ledger) prune(now time.Time) {
	excess := len(l.retired) - maxRetired
	l.retired = slices.DeleteFunc(l.retired, func(p *position) bool {
		if p.Retired.IsZero() {
			p.Retired = now
			l.markChanged(p)
		}
		if now.Sub(p.Retired) >= lingerTime {
			p.truncated = false
		}
		keep := keepRetired
		if p.Inode == 0 {
			keep = keepDisplaced
		}
		excess--
		if excess < 0 && now.Sub(p.Retired) < keep {
			return false
		}
		l.changed[p.id] = nil
		l.leaveLog(p)
		return true
	})
}

// commit stores the changed positions.
func (l *ledger) commit() {
	if !l.started {
		l.started = true
		l.space.Save("started", true)
	}
	for id, p := range l.changed {
		files := l.space.Sub("files")
		if p == nil {
			files.Delete(state.Seq(id))
		} else {
			files.Save(state.Seq(id), p)
		}
	}
	if len(l.changed) > 0 { // a map that was once large stays slow to go through, even if it is cleared
		l.changed = map[uint64]*position{}
	}
}
