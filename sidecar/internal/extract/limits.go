package extract

import (
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

// One record can give many observations, and each can repeat the record's longest field. These
// limits bound the product, since a line that exhausts the memory does so again at each restart.
const (
	// MaxObservations is the most that a record may give to one metric.
	MaxObservations = 1 << 17
	// MaxExpansion is how many bytes of labels, keys and captured values a record may give to all metrics.
	MaxExpansion = 32 << 20
	// maxComputed is how many bytes of text and lists the expressions may make of a record.
	maxComputed = 16 << 20
	// MaxFieldBytes is how much is kept of the fields that an alert may name. A
	// record's further observations count, but are not in the sample.
	MaxFieldBytes = 4 << 20
)

// TooLarge is the skip reason for a record that is past a limit.
const TooLarge record.Reason = "too_large"

// TooLargeFault returns the fault of such a record.
func TooLargeFault() record.Fault {
	return record.Fault{Reason: TooLarge, Want: "it would give over 131,072 observations, 16 MiB of computed values or 32 MiB of labels and keys; " +
		"log smaller batches, or keep long fields out of what is worked out for each element"}
}

// refuse takes back the observations from an index on, since their record is too large.
func (o *Output) refuse(first int) {
	o.Observations = o.Observations[:first]
	o.Elements = o.Elements[:min(first, len(o.Elements))]
	o.Fault = TooLargeFault()
}

// hasTooManyMembers spares taking apart a JSON list or map that is too large, which needs a hundred times its size.
func hasTooManyMembers(text string) bool {
	if len(text) <= 2*MaxObservations { // each has a byte, and a comma
		return false
	}
	members := 0
	for range jsonscan.EachMember(text) {
		members++
	}
	return members > MaxObservations
}
