// Package poll holds the sources that ask an HTTP endpoint at intervals: for
// records, for a scrape, or for a Prometheus server's stored samples.
//
// A reply is used whole or not at all. Counters lose nothing by a failed poll,
// since the next one covers the gap. Records are lost if they come and go
// between two good polls.
package poll

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/client"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/text"
	"github.com/driftcar/driftcar/sidecar/internal/throttle"
)

// maxQuotedError keeps an error that quotes a reply to about one line of the log.
const maxQuotedError = 200

// Config is what all polled sources have. The URL may hold secrets.
type Config struct {
	URL       string
	Client    *http.Client
	Interval  time.Duration
	BodyLimit int
}

// target names the endpoint without its credentials.
func (c *Config) target() string {
	u, err := url.Parse(c.URL)
	if err != nil || c.URL == "" {
		return ""
	}
	return u.Host + u.RequestURI()
}

// A Poller is a [source.Source] that polls.
type Poller struct {
	cfg  Config
	log  *slog.Logger
	poll func(context.Context, source.Want, source.Sink) error
	warn throttle.Problems

	mu     sync.Mutex
	status source.Status
}

func newPoller(cfg Config, log *slog.Logger) *Poller {
	return &Poller{cfg: cfg, log: log, status: source.Status{Problem: "not polled yet", Cause: "not polled yet"}}
}

// Run implements [source.Source].
func (p *Poller) Run(ctx context.Context, want source.Want, sink source.Sink) {
	ticker := time.NewTicker(p.cfg.Interval)
	defer ticker.Stop()
	for {
		err := p.poll(ctx, want, retryingSink{sink})
		if ctx.Err() != nil {
			return
		}
		p.recordOutcome(err)
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
	}
}

// takeRetryDelay keeps a sink that is failing from being asked in a busy loop.
const takeRetryDelay = time.Second

// A retryingSink offers a batch until it is taken, since the endpoint may not offer it again.
type retryingSink struct{ source.Sink }

func (s retryingSink) Take(ctx context.Context, batch source.Batch) error {
	for s.Sink.Take(ctx, batch) != nil {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(takeRetryDelay):
		}
	}
	return nil
}

func (p *Poller) recordOutcome(err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.status.Problem, p.status.Cause = "", ""
	p.status.LastPoll = time.Now()
	if err != nil {
		p.status.Errors++
		p.status.Problem, p.status.Cause = err.Error(), text.FixedPart(err)
		if p.warn.Open(time.Now(), err.Error()) {
			p.log.Warn("A poll failed; will keep trying", "err", err, "so_far", p.status.Errors)
		}
	}
}

// Status implements [source.Source].
func (p *Poller) Status() source.Status {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.status
}

// Close implements [source.Source].
func (p *Poller) Close() { p.cfg.Client.CloseIdleConnections() }

type reply struct {
	status      int // 0 if there was none
	contentType string
	body        []byte
}

var errTooLarge = text.Fixed("the reply is larger than body_limit; raise it, or ask for less")

// fetch returns an error unless the reply is a success, and complete.
func (p *Poller) fetch(ctx context.Context, address, accept string) (r reply, err error) {
	resp, err := client.Do(ctx, p.cfg.Client, http.MethodGet, address, http.Header{"Accept": {accept}}, nil)
	if err != nil {
		return r, err
	}
	defer resp.Body.Close()
	r.status = resp.StatusCode
	r.contentType = resp.Header.Get("Content-Type")
	// The limit applies after decompression.
	r.body, err = readAll(io.LimitReader(resp.Body, int64(p.cfg.BodyLimit)+1), min(resp.ContentLength, int64(p.cfg.BodyLimit)))
	switch {
	case r.status/100 != 2:
		return r, text.Fixed(client.Status(r.status))
	case err != nil:
		return r, fmt.Errorf("the reply broke off: %w", client.Redact(err, resp.Request.URL))
	case len(r.body) > p.cfg.BodyLimit:
		return r, errTooLarge
	}
	return r, nil
}

// readAll reads into one buffer of the expected size, if that is known, since growing a buffer
// copies it. With replies of 24 MB that saves a fifth of the CPU time.
func readAll(r io.Reader, expected int64) ([]byte, error) {
	if expected <= 0 {
		return io.ReadAll(r)
	}
	buffer := bytes.NewBuffer(make([]byte, 0, expected+bytes.MinRead))
	_, err := buffer.ReadFrom(r)
	return buffer.Bytes(), err
}
