package series

import (
	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// A Series is the observations of one metric with one set of label values.
type Series struct {
	stored

	id       uint64
	detector *detector.Detector
	usual    *usual.Model // nil until it has had an observation with a meaningful time
	family   *family      // nil unless the metric compares versions
	sampled  *sampled     // nil unless the metric explains its alerts
	history  packedHistory
	saved    usual.Version // of what the store has of usual
	streams  int           // the number of series that the detector was last told of
	dirty    bool          // it has changed since it was saved
	unsaved  bool          // it is in no block yet

	// What it had when this process loaded it. Counters in /metrics start from 0.
	loaded        detector.Counts
	loadedChanges [2]uint64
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
	BornAt  uint64        `json:"born_at,omitempty"`
	LastAt  uint64        `json:"last_at,omitempty"`
	Traffic recentTraffic `json:"traffic,omitzero"`
	// Inherited is how many observations the version that it started from had.
	Inherited uint64 `json:"inherited,omitempty"`
}

// Firing returns the events of the alerts that are firing, oldest series first.
func (t *Table) Firing() (events []*alert.Event) {
	for _, s := range t.firing() {
		events = append(events, s.Alert.Firing)
	}
	return events
}
