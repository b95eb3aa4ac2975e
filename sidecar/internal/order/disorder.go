package order

import "time"

const (
	// usualLateness is the most that the records of a log are late on average. A
	// server writes a request's line when it ends, under the time at which it began.
	usualLateness = 5 * time.Minute
	// In a short log the limit is this share of its span.
	usualShare = 0.05
	// worstLateness is the most that one record counts for, so that a few wild times do not matter.
	worstLateness = time.Hour
	// fewestLate is the least share of records that are late in a file that needs sorting.
	fewestLate = 0.08
	// enoughRecords is how many records it takes to judge a stream before its end.
	enoughRecords = 50_000
)

// Disorders measures how far each stream's records are from being in order.
type Disorders map[string]*disorder

type disorder struct {
	recent [2]int64 // the times of the latest records
	// The front is the highest time that three records in a row have reached.
	front, firstFront int64

	records, late      float64
	lateness           float64 // summed, in nanoseconds
	forward, backwards int     // steps from one record to the next
}

// Note takes a stream's next chunk.
func (ds Disorders) Note(stream string, c *Chunk) {
	if ds[stream] == nil {
		ds[stream] = new(disorder)
	}
	d := ds[stream]
	for i := range c.Items {
		if it := &c.Items[i]; it.Flags&(Timed|Continues) == Timed {
			d.note(it.Time)
		}
	}
}

func (d *disorder) note(t int64) {
	switch previous := d.recent[1]; {
	case previous == 0:
	case t > previous:
		d.forward++
	case t < previous:
		d.backwards++
	}
	d.front = max(d.front, min(t, d.recent[0], d.recent[1]))
	d.recent = [2]int64{d.recent[1], t}
	if d.firstFront == 0 {
		d.firstFront = d.front
	}
	d.records++
	if t < d.front {
		d.late++
		d.lateness += float64(min(d.front-t, int64(worstLateness)))
	}
}

// NeedSorting reports whether any stream is more than a little out of order.
// Before their end, it does so only if that is beyond doubt.
func (ds Disorders) NeedSorting(ended bool) bool {
	for _, d := range ds {
		if d.needsSorting(ended) {
			return true
		}
	}
	return false
}

func (d *disorder) needsSorting(ended bool) bool {
	limit := float64(usualLateness)
	if ended {
		limit = min(limit, usualShare*float64(d.front-d.firstFront))
	} else if d.records < enoughRecords {
		return false
	}
	return d.late > fewestLate*d.records && d.lateness > limit*d.records
}

// NewestFirst says of each stream whether it runs backwards.
func (ds Disorders) NewestFirst() map[string]bool {
	newestFirst := map[string]bool{}
	for stream, d := range ds {
		newestFirst[stream] = d.backwards > 2*d.forward
	}
	return newestFirst
}
