package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// A figure is some lines over the same x values.
type figure struct {
	name, title, xLabel string
	logY                bool
	x                   []float64
	names               []string
	y                   [][]float64
}

// add appends the next value of a line.
func (f *figure) add(line string, y float64) {
	i := slices.Index(f.names, line)
	if i < 0 {
		i, f.names, f.y = len(f.names), append(f.names, line), append(f.y, nil)
	}
	f.y[i] = append(f.y[i], y)
}

func short(v float64) string {
	if v >= 1000 {
		return strconv.FormatFloat(v, 'f', 0, 64)
	}
	return strconv.FormatFloat(v, 'g', 3, 64)
}

func (f *figure) table() string {
	var b strings.Builder
	row := func(head string, values []float64) {
		b.WriteString("| " + head)
		for _, v := range values {
			b.WriteString(" | " + short(v))
		}
		b.WriteString(" |\n")
	}
	b.WriteString(f.title + "\n\n")
	row(f.xLabel, f.x)
	b.WriteString(strings.Repeat("|---", len(f.x)+1) + "|\n")
	for i, name := range f.names {
		row(name, f.y[i])
	}
	return b.String()
}

// ticks returns round values that span low to high.
func ticks(low, high float64) (values []float64) {
	span := max(high-low, 1e-9)
	step := math.Pow(10, math.Floor(math.Log10(span/2.5)))
	for _, factor := range []float64{2, 2.5} {
		if span/step > 6 {
			step *= factor
		}
	}
	for i := math.Floor(low / step); len(values) < 2 || values[len(values)-1] < high-1e-12; i++ {
		values = append(values, i*step)
	}
	return values
}

func (f *figure) svg() string {
	const left, right, top, bottom = 56.0, 380.0, 56.0, 236.0
	scale, unscale := func(v float64) float64 { return v }, func(v float64) float64 { return v }
	if f.logY {
		scale, unscale = math.Log10, func(v float64) float64 { return math.Pow(10, v) }
	}
	all := slices.Concat(f.y...)
	ys, xs := ticks(scale(slices.Min(all)), scale(slices.Max(all))), ticks(f.x[0], f.x[len(f.x)-1])
	if f.logY {
		ys = nil
		for v := math.Floor(scale(slices.Min(all))); v < scale(slices.Max(all))+1; v++ {
			ys = append(ys, v)
		}
	}
	px := func(x float64) float64 { return left + (right-left)*(x-xs[0])/(xs[len(xs)-1]-xs[0]) }
	py := func(y float64) float64 { return bottom - (bottom-top)*(y-ys[0])/(ys[len(ys)-1]-ys[0]) }

	var b strings.Builder
	fmt.Fprintf(&b, `<svg xmlns="http://www.w3.org/2000/svg" width="410" height="280" font-family="sans-serif" font-size="10">
<rect width="410" height="280" fill="#fff"/><text x="10" y="18" font-size="13">%s</text><text x="218" y="270" text-anchor="middle">%s</text>
`, f.title, f.xLabel)
	for _, y := range ys {
		fmt.Fprintf(&b, `<path d="M%g %.1fH%g" stroke="#ddd"/><text x="50" y="%.1f" text-anchor="end">%s</text>`+"\n", left, py(y), right, py(y)+3, short(unscale(y)))
	}
	for _, x := range xs {
		fmt.Fprintf(&b, `<text x="%.1f" y="252" text-anchor="middle">%s</text>`+"\n", px(x), short(x))
	}
	legend := 10
	for i, name := range f.names {
		colour := [...]string{"#0072b2", "#d55e00", "#009e73", "#cc79a7", "#555"}[i]
		fmt.Fprintf(&b, `<text x="%d" y="38" fill="%s">%s</text><polyline fill="none" stroke-width="2" stroke="%[2]s" points="`, legend, colour, name)
		for j, y := range f.y[i] {
			fmt.Fprintf(&b, "%.1f,%.1f ", px(f.x[j]), py(scale(y)))
		}
		b.WriteString("\"/>\n")
		legend += 6*len(name) + 10
	}
	return b.String() + "</svg>\n"
}
