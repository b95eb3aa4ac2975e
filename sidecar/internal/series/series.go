package series

import (
	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// A Series is the observations of one metric with one set of label values.
// There may be very many, so what only some of them need is behind a pointer.
type Series struct {
	stored

	id       uint64
	detector *detector.Detector
	usual    *usual.Model // nil until it has had an observation with a meaningful time
	sampled  *sampled     // nil unless the metric explains its alerts
	loaded   *loaded      // nil if it began in this process
	history  packedHistory
	streams  int32 // the number of series that the detector was last told of
	dirty    bool  // it has changed since it was saved
	unsaved  bool  // its part of the learned block is missing, or is of a model that it no longer has
}

// loaded is what a series had when this process read it. Counters in /metrics start from 0.
type loaded struct {
	counts  detector.Counts
	changes [2]uint64
}

// stored is the part of a series that is saved as JSON.
type stored struct {
	Labels  []string    `json:"labels"`
	Alert   alert.State `json:"alert"`
	Changes [2]uint64   `json:"changes"` // up, down
	Last    int64       `json:"last"`    // the latest observation's time
	Clock   int64       `json:"clock"`   // the highest time so far
	// Jumped is the latest record's time if that was far ahead of the clock, or else 0.
	Jumped  int64  `json:"jumped,omitempty"`
	Stale   *stale `json:"stale,omitempty"`
	Timed   bool   `json:"timed,omitempty"`
	Touched int64  `json:"touched"`        // when it was read
	Born    int64  `json:"born,omitempty"` // its clock at its first observation
	// BornAt and LastAt are the metric's observations before its first one, and after its latest.
	BornAt uint64 `json:"born_at,omitempty"`
	LastAt uint64 `json:"last_at,omitempty"`
	// Kinship is nil unless the metric has compared versions.
	*Kinship
}

// Firing returns the events of the alerts that are firing, oldest series first.
func (t *Table) Firing() (events []*alert.Event) {
	for _, s := range t.firing() {
		events = append(events, s.Alert.Firing)
	}
	return events
}
