// Package sidecar is driftcar's pipeline, for programs that embed it.
//
//	source ──records──▶ extractor ──observations──▶ series ──changes──▶ alert ──events──▶ webhooks
//
// [Open] runs it live, and [Scan] replays files through the same stages. Each
// stage is a package under internal; docs/architecture.md is the map.
package sidecar

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/descriptors"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/text"
	"github.com/driftcar/driftcar/sidecar/internal/web"
)

// Options sets up a [Sidecar].
type Options struct {
	ConfigFile string
	// StoragePath is the folder for state. Only one sidecar can use it at a time.
	StoragePath string
	// CheckpointInterval is the longest time between checkpoints. 0 means 10
	// seconds, or as much longer as keeps the writes under 75 kB a second.
	CheckpointInterval time.Duration
	// Lifecycle enables the HTTP routes that change state.
	Lifecycle bool
	// HideExamples keeps the text of skipped records off the status page.
	HideExamples bool
	// ExternalURL is where people reach [Sidecar.Handler], such as
	// https://example.com/driftcar. If it is set, events link to their series.
	ExternalURL string
	// Logger may be nil.
	Logger *slog.Logger
}

// A Sidecar follows its config's sources.
type Sidecar struct {
	opts Options
	live *pipeline.Live

	reloading sync.Mutex
	tried     []byte // the config file at the latest load, good or bad
}

// Open loads the config and the state. The caller must then call [Sidecar.Run],
// which releases them when it returns.
func Open(opts Options) (*Sidecar, error) {
	opts.Logger = orDiscard(opts.Logger)
	tried, _ := os.ReadFile(opts.ConfigFile) // Load reports a failure
	cfg, err := config.Load(opts.ConfigFile)
	if err != nil {
		return nil, text.Error(err)
	}
	externalURL, err := linkBase(opts.ExternalURL)
	if err != nil {
		return nil, err
	}
	live, err := pipeline.Open(cfg, opts.StoragePath, externalURL, opts.Logger)
	if err != nil {
		return nil, text.Error(err)
	}
	return &Sidecar{opts: opts, live: live, tried: tried}, nil
}

// Run works until ctx ends, and then saves its state. It reloads the config
// file whenever that changes.
func (s *Sidecar) Run(ctx context.Context) error {
	var watching sync.WaitGroup
	defer watching.Wait()
	watching.Go(func() { s.watchConfig(ctx) })
	return s.live.Run(ctx, s.opts.CheckpointInterval)
}

// Handler serves /metrics, the API, the probes and the status page.
func (s *Sidecar) Handler() http.Handler {
	return web.Handler(web.Options{Pipeline: s.live, Log: s.opts.Logger, Lifecycle: s.opts.Lifecycle, HideExamples: s.opts.HideExamples, Reload: s.Reload})
}

// LimitConnections keeps a server of [Sidecar.Handler] within its share of the process's file
// descriptors, by closing idle connections when new ones need the room. It sets the server's
// ConnState, and returns the listener to serve.
func LimitConnections(server *http.Server, listener net.Listener) net.Listener {
	visitors := descriptors.NewConnections(descriptors.OfProcess().Visitors)
	server.ConnState = visitors.Track
	return visitors.Limit(listener)
}

// linkBase checks an external URL and escapes its path. Its error does not quote the URL, which may hold a password.
func linkBase(external string) (string, error) {
	if external == "" {
		return "", nil
	}
	u, err := url.Parse(external)
	isWebAddress := err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != ""
	if !isWebAddress || u.User != nil || strings.ContainsAny(external, "?#") {
		return "", errors.New("the external URL (--web.external-url) must be like https://example.com/driftcar, with no user, query or fragment")
	}
	return u.String(), nil
}

func orDiscard(log *slog.Logger) *slog.Logger {
	if log == nil {
		return slog.New(slog.DiscardHandler)
	}
	return log
}
