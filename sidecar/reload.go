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
	return s.live.Reload(func() (*config.Config, error) { return config.Load(s.opts.ConfigFile, false) })
}

// watchConfig compares contents instead of trusting events, which name neither
// a ConfigMap's files nor anything on NFS. A new text must be seen twice: half
// a file can be a valid config, and would drop the state of the other half.
func (s *Sidecar) watchConfig(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	var seen []byte
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		text, err := os.ReadFile(s.opts.ConfigFile)
		s.reloading.Lock()
		changed := err == nil && !bytes.Equal(text, s.tried) && bytes.Equal(text, seen)
		s.reloading.Unlock()
		if seen = text; changed {
			_ = s.Reload() // it logs the outcome
		}
	}
}
