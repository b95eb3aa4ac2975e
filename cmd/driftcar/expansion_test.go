package main_test

import (
	"fmt"
	"strings"
	"testing"
)

// listLine returns a record with a list of so many elements, and a label of 10 kB.
func listLine(id, elements int) string {
	return fmt.Sprintf(`{"id":%d,"label":%q,"list":[%s1]}`+"\n", id, strings.Repeat("x", 10_000), strings.Repeat("0,", elements-1))
}

func TestRecordsThatMultiplyAreCountedOrRefused(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name, labels   string
		elements       []int // of each line
		counted, skips float64
	}{
		{"a long label", `a = record.label`, []int{100_000}, 100_000, 0},
		{"a batch of many pieces", `a = record.label, b = each.key % 2`, []int{9000, 9000, 9000, 5}, 27_005, 0},
		{"too many elements", `a = record.id`, []int{140_000, 5}, 5, 1},
		{"too much computed text", `a = "${record.label}${each.value}"`, []int{5000, 5}, 5, 1},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := t.TempDir()
			write(t, dir+"/config.hcl", fileSource+"metric \"m\" {\nsource = \"log\"\nextractor \"expr\" {\n"+
				"for_each = record.list\nbit = each.value == 1\nlabels = { "+c.labels+" }\n}\n}\n")
			for id, elements := range c.elements {
				appendTo(t, dir+"/app.log", listLine(id, elements))
			}
			p := start(t, dir)
			p.awaitMetric(c.counted, "driftcar_observations_total")
			if got := max(p.metric("driftcar_records_skipped_total", "too_large"), 0); got != c.skips {
				t.Errorf("lines with %v elements gave %v skips as too large, want %v", c.elements, got, c.skips)
			}
		})
	}
}

func TestFilesPastTheMemoryLimitAreRefused(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir+"/config.hcl", fileSource+errorsMetric)
	for i := range 3300 {
		write(t, fmt.Sprintf("%s/app.log-%d", dir, i), "")
	}
	p := spawn(t, dir, "env", "GOMEMLIMIT=32MiB", "driftcar", "run", "--web.listen-address=127.0.0.1:0").ready()
	p.await("the paths match over 3276 files")
	if got := p.metric("driftcar_source_up"); got != 0 {
		t.Errorf("with too many files the source's gauge is %v, want 0", got)
	}
}
