package sidecar

import (
	"bytes"
	"context"
	"os"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/config"
)

// Reload reads the config file again, while [Sidecar.Run] is running. After an
// error, the old config runs on.
func (s *Sidecar) Reload() error {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	s.tried, _ = os.ReadFile(s.opts.ConfigFile) // Load reports a failure
	return s.live.Reload(func() (*config.Config, error) { return config.Load(s.opts.ConfigFile) })
}

// configPollInterval applies an edit soon, yet gives a writer time to finish between two reads.
const configPollInterval = time.Second

// watchConfig reloads the config when its file changes. It compares contents,
// since file events miss changes to a ConfigMap or on NFS. A new text must be
// read twice in a row, because a half-written file can be a valid config, and
// loading it would drop the state of the metrics that it lacks.
func (s *Sidecar) watchConfig(ctx context.Context) {
	ticker := time.NewTicker(configPollInterval)
	defer ticker.Stop()
	var previous []byte
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		text, err := os.ReadFile(s.opts.ConfigFile)
		s.reloading.Lock()
		changed := err == nil && !bytes.Equal(text, s.tried) && bytes.Equal(text, previous)
		s.reloading.Unlock()
		previous = text
		if changed {
			_ = s.Reload() // it logs the outcome
		}
	}
}
