package pipeline

import (
	"fmt"
	"sync"

	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/extract/plugin"
)

// openExtractors opens each metric's extractor, or none. Plugins start side by
// side, since each may take seconds to load a model.
func (p *Pipeline) openExtractors(metrics []*config.Metric) ([]*extract.Extractor, error) {
	extractors, errs := make([]*extract.Extractor, len(metrics)), make([]error, len(metrics))
	var starting sync.WaitGroup
	for i, cfg := range metrics {
		p.rekey(cfg)
		space := p.store.Space(extractorSpace, extractorKey(cfg, cfg.Meaning))
		open := func() {
			x, err := cfg.Extractor.Open(space, p.log.With("metric", cfg.Metric))
			if err != nil {
				errs[i] = fmt.Errorf("metric %q: %w", cfg.Metric, err)
				return
			}
			extractors[i] = x
		}
		if _, isPlugin := cfg.Extractor.(*plugin.Spec); isPlugin {
			starting.Go(open)
		} else {
			open()
		}
	}
	starting.Wait()
	for _, err := range errs {
		if err != nil {
			closeAll(extractors)
			return nil, err
		}
	}
	return extractors, nil
}

func closeAll(extractors []*extract.Extractor) {
	for _, x := range extractors {
		if x != nil {
			x.Close()
		}
	}
}
