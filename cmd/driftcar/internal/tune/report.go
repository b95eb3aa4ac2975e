package tune

import (
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"
)

// tolerable is the most false alarms in a steady stretch for a tau to be suggested.
const tolerable = 0.025

const adaptiveRemark = `
These delays are for a steady series. One whose rate wanders needs a shift beyond its usual
range. A new model version is a new series: alert { compare = "model" } holds it against its
predecessor.
`

// Report writes the table, and the config for the lowest tau with few false alarms.
func (c Case) Report(out io.Writer, rows []Row) error {
	steady := float64(c.steady())
	fmt.Fprintf(out, "%d series at %.4g%%, with %g records a second in each; one shifts to %.4g%%.\n", c.Series, c.Rate*100, c.PerSecond, c.Shifted*100)
	fmt.Fprintf(out, "Each of %d runs has %.0f steady records (%s), and then the shift.\n\n", c.runs(), steady, c.duration(steady))
	table := tabwriter.NewWriter(out, 0, 0, 3, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "tau\tfalse alarms\tmedian delay\tin time\t9 in 10 within\tin time\t")
	for _, r := range rows {
		mark := ""
		if r.Estimated {
			mark = "~"
		}
		fmt.Fprintf(table, "%g\t%s%.2g\t%s\t%s\t\n", r.Tau, mark, r.FalseAlarms, c.delay(r.Median), c.delay(r.Slow))
	}
	if err := table.Flush(); err != nil {
		return err
	}
	fmt.Fprint(out, `
False alarms are changes in the shift's direction, in all series together, during the steady
records. They grow only slowly in longer stretches. ~ marks those too rare to count, which are
scaled from a lower threshold. Delays are in records. The simulated records are independent:
bursts lengthen delays, so also try driftcar scan on a real log.
`)
	if !c.Paper {
		fmt.Fprint(out, adaptiveRemark)
	}
	best := rows[len(rows)-1]
	if i := slices.IndexFunc(rows, func(r Row) bool { return r.FalseAlarms <= tolerable }); i >= 0 {
		best = rows[i]
	}
	if math.IsInf(best.Median, 0) {
		fmt.Fprintln(out, "\nThis shift is too small to be found in that many records. Fewer labels would give each series more.")
	}
	mode := "adaptive"
	if c.Paper {
		mode = "paper"
	}
	_, err := fmt.Fprintf(out, "\nFor about %.2g false alarms, put this in the metric block:\n\n  detector {\n    mode = %q\n    tau  = %g\n  }\n\n  alert {\n    direction = %q\n  }\n",
		best.FalseAlarms, mode, best.Tau, c.direction())
	return err
}

func (c Case) delay(records float64) string {
	if math.IsInf(records, 0) {
		return "missed\t-"
	}
	return fmt.Sprintf("%.0f\t%s", records, c.duration(records))
}

func (c Case) duration(records float64) string {
	amount, unit := records/c.PerSecond, "s"
	for _, next := range []struct {
		per  float64
		unit string
	}{{60, "min"}, {60, "h"}, {24, "days"}} {
		if amount < 2*next.per {
			break
		}
		amount, unit = amount/next.per, next.unit
	}
	if amount >= 10 {
		return fmt.Sprintf("%.0f %s", amount, unit)
	}
	return fmt.Sprintf("%.2g %s", amount, unit)
}
