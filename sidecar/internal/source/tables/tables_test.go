package tables

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	pq "github.com/parquet-go/parquet-go"
)

func commit(version int) string { return fmt.Sprintf("_delta_log/%020d.json", version) }

func action(kind, path string) string { return fmt.Sprintf(`{%q:{"path":%q}}`+"\n", kind, path) }

func checkpoint(t *testing.T, path string) string {
	type row struct {
		Add *deltaFile `parquet:"add,optional"`
	}
	var buf bytes.Buffer
	if err := pq.Write(&buf, []row{{}, {&deltaFile{path}}}); err != nil {
		t.Fatal(err)
	}
	return buf.String()
}

func TestWhichFilesCount(t *testing.T) {
	type files = map[string]string
	snapshot := func(operation string, total int) string {
		return fmt.Sprintf(`{"snapshots":[{"summary":{"operation":%q,"total-data-files":"%d"}}]}`, operation, total)
	}
	replaced := files{"a.parquet": "", "b.parquet": "", commit(0): action("add", "a.parquet"), commit(1): action("remove", "a.parquet") + action("add", "b.parquet")}
	for name, c := range map[string]struct {
		files         files
		following     bool
		want, refusal string
	}{
		"replaced":       {files: replaced, want: "b.parquet"},
		"while followed": {files: replaced, following: true, refusal: "twice"},
		"uncommitted":    {files: files{"m=a%20b/a.parquet": "", "b.parquet": "", commit(0): action("add", "m=a%2520b/a.parquet")}, following: true, want: "m=a%20b/a.parquet"},
		"checkpoint": {files: files{
			"a.parquet": "", "b.parquet": "", "c.parquet": "", commit(11): action("add", "c.parquet"),
			"_delta_log/00000000000000000010.checkpoint.parquet": checkpoint(t, "b.parquet"),
		}, want: "b.parquet c.parquet"},
		"lost commit":      {files: files{"a.parquet": "", commit(0): "", commit(2): action("add", "a.parquet")}, refusal: "all its commits"},
		"deletion vector":  {files: files{"a.parquet": "", commit(0): `{"add":{"path":"a.parquet","deletionVector":{"cardinality":2}}}`}, refusal: "deletion vectors"},
		"iceberg appended": {files: files{"data/a.parquet": "", "metadata/v1.metadata.json": snapshot("append", 1)}, want: "data/a.parquet"},
		"iceberg orphan":   {files: files{"data/a.parquet": "", "data/b.parquet": "", "metadata/v1.metadata.json": snapshot("append", 1)}, refusal: "not part"},
		"iceberg replaced": {files: files{"data/a.parquet": "", "metadata/v9.metadata.json": snapshot("append", 1), "metadata/v10.metadata.json": snapshot("overwrite", 1)}, refusal: "replaced"},
		"hudi inserted":    {files: files{".hoodie/1.commit": "", "g_0_1.parquet": "", "h_0_1.parquet": ""}, want: "g_0_1.parquet h_0_1.parquet"},
		"hudi updated":     {files: files{".hoodie/1.commit": "", "g_0_1.parquet": "", "g_0_2.parquet": ""}, refusal: "replaced"},
	} {
		dir := t.TempDir()
		var paths []string
		for _, file := range slices.Sorted(maps.Keys(c.files)) {
			path := filepath.Join(dir, file)
			if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(c.files[file]), 0o644)); err != nil {
				t.Fatal(err)
			}
			if strings.HasSuffix(path, ".parquet") && !InBookkeeping(path) {
				paths = append(paths, path)
			}
		}
		catalog := Catalog{Following: c.following}
		for range 2 { // the second answer is from memory
			current, refusals := catalog.Current(paths)
			got := strings.ReplaceAll(strings.Join(current, " "), dir+string(filepath.Separator), "")
			if got != c.want || (len(refusals) > 0) != (c.refusal != "") || !strings.Contains(fmt.Sprint(refusals), c.refusal) {
				t.Errorf("%s: got %q and the refusals %v, want %q and %q", name, got, refusals, c.want, c.refusal)
			}
		}
	}
}
