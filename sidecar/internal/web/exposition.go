package web

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// This file writes Prometheus's text format.

const namespace = "driftcar_"

var labelEscaper = strings.NewReplacer(`\`, `\\`, "\n", `\n`, `"`, `\"`)

// header begins a family of samples: a counter if the name ends in _total, and else a gauge.
func header(name, help string) []byte {
	kind := "gauge"
	if strings.HasSuffix(name, "_total") {
		kind = "counter"
	}
	return fmt.Appendf(nil, "# HELP %[1]s %[2]s\n# TYPE %[1]s %[3]s\n", namespace+name, help, kind)
}

// pairs holds the name and then the value of each label.
type pairs []string

func appendSample(text []byte, name string, labels pairs, value float64) []byte {
	text = append(text, namespace...)
	text = append(text, name...)
	separator := "{"
	for label := range slices.Chunk(labels, 2) {
		for _, part := range []string{separator, label[0], `="`, labelEscaper.Replace(label[1]), `"`} {
			text = append(text, part...)
		}
		separator = ","
	}
	if len(labels) > 0 {
		text = append(text, '}')
	}
	text = strconv.AppendFloat(append(text, ' '), value, 'g', -1, 64)
	return append(text, '\n')
}

// An exposition gathers samples that come in any order, since those of a family must stand together.
type exposition struct {
	names    []string // in the order of their first samples
	families map[string][]byte
}

func (e *exposition) add(name, help string, labels pairs, value float64) {
	if e.families[name] == nil {
		e.names = append(e.names, name)
		e.families[name] = header(name, help)
	}
	e.families[name] = appendSample(e.families[name], name, labels, value)
}

func sortedKeys(m map[string]uint64) []string { return slices.Sorted(maps.Keys(m)) }
