package series

import (
	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/estimate"
	"github.com/driftcar/driftcar/sidecar/internal/usual"
)

// A Series is the observations of one metric with one set of label values.
// There may be very many, so what only some of them need is behind a pointer.
type Series struct {
	stored

	id       uint64
	detector *detector.Detector
	usual    *usual.Model
	sampled  *sampled // nil unless the metric explains its alerts
	loaded   *loaded  // nil if it began in this process
	history  packedHistory
	streams  int32 // the number of series that the detector was last told of
	dirty    bool  // it has changed since it was saved
}

// loaded is what a series had when this process read it. Counters in /metrics start from 0.
type loaded struct {
	counts  detector.Counts
	changes [2]uint32
}

// stored is the part of a series that is saved as JSON.
type stored struct {
	Labels  []string    `json:"labels"`
	Alert   alert.State `json:"verdict"`
	Changes [2]uint32   `json:"changes"` // up, down
	clock
	Last    int64 `json:"last"`    // the latest observation's time
	Touched int64 `json:"touched"` // when it was read
	// Stale is nil until an observation has been set aside.
	Stale *detector.Counts `json:"stale,omitempty"`
	// StaleCarry is the fraction of a one that the stale values add up to, from minus a half to a half.
	StaleCarry float32 `json:"stale_carry,omitempty"`
	// BornAt and LastAt are the metric's observations before its first one, and after its latest.
	BornAt uint64 `json:"born_at,omitempty"`
	LastAt uint64 `json:"last_at,omitempty"`
	// Estimate is nil unless the series is estimated from a model's confidence.
	Estimate *estimate.Estimate `json:"estimate,omitempty"`
	// Kinship is nil unless the metric has compared versions.
	*Kinship
}

// Firing returns the events of the alerts that are firing, oldest series first.
func (t *Table) Firing() (events []*alert.Event) {
	for _, s := range t.firing() {
		events = append(events, s.Alert.Firing())
	}
	return events
}
