package extract

import (
	"encoding/binary"
	"errors"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// forgetAfter is how long a counter's last value is kept while it is absent.
const forgetAfter = int64(24 * time.Hour)

// sweepEvery is rare enough that walking all counters costs little.
const sweepEvery = int64(time.Hour)

// storedCounterSize is the bytes of one stored counter: four 64-bit words.
const storedCounterSize = 32

// A tracker turns cumulative counters into blocks of counts. It takes the growth
// of each counter, and only then sums: a reset would hide in a sum.
type tracker struct {
	Defaults
	space    state.Space
	counters map[uint64]*counter // by a hash of their identity
	groups   map[string]*group   // by their label values
	started  bool
	dirty    bool
	swept    int64
	resets   uint64
}

type counter struct {
	last        uint64
	seen        int64  // when it was last present, in Unix nanoseconds
	target      uint64 // the process that it belongs to
	scrapeState        // only for scrapes, and not saved
}

// A group is the growth of one series that has not been observed yet.
type group struct {
	Labels    []string `json:"labels"`
	Ones      uint64   `json:"ones"`
	Total     uint64   `json:"total"`
	heldPolls int      // for how many polls it has waited
}

type trackerState struct {
	Groups []*group `json:"groups"`
	// Counters is 32 bytes each: hash, last, seen and target.
	Counters []byte `json:"counters"`
}

func (t *tracker) load(space state.Space) error {
	*t = tracker{space: space, counters: map[uint64]*counter{}, groups: map[string]*group{}, started: space.Get("counters") != nil}
	var saved trackerState
	if err := space.Load("counters", &saved); err != nil {
		return err
	}
	if len(saved.Counters)%storedCounterSize != 0 {
		return errors.New("the stored counters are cut short")
	}
	for _, g := range saved.Groups {
		*t.group(g.Labels) = *g
	}
	word := binary.BigEndian.Uint64
	for b := range slices.Chunk(saved.Counters, storedCounterSize) {
		t.counters[word(b)] = &counter{last: word(b[8:]), seen: int64(word(b[16:])), target: word(b[24:])}
	}
	return nil
}

func (t *tracker) Save() {
	if !t.dirty {
		return
	}
	saved := trackerState{Counters: make([]byte, 0, storedCounterSize*len(t.counters))}
	for hash, c := range t.counters {
		for _, word := range [...]uint64{hash, c.last, uint64(c.seen), c.target} {
			saved.Counters = binary.BigEndian.AppendUint64(saved.Counters, word)
		}
	}
	for _, g := range t.groups {
		if g.Ones+g.Total > 0 {
			saved.Groups = append(saved.Groups, g)
		}
	}
	t.space.Save("counters", saved)
	t.dirty = false
}

func (t *tracker) Status() Status { return Status{Resets: t.resets} }

func (t *tracker) group(labels []string) *group {
	key := strings.Join(labels, "\xff")
	g := t.groups[key]
	if g == nil {
		g = &group{}
		for _, value := range labels {
			g.Labels = append(g.Labels, strings.Clone(value))
		}
		t.groups[strings.Clone(key)] = g
	}
	return g
}

// grow returns how much a counter has grown. One that fell has restarted from 0.
func (t *tracker) grow(c *counter, value uint64, reset bool) uint64 {
	if reset || value < c.last {
		c.last = 0
		t.resets++
	}
	growth := value - c.last
	c.last = value
	return growth
}

// observe gives the group's growth as one block. A poll can catch the ones
// ahead of the total, and then the excess waits for the total to catch up.
func (g *group) observe(in *Finding, out *Output) {
	g.heldPolls = 0
	if g.Total > 0 {
		block := detector.Counts{Ones: min(g.Ones, g.Total), Total: g.Total}
		g.Ones -= block.Ones
		g.Total = 0
		out.Observations = append(out.Observations, series.Observation{Labels: g.Labels, Counts: block, Time: in.Time, Timed: in.Timed})
	}
}

// sweep forgets the counters that have long been absent. Those that were
// present at the latest poll or record are kept, however long ago that was.
func (t *tracker) sweep(now int64) {
	if now-t.swept < sweepEvery {
		return
	}
	t.swept = now
	var latest int64
	for _, c := range t.counters {
		latest = max(latest, c.seen)
	}
	maps.DeleteFunc(t.counters, func(_ uint64, c *counter) bool { return latest-c.seen > forgetAfter })
	used := map[*group]bool{}
	for _, c := range t.counters {
		used[c.group] = true
	}
	maps.DeleteFunc(t.groups, func(_ string, g *group) bool { return g.Total == 0 && g.Ones == 0 && !used[g] })
}

// count returns a counter's whole part, if it has a value that a counter can.
func count(value float64) (uint64, bool) { return uint64(value), value >= 0 && value < math.MaxInt64 }
