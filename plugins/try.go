package plugins

import (
	"errors"
	"fmt"
	"time"
)

// roundingTolerance is how far driftcar lets a value miss the range from 0 to 1.
const roundingTolerance = 1e-6

// An Observation is a bit, as 0 or 1 out of 1, a value, or a block of counts.
type Observation struct {
	Ones, Total uint64
	Labels      map[string]string
	Time        time.Time // zero unless [Output.At] was called
	Value       float64   // what [Output.Value] was given; Ones is then 0, and Total 1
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
		if len(r.Value) > 0 {
			o.Value = r.Value[i]
		}
		if inRange := o.Value >= -roundingTolerance && o.Value <= 1+roundingTolerance; !inRange {
			return nil, fmt.Errorf("the plugin's value is %v, which is not a number from 0 to 1", o.Value)
		}
	}
	return observations, nil
}
