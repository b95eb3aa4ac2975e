package tail

import (
	"context"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/replay"
)

// A labelForm is one way to write labels. Its row takes a number and a label.
type labelForm struct{ extension, open, row, between, close string }

const (
	compactRow  = `{"id":%d,"label":"%s"}`
	indentedRow = "{\n  \"id\": %d,\n  \"result\": [\n    {\"text\": \"]},\\\"\u015d\u0a7d\"}\n  ],\n  \"label\": \"%s\"\n}"
)

var labelForms = []labelForm{
	{".jsonl", "", compactRow, "\n", ""},
	{".json", "[", compactRow, ", ", "]"},
	{".json", "[", compactRow, "]\n[", "]"},
	{".json", "[\n", indentedRow, ",\n", "\n]"},
	{".json", "[{\"label\":\"first\"}, 7, null, [1], \"x\",", compactRow, ",", "]"},
	{".json", "", indentedRow, "\n", ""},
	{".json", "{\n\"label\": \"config\"\n}\n", compactRow, "\n", ""},
	{".json", `{"columns":["id","label"],"data":[`, `[%d,"%s"]`, ",", "]}"},
	{".json", "", `{"note":"` + strings.Repeat("alike ", 200) + `","id":%d,"label":"%s"}`, "\n", ""},
	{".csv", "id,label\n", "%d,%s", "\n", ""},
	{".csv", "id;label\n", "%d;\"a\n%s\"", "\n", ""},
	{".log", "", "id=%d label=%s", "\n", ""},
}

// drawLabelFile returns a file's extension and its content, with labels that no other file has.
func (r *rig) drawLabelFile(random *rand.Rand) (extension, text string) {
	form := labelForms[random.IntN(len(labelForms))]
	var rows []string
	for range 1 + random.IntN(1<<random.IntN(7)) {
		r.written++
		rows = append(rows, fmt.Sprintf(form.row, r.written, fmt.Sprint("cat", r.written)))
	}
	text = form.open + strings.Join(rows, form.between) + form.close
	if random.IntN(3) == 0 {
		text += "\n"
	}
	if random.IntN(3) == 0 {
		text = strings.ReplaceAll(text, "\n", "\r\n")
	}
	isFrame := strings.Contains(form.open, "columns") // pandas writes only UTF-8
	switch n := random.IntN(8); {
	case n < 2:
		text = "\uFEFF" + text
	case n < 4 && !isFrame:
		text, _ = unicode.UTF16(n == 2, unicode.UseBOM).NewEncoder().String(text)
	}
	if random.IntN(4) == 0 {
		defer r.remove("plain")
		return form.extension + ".gz", r.add("plain", text).packed("plain")
	}
	return form.extension, text
}

// A scanSink collects what scan reads, which has no position to commit.
type scanSink struct{ *rig }

func (s scanSink) Take(ctx context.Context, b source.Batch) error {
	b.Commit = func() {}
	return s.rig.Take(ctx, b)
}

// expectAsScanned checks that the records so far are those that scan finds, in any order.
func (r *rig) expectAsScanned() {
	r.t.Helper()
	followed := r.got
	r.got = nil
	paths, _ := r.cfg.Match()
	reader := replay.Reader{Options: r.cfg.Options, Want: source.Want{Fields: []*record.Field{r.field}}, Inputs: &replay.Inputs{}}
	_, err := reader.Read(r.t.Context(), paths, scanSink{r})
	r.check(err)
	if len(r.got) < r.written {
		r.t.Fatalf("scan read %d records, want at least the %d labels", len(r.got), r.written)
	}
	r.compare(slices.Sorted(slices.Values(followed)), slices.Sorted(slices.Values(r.got)))
}

func TestFilesGiveTheRecordsThatScanReads(t *testing.T) {
	for seed := range *seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(seed, 2))
			r := labelRig(t)
			for i := range 8 {
				extension, text := r.drawLabelFile(random)
				for text != "" {
					piece := min(len(text), 1+random.IntN(1<<random.IntN(15)))
					r.add(fmt.Sprint("labels-", i, extension), text[:piece])
					text = text[piece:]
					r.refuse = random.IntN(8) == 0
					r.look()
					if random.IntN(4) == 0 {
						r.restart()
					}
					r.now = r.now.Add(time.Second)
				}
			}
			r.refuse = false
			r.after(idleWait).restart().after(idleWait).expectAsScanned()
		})
	}
}

func TestListLongerThanALineMayBe(t *testing.T) {
	huge := `{"label":"` + strings.Repeat(`]},\"`, record.MaxLength) + `"},`
	text := "[" + strings.Repeat(`{"label":"a"},`, 100_000) + huge + `{"label":"z"}]`
	r := labelRig(t)
	for piece := range slices.Chunk([]byte(text), 1_234_567) {
		r.add("labels.json", string(piece)).look().restart()
	}
	r.look().expectAsScanned()
}

func TestAFileForEachLabel(t *testing.T) {
	for name, content := range map[string]func(i int) string{
		"labels-%d.json": func(i int) string { return fmt.Sprintf(`{"label":%d}`, i%2) },
		"labels-%d-alike.json": func(i int) string {
			return fmt.Sprintf("{\n\"note\":%q,\n\"label\":%d}", strings.Repeat("x", markSize), i)
		},
		"labels-1700000%03d.csv": func(i int) string { return fmt.Sprintf("id,label\n%d,cat%[1]d", i) },
	} {
		r := labelRig(t).limit(10)
		for r.written < 3*maxAlike {
			r.add(fmt.Sprintf(name, r.written), content(r.written))
			r.written++
			if r.written%40 == 0 {
				r.look().restart()
			}
		}
		r.after(settleTime).restart().after(time.Hour).expectAsScanned()
	}
}
