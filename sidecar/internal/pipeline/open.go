package pipeline

import (
	"cmp"
	"fmt"
	"sync"

	"github.com/driftcar/driftcar/sidecar/internal/config"
)

// openMetrics gives w a metric for each config, with only its extractor. They are opened
// side by side, since a plugin may take seconds to load a model.
func (p *Pipeline) openMetrics(w *wiring, configs []*config.Metric) error {
	errs := make([]error, len(configs))
	var opening sync.WaitGroup
	for i, cfg := range configs {
		p.rekey(cfg)
		m := &metric{cfg: cfg}
		w.metrics = append(w.metrics, m)
		opening.Go(func() {
			var err error
			space := p.store.Space(extractorSpace, extractorKey(cfg, cfg.Meaning))
			m.extractor, err = cfg.Extractor.Open(space, p.log.With("metric", cfg.Metric))
			if err != nil {
				errs[i] = fmt.Errorf("metric %q: %w", cfg.Metric, err)
			}
		})
	}
	opening.Wait()
	return cmp.Or(errs...)
}
