package tail

import (
	"os"
	"strings"
	"testing"
	"time"
)

// resize adds zeros to app.log, or cuts it.
func (r *rig) resize(size int) *rig {
	r.add("app.log", "").check(os.Truncate(r.path("app.log"), int64(size)))
	return r.add("app.log", "")
}

// fill writes into app.log and leaves its time as it was, as a writer that maps it may.
func (r *rig) fill(offset int, text string) *rig {
	f, err := os.OpenFile(r.path("app.log"), os.O_WRONLY, 0)
	r.check(err)
	info, err := f.Stat()
	r.check(err)
	_, err = f.WriteAt([]byte(text), int64(offset))
	r.check(err)
	r.check(f.Close())
	r.check(os.Chtimes(r.path("app.log"), info.ModTime(), info.ModTime()))
	return r
}

func TestZerosThatAreFilledInLater(t *testing.T) {
	r := newRig(t, "app.log")
	for i := range 3 {
		r.resize(2000*(i+1)).expect().fill(2000*i, r.numbered(100)).expect()
	}
	if s := r.Status(); s.Truncations != 0 || s.Lag != 0 {
		t.Errorf("got %d truncations and a lag of %d, want none", s.Truncations, s.Lag)
	}
}

func TestPreallocatedFile(t *testing.T) {
	for name, encode := range map[string]func(string) string{
		"UTF-8":    func(s string) string { return s },
		"UTF-16LE": func(s string) string { return strings.Join(strings.Split(s, ""), "\x00") + "\x00" },
		"UTF-16BE": func(s string) string { return "\x00" + strings.Join(strings.Split(s, ""), "\x00") },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, "app.log*").resize(4 << 20).look()
			offset := 0
			for i, count := range []int{1, 3, 100, 2000, 1} {
				text := encode(r.numbered(count))
				cut := len(text) - 3*i - 5
				r.fill(offset, text[:cut]).after(time.Minute)
				if i%2 == 0 {
					r.restart().look()
				}
				r.fill(offset+cut, text[cut:]).expect()
				offset += len(text)
			}
			r.want = append(r.want, "no newline")
			r.fill(offset, encode("no newline")).move("app.log", "app.log.1").after(settleTime).expect()
			r.add("app.log.1.gz", r.packed("app.log.1")).after(time.Hour).expect().remove("app.log.1").after(time.Hour).expect().restart().expect()
		})
	}
}

func TestPreallocatedAgainAfterCopyAndTruncate(t *testing.T) {
	r := newRig(t, "app.log*").lines("app.log", 100).resize(1 << 20).expect()
	r.fill(2000, r.numbered(50)).copy("app.log", "app.log.1").empty().resize(1 << 20).expect()
	r.fill(0, r.numbered(10)).expect().after(time.Hour).expect()
}

func TestStartAtTheEndOfAPreallocatedFile(t *testing.T) {
	r := newRig(t, "app.log")
	r.cfg.FromEnd = true
	r.lines("app.log", 100).lose(100).resize(4<<20).look().fill(2000, r.numbered(10)).expect()
}

func TestPagesThatArriveOutOfOrder(t *testing.T) {
	r := newRig(t, "app.log").lines("app.log", 100).expect()
	text := r.numbered(30)
	r.fill(2000, text[:110]).fill(2410, text[410:]).after(time.Second).restart().look().fill(2110, text[110:410]).expect()
}

func TestAGapThatStaysIsSkipped(t *testing.T) {
	r := newRig(t, "app.log").lines("app.log", 100).expect().resize(1<<20).lines("app.log", 10).look()
	for range 3 { // the file is never quiet
		r.lines("app.log", 1).after(time.Second)
	}
	r.expect()
}

func TestAWriterThatSkipsAheadInAPreallocatedFile(t *testing.T) {
	r := newRig(t, "app.log").lines("app.log", 100).resize(1 << 20).expect()
	r.now = r.now.Add(time.Second)
	r.fill(1<<19, r.numbered(10)).add("app.log", "").after(settleTime).after(settleTime).expect()
}

func TestAStoredPositionAmongTheZeros(t *testing.T) {
	r := newRig(t, "app.log").lines("app.log", 100).resize(1 << 20).expect()
	r.check(r.files[0].seek(1 << 20))
	r.ledger.markChanged(r.files[0].position)
	r.ledger.commit()
	r.restart().look().fill(2000, r.numbered(10)).expect()
}
