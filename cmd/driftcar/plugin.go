package main

import (
	"context"
	"os"
	"strings"

	"github.com/alecthomas/kingpin/v2"

	"github.com/driftcar/driftcar/cmd/driftcar/internal/scaffold"
	"github.com/driftcar/driftcar/sidecar"
)

const pluginTestHelp = `Show what a plugin makes of a sample, and how fast.

Examples:

	driftcar plugin test ./topk sample.jsonl --set k=3
	driftcar plugin test 'python3 plugin.py' sample.jsonl`

func addPlugin(app *kingpin.Application, actions commands) {
	parent := app.Command("plugin", "Write and try extractor plugins.")

	create := parent.Command("new", "Write a plugin project, with a test, a sample and a config.")
	dir := create.Arg("name", "The folder to make. Its last part names the plugin.").Required().String()
	lang := create.Flag("lang", "One of: go, python.").Default("go").Enum("go", "python")
	actions[create.FullCommand()] = func(context.Context) error {
		if err := scaffold.CheckName(*dir); err != nil {
			return usageError{err}
		}
		return scaffold.Write(*dir, *lang, os.Stdout)
	}

	test := parent.Command("test", pluginTestHelp)
	opts := sidecar.PluginOptions{Stdin: os.Stdin, Output: os.Stdout}
	command := test.Arg("command", "The plugin's program, or in quotes a command line.").Required().String()
	test.Arg("sample", "A file of records, or - for standard input.").Required().StringVar(&opts.Sample)
	test.Flag("set", "A setting of the extractor block. May be repeated.").PlaceHolder("NAME=VALUE").StringsVar(&opts.Settings)
	test.Flag("format", "The sample's format. It matters only for csv, which has a header.").PlaceHolder("auto").StringVar(&opts.Format)
	test.Flag("limit", "Most records to show; 0 is all.").Default("100").Uint64Var(&opts.Limit)
	actions[test.FullCommand()] = func(ctx context.Context) error {
		opts.Command = strings.Fields(*command)
		if _, err := os.Stat(*command); err == nil { // a path may have spaces in it
			opts.Command = []string{*command}
		}
		opts.Sample, opts.Logger = withStdin([]string{opts.Sample})[0], newLogger("info", "logfmt")
		return sidecar.TryPlugin(ctx, opts)
	}
}
