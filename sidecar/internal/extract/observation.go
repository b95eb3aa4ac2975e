package extract

import (
	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/guard"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
	"github.com/driftcar/driftcar/sidecar/internal/segment"
)

// SeriesLimit is the skip reason for a record whose label values would be one set too many.
const SeriesLimit record.Reason = "series_limit"

// An Observation is a bit, a value or a block of counts, for one set of label values.
type Observation struct {
	// Labels holds the values, in the order of the extractor's label names.
	Labels []string
	detector.Counts
	// Fraction, unless 0, is the value of a single observation that is neither 0 nor 1.
	Fraction float64
	// Confidence is the model's, if HasConfidence. With IsPrediction, it counts in the
	// metric's estimate. A prediction without a label has no counts.
	Confidence                  float64
	HasConfidence, IsPrediction bool
	// Time is in Unix nanoseconds, and Timed says that it is the record's own
	// and not the time of reading.
	Time  int64
	Timed bool
	// Late says that it comes after its turn, so that it counts but says nothing of the rate now.
	Late bool
	// Parts, if any, give the fields behind the counts, which an alert may name.
	Parts []segment.Part
	// Mismatch is the two values that the bit compared, if they differed.
	Mismatch *expr.Mismatch

	// Only a pending observation has these. Key tells apart the counters or the
	// pairs of a [Memory], and Values is what a join has captured of the record.
	Key, Values string
}

// SetValue makes it a single observation from 0 to 1.
func (o *Observation) SetValue(value float64) {
	o.Counts, o.Fraction = Bit(value == 1), 0
	if value < 1 {
		o.Fraction = value
	}
}

// Value returns a single observation as a number from 0 to 1.
func (o *Observation) Value() float64 { return float64(o.Ones) + o.Fraction }

// AppendMismatch starts the fields that an alert may name with the observation's mismatch, if it has one.
func (o *Observation) AppendMismatch(fields []byte) []byte {
	if o.Mismatch == nil {
		return fields
	}
	return segment.AppendMismatch(fields, o.Mismatch.Left.String(), o.Mismatch.Right.String())
}

// Input is one record, or else a scrape.
type Input struct {
	expr.Env
	Side  int
	Index int // in its batch
	// Time is the record's, in Unix nanoseconds. Unless Timed, that is the time of reading.
	Time  int64
	Timed bool
}

// Output is what an extractor made of one record or pending observation. Its strings
// are valid only until the next one is processed.
type Output struct {
	Observations []Observation
	// Pending says that the observations are for its [Memory].
	Pending bool
	// Fault is set if the record is skipped. After Extract, it is explained with the record at hand.
	Fault record.Fault
	// Filtered is set if the record was not meant to count.
	Filtered bool
	// Urgent is set by Apply if its state should be stored without delay.
	Urgent bool

	// Evidence and Fields, if set, are shown what the bit compares and the elements of for_each.
	Evidence  *guard.Evidence
	Fields    *guard.Fields
	isSuspect bool // the record has been counted as a near miss

	// With Tracing, Compared holds the comparisons behind each observation's bit.
	Tracing  bool
	Compared []string

	// With KeepsElements, Elements holds the element of for_each behind each observation.
	KeepsElements bool
	Elements      []expr.Element

	// Scratch space.
	Labels      []string
	Bytes       []byte
	mismatches  []expr.Mismatch
	collections value.Collections
}

// Reset empties the output.
func (o *Output) Reset() {
	o.Observations = o.Observations[:0]
	o.Labels = o.Labels[:0]
	o.Elements = o.Elements[:0]
	o.mismatches = o.mismatches[:0]
	o.Fault.Reason = ""
	o.isSuspect = false
	o.Compared = o.Compared[:0]
	o.Filtered = false
	o.Pending = false
	o.Urgent = false
}

// Add appends an observation at the time of a record, and returns it.
func (o *Output) Add(in *Input, labels []string, c detector.Counts) *Observation {
	o.Observations = append(o.Observations, Observation{})
	added := &o.Observations[len(o.Observations)-1]
	added.Labels, added.Counts = labels, c
	added.Time, added.Timed = in.Time, in.Timed
	return added
}

// noteHint counts the record as a near miss, if an expression has just left a hint and none did before.
func (o *Output) noteHint(env *expr.Env) {
	if env.Hint.Reason != "" && o.Evidence != nil && !o.isSuspect {
		o.isSuspect = true
		o.Evidence.NearMiss(env.Hint.Want, env.Record, env.Mismatch.Left, env.Mismatch.Right)
	}
}

// keepMismatch returns a copy of the mismatch that an expression has just left, or nil if it left none.
func (o *Output) keepMismatch(env *expr.Env) *expr.Mismatch {
	if !env.Mismatch.Left.OK() {
		return nil
	}
	o.mismatches = append(o.mismatches, env.Mismatch)
	return &o.mismatches[len(o.mismatches)-1]
}

// Bit returns the counts of a single observation.
func Bit(bit bool) detector.Counts {
	if bit {
		return detector.Counts{Ones: 1, Total: 1}
	}
	return detector.Counts{Total: 1}
}
