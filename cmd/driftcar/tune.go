package main

import (
	"context"
	"os"

	"github.com/alecthomas/kingpin/v2"

	"github.com/driftcar/driftcar/cmd/driftcar/internal/tune"
)

const tuneHelp = `Simulate false alarms and delay, to choose tau.

Examples:

	driftcar tune --rate 0.02 --shifted-rate 0.04 --records-per-second 50 --series 20`

func addTune(app *kingpin.Application, actions commands) {
	cmd := app.Command("tune", tuneHelp)
	var c tune.Case
	cmd.Flag("rate", "Usual share of ones.").Default("0.05").Float64Var(&c.Rate)
	cmd.Flag("shifted-rate", "Share of ones after the shift to catch.").Default("0.1").Float64Var(&c.Shifted)
	cmd.Flag("records-per-second", "Traffic in each series.").Default("10").Float64Var(&c.PerSecond)
	cmd.Flag("series", "How many series the metric has.").Default("1").IntVar(&c.Series)
	cmd.Flag("runs", "Streams to simulate for each tau. Default: a few seconds' worth.").PlaceHolder("N").IntVar(&c.Runs)
	mode := cmd.Flag("mode", "The detector's mode: adaptive or paper.").Default("adaptive").Enum("adaptive", "paper")
	actions[cmd.FullCommand()] = func(context.Context) error {
		if err := c.Validate(); err != nil {
			return usageError{err}
		}
		c.Paper = *mode == "paper"
		return c.Report(os.Stdout, c.Simulate())
	}
}
