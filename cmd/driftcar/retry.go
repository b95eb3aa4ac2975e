package main

import (
	"context"
	"log/slog"
	"os"
	"time"
)

// The pause between attempts doubles, since each may start plugins and rewrite the state.
const (
	firstRetryPause = 250 * time.Millisecond
	maxRetryPause   = 30 * time.Second
)

// retry repeats an attempt until it succeeds or ctx ends. A hangup cuts a pause short.
// Nothing listens during a pause, so Prometheus sees that driftcar is down.
func retry(ctx context.Context, log *slog.Logger, hangups <-chan os.Signal, attempt func() error) error {
	for pause := firstRetryPause; ; pause = min(2*pause, maxRetryPause) {
		err := attempt()
		if err == nil || ctx.Err() != nil {
			return err
		}
		log.Error("Cannot run, so nothing is being watched; trying again", "after", pause, "err", err)
		select {
		case <-time.After(pause):
		case <-hangups:
		case <-ctx.Done():
			return nil
		}
	}
}
