package parquet

import (
	"slices"
	"strings"

	pq "github.com/parquet-go/parquet-go"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/timestamp"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

// neededColumns returns the top-level columns that hold a wanted field or may
// hold the time. It returns nil if the whole record is wanted, and also if a
// field is missing, so that a message can list the names that there are.
func neededColumns(all []*pq.Column, want source.Want) []*pq.Column {
	if want.Bulk || len(want.Fields) == 0 {
		return nil
	}
	needed := map[*pq.Column]bool{}
	for _, field := range want.Fields {
		found := false
		for _, column := range all {
			if field.In([]string{column.Name()}) {
				needed[column] = true
				found = true
			}
		}
		if !found || field.Name() == record.LineField {
			return nil
		}
	}
	for _, name := range want.Explain {
		for _, column := range all {
			needed[column] = needed[column] || name == "*" || record.NewField(strings.Split(name, ".")...).In([]string{column.Name()})
		}
	}
	return slices.DeleteFunc(slices.Clone(all), func(c *pq.Column) bool { return !needed[c] && !mayHoldTime(c) })
}

func mayHoldTime(c *pq.Column) bool {
	return timestamp.IsLikelyName(c.Name()) || slices.ContainsFunc(c.Columns(), mayHoldTime)
}
