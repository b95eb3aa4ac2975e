package expr

import (
	"slices"

	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// sourceRoot is the name by which an expression reaches the record's file.
const sourceRoot = "source"

// sourcePath compiles source.path. It is the truth's file in a setting that reads only the truth.
func (c *compiler) sourcePath(e *hclsyntax.ScopeTraversalExpr) evaluator {
	if !slices.Equal(stepsOf(e.Traversal[1:]), []string{"path"}) {
		return c.fail(e, "Unknown name", "Write source.path for the record's file, or record.source for a field of that name.")
	}
	root := Record
	if !slices.Contains(c.roots, Record) {
		root = Truth
	}
	c.fields[root] = append(c.fields[root], record.PathField)
	return func(e *Env) value.Value {
		rec := e.Record
		if root == Truth {
			rec = e.Truth
		}
		v := rec.Get(record.PathField)
		if !v.OK() {
			e.Fault = record.Fault{Reason: record.MissingField, Field: "source.path", Want: "it is not from a file, so it has no source.path"}
		}
		return v
	}
}
