package plugins

import (
	"errors"
	"time"
)

// An Observation is a bit, as 0 or 1 out of 1, or a block of counts.
type Observation struct {
	Ones, Total uint64
	Labels      map[string]string
	Time        time.Time // zero unless [Output.At] was called
}

// Try returns what an extractor makes of one record, just as driftcar would get
// it. It is for a plugin's tests.
func Try(x Extractor, record Record) ([]Observation, error) {
	out := new(Output)
	out.reset(&x)
	x.run(&record, out)
	r := &out.reply
	if len(r.Errors) > 0 {
		return nil, errors.New(r.Errors[0].GetMessage())
	}
	observations := make([]Observation, len(r.Record))
	for i := range observations {
		o := &observations[i]
		o.Ones, o.Total, o.Labels = r.Ones[i], r.Total[i], map[string]string{}
		for j, name := range x.Labels {
			o.Labels[name] = r.LabelSets[r.LabelSet[i]].GetValues()[j]
		}
		if len(r.Time) > 0 && r.Time[i] != 0 {
			o.Time = time.Unix(0, r.Time[i]).UTC()
		}
	}
	return observations, nil
}
