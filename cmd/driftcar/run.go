package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/alecthomas/kingpin/v2"
	"github.com/prometheus/common/promslog"
	"github.com/prometheus/common/version"
	"github.com/prometheus/exporter-toolkit/web"

	"github.com/driftcar/driftcar/sidecar"
)

const runHelp = `Follow the config's sources, serve metrics and send alerts.

Examples:

	driftcar run --config.file config.hcl --storage.path /var/lib/driftcar`

// serveFlags are the flags that run and demo share.
type serveFlags struct {
	address, webConfig string
	addressSet         bool
	retry              bool
	level, format      string
	sidecar.Options
}

func (f *serveFlags) add(cmd *kingpin.CmdClause, logLevel string) {
	cmd.Flag("web.listen-address", "Address for metrics, the API and the status page.").
		Default("127.0.0.1:9479").IsSetByUser(&f.addressSet).StringVar(&f.address)
	cmd.Flag("web.config.file", "File that sets up TLS or basic auth, as for Prometheus exporters.").PlaceHolder("FILE").StringVar(&f.webConfig)
	cmd.Flag("web.enable-lifecycle", "Allow reloading, and accepting a new baseline, over HTTP.").BoolVar(&f.Lifecycle)
	cmd.Flag("web.hide-examples", "Keep the text of skipped records off the status page.").BoolVar(&f.HideExamples)
	cmd.Flag("log.level", "One of: debug, info, warn, error.").Default(logLevel).EnumVar(&f.level, promslog.LevelFlagOptions...)
	cmd.Flag("log.format", "One of: logfmt, json.").Default("logfmt").EnumVar(&f.format, promslog.FormatFlagOptions...)
}

func addRun(app *kingpin.Application, actions commands) {
	cmd := app.Command("run", runHelp)
	var f serveFlags
	cmd.Flag("config.file", "The config.").Default("config.hcl").StringVar(&f.ConfigFile)
	cmd.Flag("storage.path", "Folder for state.").Default("data").StringVar(&f.StoragePath)
	cmd.Flag("storage.checkpoint-interval", "Longest time between saves of the state. By default it is 10s, or as much longer as keeps the writes under 75 kB a second.").
		PlaceHolder("DURATION").DurationVar(&f.CheckpointInterval)
	cmd.Flag("web.external-url", "Address at which people reach the status page. With it, events link to their series.").PlaceHolder("URL").StringVar(&f.ExternalURL)
	cmd.Flag("retry-on-error", "Do not exit on a bad config or any other error, but log it and try again. For a pod, which is out of service while any of its containers is down.").BoolVar(&f.retry)
	f.add(cmd, "info")
	actions[cmd.FullCommand()] = func(ctx context.Context) error {
		ctx, stop := untilSignal(ctx)
		defer stop()
		return f.serve(ctx, func(net.Addr) {})
	}
}

func newLogger(level, format string) *slog.Logger {
	cfg := &promslog.Config{Level: promslog.NewLevel(), Format: promslog.NewFormat()}
	_, _ = cfg.Level.Set(level), cfg.Format.Set(format) // the flags allow only valid ones
	return promslog.New(cfg)
}

// serve runs the sidecar and its web server until ctx ends.
func (f *serveFlags) serve(ctx context.Context, listening func(net.Addr)) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	sidecarPace().apply()
	f.Logger = newLogger(f.level, f.format)
	attempt := func() error { return f.serveOnce(ctx, hangups, listening) }
	if f.retry {
		return retry(ctx, f.Logger, hangups, attempt)
	}
	return attempt()
}

// serveOnce serves until ctx ends or something fails.
func (f *serveFlags) serveOnce(ctx context.Context, hangups <-chan os.Signal, listening func(net.Addr)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	if err := web.Validate(f.webConfig); err != nil {
		return fmt.Errorf("--web.config.file: %w", err)
	}
	listener, err := net.Listen("tcp", f.address)
	if err != nil {
		// A second copy finds both the port and the storage taken, and the storage says more.
		s, openErr := f.open(ctx)
		if s == nil {
			return openErr
		}
		cancel()
		return errors.Join(fmt.Errorf("%w; choose another --web.listen-address", err), s.Run(ctx))
	}
	f.Logger.Info("Starting driftcar", "version", version.Version, "config", f.ConfigFile)

	routes := newStartingHandler(ctx)
	server := &http.Server{
		Handler: routes, IdleTimeout: 5 * time.Minute,
		// A client that stalls in mid-request must not keep its connection from a probe for ever.
		ReadTimeout: 10 * time.Second, WriteTimeout: 5 * time.Minute,
		ErrorLog: slog.NewLogLogger(f.Logger.Handler(), slog.LevelDebug),
	}
	listener = sidecar.LimitConnections(server, listener)
	served := make(chan error, 1)
	go func() {
		served <- web.Serve(listener, server, &web.FlagConfig{WebConfigFile: &f.webConfig}, f.Logger)
		cancel()
	}()
	s, err := f.open(ctx)
	if s != nil {
		routes.started(s.Handler())
		listening(listener.Addr())
		go reloadOn(ctx, hangups, s)
		err = s.Run(ctx)
	}
	err = errors.Join(err, server.Close())
	if serveErr := <-served; !errors.Is(serveErr, http.ErrServerClosed) {
		return errors.Join(err, serveErr)
	}
	if s != nil || err == nil {
		f.Logger.Info("Stopped")
	}
	return err
}

func reloadOn(ctx context.Context, hangups <-chan os.Signal, s *sidecar.Sidecar) {
	for {
		select {
		case <-hangups:
			_ = s.Reload() // it logs the outcome
		case <-ctx.Done():
			return
		}
	}
}
