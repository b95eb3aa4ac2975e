package tail

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestManySmallArchivesTakeFewStepsAndDecompressors(t *testing.T) {
	const files, linesEach = 200, 160
	r := newRig(t, "logs/*.gz")
	r.lines("logs/plain", 1)
	dir := filepath.Dir(r.cfg.Paths[0])
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	for i := range files {
		packed.Reset()
		w.Reset(&packed)
		for line := range linesEach {
			fmt.Fprintf(w, "{\"n\":\"%09d\"}\n", i*linesEach+line)
		}
		_ = w.Close() // into memory
		if err := os.WriteFile(fmt.Sprintf("%s/lb_%xz.log.gz", dir, i*7919%files), packed.Bytes(), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	m := newMerger(r)
	r.step(t.Context(), r.now, true, m)
	unpacking := 0
	for _, f := range r.files {
		if f.packed.stream != nil {
			unpacking++
		}
	}
	if len(r.files) != files || unpacking > maxUnpackers {
		t.Errorf("the first step left %d files with %d decompressors, want %d with at most %d", len(r.files), unpacking, files, maxUnpackers)
	}
	if steps := m.drain(); steps > 20 || len(m.merged) != files*linesEach || !slices.IsSorted(m.merged) {
		t.Errorf("%d steps merged %d lines, want at most 20 steps and %d lines in order", steps, len(m.merged), files*linesEach)
	}
}
