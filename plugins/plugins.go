// Package plugins is the kit for writing a driftcar extractor in Go.
//
// A plugin is a program whose main calls [Serve] with a setup function. That
// gets the body of the metric's extractor block, and returns an [Extractor]:
//
//	type config struct{ Limit int }
//
//	func setup(c config) (plugins.Extractor, error) {
//		return plugins.Extractor{Extract: func(r plugins.Record, out *plugins.Output) error {
//			out.Bit(len(r.Data) > c.Limit)
//			return nil
//		}}, nil
//	}
//
//	func main() { plugins.Serve(setup) }
//
// [Try] runs the same function in a test, without a process. The command
// "driftcar plugin new" writes a project to start from.
package plugins

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/plugins/protocol"
)

// An Extractor turns records into observations.
type Extractor struct {
	// Labels names the labels that every observation has. It may be empty.
	Labels []string

	// Extract is called for one record at a time. An error or a panic skips that
	// record alone. After a crash, records come again, so the result should
	// depend on nothing but the record.
	Extract func(Record, *Output) error
}

// A Record is one line of a log, or one row of a CSV file.
type Record struct {
	// Data is its text, without the line ending or any container wrapping. It
	// is overwritten after Extract returns.
	Data []byte
	// Source is the name of its source in the config.
	Source string
	// Header holds a CSV file's column names, and Separator what is between cells.
	Header    []string
	Separator rune
}

// JSON decodes the record into v.
func (r Record) JSON(v any) error { return json.Unmarshal(r.Data, v) }

// Pair decodes the two sides of a record that a join gave to the plugin. Their fields
// are strings, unless the source was JSON.
func (r Record) Pair(record, truth any) error {
	var pair struct{ Record, Truth json.RawMessage }
	if err := r.JSON(&pair); err != nil || pair.Record == nil || pair.Truth == nil {
		return errors.New(`the record is no pair; name the plugin inside an extractor "join" block`)
	}
	return errors.Join(json.Unmarshal(pair.Record, record), json.Unmarshal(pair.Truth, truth))
}

// Output takes a record's observations: none, one or several.
type Output struct {
	reply  protocol.ExtractResponse
	labels int
	sets   map[string]uint32
	key    []byte

	refusesValues bool // driftcar is too old for them

	record uint32
	time   int64
	err    error
}

// Bit adds an observation, with a value for each of [Extractor.Labels].
func (o *Output) Bit(bit bool, labels ...string) {
	if bit {
		o.Counts(1, 1, labels...)
	} else {
		o.Counts(0, 1, labels...)
	}
}

// Value adds an observation from 0 to 1 in place of a bit, such as a word error
// rate. Any other number skips the record.
func (o *Output) Value(value float64, labels ...string) {
	if o.refusesValues {
		o.err = errors.New("the plugin gave a value from 0 to 1, and this driftcar takes only bits and counts; upgrade driftcar")
		return
	}
	o.Counts(0, 1, labels...)
	if o.err != nil {
		return
	}
	r := &o.reply
	r.Value = append(r.Value, make([]float64, len(r.Record)-len(r.Value))...)
	r.Value[len(r.Value)-1] = value
}

// Counts adds a block of observations whose order is unknown.
func (o *Output) Counts(ones, total uint64, labels ...string) {
	switch {
	case len(labels) != o.labels:
		o.err = fmt.Errorf("the plugin gave %d label values for %d labels", len(labels), o.labels)
	case ones > total:
		o.err = fmt.Errorf("the plugin gave %d ones in a total of %d", ones, total)
	default:
		r := &o.reply
		if o.time != 0 || len(r.Time) > 0 {
			r.Time = append(append(r.Time, make([]int64, len(r.Record)-len(r.Time))...), o.time)
		}
		if len(r.Value) > 0 {
			r.Value = append(r.Value, 0)
		}
		r.Record, r.LabelSet = append(r.Record, o.record), append(r.LabelSet, o.labelSet(labels))
		r.Ones, r.Total = append(r.Ones, ones), append(r.Total, total)
	}
}

// At sets the time of the observations that follow for this record. Without
// it, they have the time that the source finds in the record.
func (o *Output) At(t time.Time) {
	if o.time = 0; !t.IsZero() {
		o.time = t.UnixNano()
	}
}

func (o *Output) labelSet(labels []string) uint32 {
	if n := len(o.reply.LabelSet); n > 0 && slices.Equal(labels, o.reply.LabelSets[o.reply.LabelSet[n-1]].Values) {
		return o.reply.LabelSet[n-1]
	}
	o.key = o.key[:0]
	for _, value := range labels {
		o.key = append(append(append(o.key, value...), 0xff), byte(len(value)))
	}
	index, known := o.sets[string(o.key)]
	if !known {
		values := make([]string, len(labels))
		for i, value := range labels {
			values[i] = strings.Clone(strings.ToValidUTF8(value, "\uFFFD")) // protobuf insists
		}
		index = uint32(len(o.reply.LabelSets))
		o.sets[string(o.key)], o.reply.LabelSets = index, append(o.reply.LabelSets, &protocol.LabelSet{Values: values})
	}
	return index
}
