package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"

	"github.com/alecthomas/kingpin/v2"

	"github.com/driftcar/driftcar/cmd/driftcar/internal/demo"
)

const demoHelp = `Watch a small classifier start to fail as its input drifts.

The real sidecar tails its logs. It alerts first on the model's confidence, and then on the late labels. All files are in a temporary folder.`

func addDemo(app *kingpin.Application, actions commands) {
	cmd := app.Command("demo", demoHelp)
	var f serveFlags
	f.add(cmd, "error")
	duration := cmd.Flag("duration", "Stop after this long, instead of at Ctrl-C.").PlaceHolder("DURATION").Duration()
	actions[cmd.FullCommand()] = func(ctx context.Context) error {
		ctx, stop := untilSignal(ctx)
		defer stop()
		if *duration > 0 {
			ctx, stop = context.WithTimeout(ctx, *duration)
			defer stop()
		}
		return f.demo(ctx)
	}
}

func (f *serveFlags) demo(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "driftcar-demo-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	show, err := demo.New(dir, os.Stdout)
	if err != nil {
		return err
	}
	defer show.Close()
	f.ConfigFile, f.StoragePath = filepath.Join(dir, "config.hcl"), filepath.Join(dir, "data")
	if err = errors.Join(os.WriteFile(f.ConfigFile, demo.Config, 0o600), os.Setenv("ONCALL_URL", show.WebhookURL())); err != nil {
		return err
	}
	// A first try should not fail because a real sidecar has the usual port.
	if probe, err := net.Listen("tcp", f.address); err == nil {
		_ = probe.Close()
	} else if !f.addressSet {
		f.address = "127.0.0.1:0"
	}

	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	addresses, served := make(chan net.Addr, 1), make(chan error, 1)
	go func() {
		served <- f.serve(ctx, func(a net.Addr) { addresses <- a })
		cancel()
	}()
	select {
	case address := <-addresses:
		fmt.Printf("driftcar is tailing %s\nStatus page: http://%s/   Metrics: http://%[2]s/metrics   Ctrl-C stops.\n\n", show.LogPath(), address)
		err = show.Run(ctx)
		cancel()
	case <-ctx.Done():
	}
	return errors.Join(err, <-served)
}
