package main

import (
	"context"
	"os"
	"path/filepath"

	"github.com/alecthomas/kingpin/v2"

	"github.com/driftcar/driftcar/sidecar"
)

const checkHelp = `Validate a config. With a sample, show what each record gives.

Examples:

	driftcar check
	tail -n 5 app.log | driftcar check --config.file config.hcl -
	driftcar check --send-test oncall`

func addCheck(app *kingpin.Application, actions commands) {
	cmd := app.Command("check", checkHelp)
	opts := sidecar.CheckOptions{Stdin: os.Stdin, Output: os.Stdout}
	cmd.Arg("sample", "A file of records, or - for standard input. With several sources, SOURCE=FILE.").StringsVar(&opts.Samples)
	cmd.Flag("config.file", "The config.").Default("config.hcl").StringVar(&opts.ConfigFile)
	cmd.Flag("limit", "Most records to show; 0 is all.").Default("100").Uint64Var(&opts.Limit)
	cmd.Flag("send-test", "Send a test alert to this webhook. May be repeated.").PlaceHolder("WEBHOOK").StringsVar(&opts.Notify)
	actions[cmd.FullCommand()] = func(ctx context.Context) error {
		for _, sample := range opts.Samples {
			if filepath.Ext(sample) == ".hcl" {
				return usagef("%s looks like a config, not a sample of records; write --config.file %[1]s", sample)
			}
		}
		opts.Samples, opts.Logger = withStdin(opts.Samples), newLogger("info", "logfmt")
		return sidecar.Check(ctx, opts)
	}
}
