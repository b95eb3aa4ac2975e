package tail

import (
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

func (r *rig) collecting(field string) *rig {
	r.field = record.NewField(field)
	return r.restart()
}

func TestHalfALine(t *testing.T) {
	newRig(t, "app.log").add("app.log", "one ").look().restart().look().add("app.log", "record\n").expect("one record")
	newRig(t, "app.log").collecting("n").add("app.log", `{"n":{"a":1}`).after(48*time.Hour).restart().look().add("app.log", `,"m":2}`).expect(`{"a":1}`)
}

func TestLastLineWithoutNewline(t *testing.T) {
	begin := func(t *testing.T) *rig { return newRig(t, "app.log*").add("app.log", "a\nb").look() }
	begin(t).move("app.log", "app.log.1").after(settleTime).expect("a", "b").restart().after(time.Hour).expect("a", "b")
	begin(t).move("app.log", "elsewhere").after(settleTime).expect("a", "b")
	begin(t).empty().add("app.log", "c\n").expect("a", "b", "c")
	begin(t).copy("app.log", "app.log.1").empty().after(settleTime).expect("a", "b")
}

func TestLongLines(t *testing.T) {
	r, want := newRig(t, "app.log"), []string{}
	for _, n := range []int{17 << 10, record.MaxLength - 1, record.MaxLength, record.MaxLength + 1, 100 * record.MaxLength} {
		line := strings.Repeat("x", n)
		r.add("app.log", line[:n/2]).look().restart().add("app.log", line[n/2:]+"\r").look().add("app.log", "\nshort\n")
		if n > record.MaxLength {
			line = string(record.TooLong)
		}
		want = append(want, line, "short")
	}
	r.expect(want...)
}

func TestLineEndings(t *testing.T) {
	newRig(t, "app.log").add("app.log", "1 ok\r").look().add("app.log", "\n2 ok\n3 ok\r\n4 ok\r").look().add("app.log", "\n").expect("1 ok", "2 ok", "3 ok", "4 ok")
}

func TestByteOrderMarkAfterEachRotation(t *testing.T) {
	newRig(t, "app.log").collecting("n").add("app.log", "\uFEFF{\"n\":1}\n").look().move("app.log", "old").
		add("app.log", "\xef").look().add("app.log", "\xbb\xbf{\"n\":2}\n").look().
		empty().add("app.log", "\uFEFF{\"n\":30}\n").expect("1", "2", "30")
}

func TestUTF16AByteAtATime(t *testing.T) {
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		text, _ := unicode.UTF16(order, unicode.UseBOM).NewEncoder().String("a\u010Ab\r\n\u0A05\u0100\u0A05\n😀\n")
		r := newRig(t, "app.log")
		for i := range len(text) {
			r.add("app.log", text[i:i+1]).look().restart()
		}
		r.expect("a\u010Ab", "\u0A05\u0100\u0A05", "😀")
	}
}

func TestWindows1252(t *testing.T) {
	newRig(t, "app.log").add("app.log", "Z\xfcrich \x80 é\n").expect("Zürich € é")
}

func TestContainerFragments(t *testing.T) {
	cri := func(rest string) string { return "2026-01-31T09:30:00.1Z " + rest + "\n" }
	r := newRig(t, "0.log*").add("0.log", cri("stdout P a")+cri("stderr F x")).look().restart().add("0.log", cri("stdout F b")).expect("x", "ab")
	r.add("0.log", cri("stdout P \xc3")).look().move("0.log", "0.log.20260131-093000").restart().add("0.log", cri("stdout F \xbc")).expect("x", "ab", "ü")
	r.add("0.log", cri("stdout P last words")).after(fragmentWait).expect("x", "ab", "ü", "last words")
}

func TestHeaderOutlivesAChangeOfFormat(t *testing.T) {
	r := newRig(t, "app.log").collecting("error").add("app.log", ",level,error\n1,info,0\n").look()
	r.cfg.Format = record.CSV
	r.restart().add("app.log", "2,error,1\n").look().add("app.log", "Total,,1\n").expect("0", "1", "total_row")
}

func TestEachCSVFileHasItsOwnHeader(t *testing.T) {
	r := newRig(t, "app.csv*").collecting("b").add("app.csv", "a,b\n1,2\n3,\"x\n").look().restart().add("app.csv", "y\"\n5,6\n")
	r.move("app.csv", "app.csv.1").add("app.csv", "b;a\n7;8\n").expect("2", "x\ny", "6", "7")

	r = newRig(t, "app.csv").collecting("b")
	r.cfg.FromEnd = true
	r.add("app.csv", "a,b\n1,2\n").look().add("app.csv", "3,4\n").expect("4")
}
