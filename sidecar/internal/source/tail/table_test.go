package tail

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	pq "github.com/parquet-go/parquet-go"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// parquetFile returns a file of n rows with ids from first, and the rows as JSON.
func (r *rig) parquetFile(first, n int) (content string, rows []string) {
	type row struct {
		ID    int    `parquet:"id"`
		Label string `parquet:"label"`
	}
	var table []row
	for id := first; id < first+n; id++ {
		table = append(table, row{id, "cat"})
		rows = append(rows, fmt.Sprintf(`{"id":%d,"label":"cat"}`, id))
	}
	var buf bytes.Buffer
	r.check(pq.Write(&buf, table, pq.MaxRowsPerRowGroup(5000)))
	return buf.String(), rows
}

func TestParquetFileWaitsForItsFooter(t *testing.T) {
	r := newRig(t, "*.parquet")
	content, rows := r.parquetFile(0, 100)
	r.add("a.parquet", content[:4]).look().add("a.parquet", content[4:len(content)-1]).after(time.Hour).expect()
	r.want = rows
	r.add("a.parquet", content[len(content)-1:]).expect().restart().move("a.parquet", "b.parquet").after(time.Hour).expect()
}

func TestParquetFileIsReplaced(t *testing.T) {
	r := newRig(t, "*.parquet")
	for id := range 3 {
		content, rows := r.parquetFile(id, 1)
		r.want = append(r.want, rows...)
		r.add("new", content).move("new", "a.parquet").after(time.Minute).expect().restart().after(time.Minute).expect()
	}
}

func TestParquetFileResumesWithOtherColumns(t *testing.T) {
	r := newRig(t, "*.parquet")
	content, rows := r.parquetFile(0, 30_000)
	r.add("a.parquet", content)
	for len(r.got) == 0 {
		r.step(t.Context(), r.now, true, r)
	}
	if len(r.got) == len(rows) {
		t.Fatal("one step read the whole file, want it to stop in the middle")
	}
	for id := len(r.got); id < len(rows); id++ {
		rows[id] = fmt.Sprintf(`{"id":%d}`, id)
	}
	r.want = rows
	r.restart().wanted.Fields = []*record.Field{record.NewField("id")}
	r.expect().restart().after(time.Hour).expect()
}

func TestRotationWithEachCompression(t *testing.T) {
	for program, extension := range map[string]string{"zstd": ".zst", "bzip2": ".bz2", "xz": ".xz"} {
		t.Run(program, func(t *testing.T) {
			r := newRig(t, "app.log*").lines("app.log", 100).expect().restart().lines("app.log", 500)
			cmd := exec.CommandContext(t.Context(), program, "-1")
			cmd.Stdin = strings.NewReader(r.content("app.log"))
			packed, err := cmd.Output()
			if errors.Is(err, exec.ErrNotFound) && os.Getenv("CI") == "" {
				t.Skipf("%s is not installed", program)
			}
			r.check(err)
			name := "app.log.1" + extension
			r.add(name, string(packed[:3])).look().add(name, string(packed[3:20])).look().add(name, string(packed[20:]))
			r.remove("app.log").lines("app.log", 50).expect().restart().after(time.Hour).expect()
		})
	}
}
