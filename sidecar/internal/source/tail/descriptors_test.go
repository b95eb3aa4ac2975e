package tail

import (
	"errors"
	"fmt"
	"os"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// A countedFile keeps count of how many files are open.
type countedFile struct {
	*os.File
	open *atomic.Int64
}

func (f countedFile) Close() error {
	f.open.Add(-1)
	return f.File.Close()
}

func TestTailersShareThePool(t *testing.T) {
	const size = 2 // fewer than the tailers, so that they must also wait for each other
	shared := newPool(size)
	var open atomic.Int64
	var running sync.WaitGroup
	var mergers []*merger
	for range 3 {
		var names []string
		for i := range 20 {
			names = append(names, fmt.Sprintf("pod-%d.log", i))
		}
		r := newRig(t, "pod-*").interleave(2000, names...)
		r.pool = shared
		r.open = func(path string) (handle, error) {
			if n := open.Add(1); n > size {
				t.Errorf("got %d open files, want at most %d", n, size)
			}
			f, err := os.Open(path)
			return countedFile{f, &open}, err
		}
		m := newMerger(r)
		mergers = append(mergers, m)
		running.Go(func() { m.drain() })
	}
	running.Wait()
	for _, m := range mergers {
		m.expectMerged()
	}
}

func TestRotationOfAFileWithoutADescriptor(t *testing.T) {
	for name, rotate := range map[string]func(*rig){
		"renamed":              func(r *rig) { r.move("app.log", "app.log.1") },
		"renamed out of paths": func(r *rig) { r.move("app.log", "old") },
		"compressed":           func(r *rig) { r.compress("app.log", "app.log.1.gz") },
		"copied and truncated": func(r *rig) { r.copy("app.log", "app.log.1").empty() },
		"replaced by a longer": func(r *rig) { r.copy("app.log", "new").move("new", "app.log") },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "*.log*").limit(1).lines("app.log", 100).expect().lines("busy.log", 100).expect()
			if r.files[0].handle.descriptor != nil {
				t.Fatalf("%s kept its descriptor while another file was read, want it given up", r.files[0].path)
			}
			rotate(r.lines("app.log", 50))
			r.lines("app.log", 10).expect().after(time.Hour).expect().restart().expect()
			if s := r.Status(); s.Problem != "" {
				t.Errorf("after the rotation, got the problem %q, want none", s.Problem)
			}
		})
	}
}

// ext4 gives a new file the inode that was freed last, so path and inode alone would take it for the old one.
func TestANewFileAtTheSamePathIsNotTheOld(t *testing.T) {
	r := newRig(t, "app.log").add("app.log", "old\n")
	old, _, err := r.openPooled(r.path("app.log"))
	r.check(err)
	old.close()
	if old.generation == 0 {
		t.Skip("this file system does not number the files that have had an inode")
	}
	r.remove("app.log").add("app.log", "new\n")
	if _, err := old.ReadAt(make([]byte, 1), 0); !errors.Is(err, errMoved) {
		t.Errorf("reading the old file gave the error %v, want %v", err, errMoved)
	}
}

func TestADeletedFileKeepsItsDescriptor(t *testing.T) {
	r := newRig(t, "*.log").limit(2).lines("app.log", 10).expect()
	writer, err := os.OpenFile(r.path("app.log"), os.O_WRONLY|os.O_APPEND, 0)
	r.check(err)
	defer writer.Close()
	r.remove("app.log").look()
	r.now = r.now.Add(time.Second)
	r.lines("b.log", 10).lines("c.log", 10).expect()
	_, err = writer.WriteString(r.numbered(10))
	r.check(err)
	r.expect()
}
