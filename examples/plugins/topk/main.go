// Command topk is a driftcar plugin that gives 1 when a ranking's first k
// entries miss the right answer.
package main

import (
	"errors"
	"slices"

	"github.com/driftcar/driftcar/plugins"
)

type config struct{ K int }

func setup(c config) (plugins.Extractor, error) {
	if c.K < 1 {
		return plugins.Extractor{}, errors.New("k must be at least 1")
	}
	return plugins.Extractor{Labels: []string{"model"}, Extract: func(r plugins.Record, out *plugins.Output) error {
		var p struct {
			Model, Actual string
			Ranked        []string
		}
		if err := r.JSON(&p); err != nil {
			return err
		}
		if p.Model == "" || p.Actual == "" || p.Ranked == nil {
			return errors.New("the record needs model, actual and ranked")
		}
		out.Bit(!slices.Contains(p.Ranked[:min(c.K, len(p.Ranked))], p.Actual), p.Model)
		return nil
	}}, nil
}

func main() { plugins.Serve(setup) }
