// Command driftcar watches logs and endpoints, and tells you when a rate changed.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"
	_ "time/tzdata" // for time_zone in images that have no zoneinfo

	"github.com/agext/levenshtein"
	"github.com/alecthomas/kingpin/v2"
	"github.com/prometheus/common/version"

	"github.com/driftcar/driftcar/sidecar"
)

// Exit codes.
const (
	exitFailure = 1
	exitUsage   = 2
	exitAlert   = 3
)

const overview = `Tells you when a rate changed: a classifier's errors, the share of 5xx replies.

Examples:

	driftcar demo
	driftcar scan predictions.jsonl --bit 'record.predicted != record.actual'
	driftcar check --config.file config.hcl sample.jsonl
	driftcar run --config.file config.hcl`

// A usageError is a mistake on the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// commands holds the action of each command, by its full name.
type commands map[string]func(context.Context) error

func main() { os.Exit(run(os.Args[1:])) }

func run(args []string) int {
	app := kingpin.New("driftcar", overview).UsageWriter(os.Stdout).ErrorWriter(io.Discard)
	app.Version(versionText()).HelpFlag.Short('h')
	// File names may start with @, which kingpin would otherwise expand.
	kingpin.EnableFileExpansion = false
	actions := commands{}
	for _, add := range []func(*kingpin.Application, commands){addDemo, addRun, addScan, addCheck, addTune, addPlugin} {
		add(app, actions)
	}
	if len(args) == 0 {
		app.UsageWriter(os.Stderr).Usage(nil)
		return exitUsage
	}
	name, err := app.Parse(args)
	if err != nil {
		return finish(usageError{withHint(app, args[0], err)}, app.GetCommand(args[0]))
	}
	return finish(actions[name](context.Background()), app.GetCommand(args[0]))
}

// withHint adds what was probably meant to an error from the command line's parser.
func withHint(app *kingpin.Application, command string, err error) error {
	word, choices := command, []string{}
	if cmd := app.GetCommand(command); cmd == nil {
		for _, c := range app.Model().Commands {
			choices = append(choices, c.Name)
		}
	} else if _, flag, unknown := strings.Cut(err.Error(), "unknown long flag "); unknown {
		word = strings.Trim(flag, "'")
		for _, f := range cmd.Model().Flags {
			choices = append(choices, "--"+f.Name)
		}
	} else if strings.HasSuffix(err.Error(), ".hcl") {
		return fmt.Errorf("%w; name the config with --config.file", err)
	}
	for _, choice := range choices {
		if strings.HasPrefix(choice, word+".") || levenshtein.Distance(word, choice, nil) <= 2 {
			return fmt.Errorf("%w; did you mean %s?", err, choice)
		}
	}
	return err
}

func finish(err error, command *kingpin.CmdClause) int {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, errAlerted):
		return exitAlert
	case errors.As(err, &usageError{}), errors.Is(err, sidecar.ErrBadMetric):
		help := "--help"
		if command != nil {
			help = command.FullCommand() + " " + help
		}
		fmt.Fprintf(os.Stderr, "driftcar: %v\nSee driftcar %s.\n", err, help)
		return exitUsage
	}
	fmt.Fprintln(os.Stderr, "driftcar:", err)
	return exitFailure
}

// untilSignal ends ctx at the first SIGINT or SIGTERM. A second one kills.
func untilSignal(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx, stop
}

// versionText falls back on the module's version in builds without linker flags.
func versionText() string {
	if info, ok := debug.ReadBuildInfo(); ok && version.Version == "" {
		version.Version = info.Main.Version
	}
	return version.Print("driftcar")
}
