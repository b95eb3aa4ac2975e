package usual

import (
	"math"
	"math/bits"
	"slices"

	"github.com/driftcar/driftcar/detector"
	"github.com/driftcar/driftcar/sidecar/internal/tuning"
)

// Wander returns the standard deviation by which a window's log odds wander
// from the forecast. The series' rate has been on the move since some time.
func (m *Model) Wander(w Window, moving int64) float64 {
	wander := float64(m.wander)
	age := float64(m.now() - m.born)
	if !m.young() || age <= 0 {
		return wander
	}
	// A young series cannot know that it has a cycle. So it gets the benefit of the doubt
	// for a move that took a third of its life and two hours, but hardly for a jump.
	took := float64(max(m.now()-min(moving, w.Time), 0))
	part := min(1, 3*took/age)
	return max(wander, tuning.YoungWander*part*part*math.Sqrt(min(1, took/float64(2*hour))))
}

// LearnedWander returns the wander that has been measured.
func (m *Model) LearnedWander() float64 { return float64(m.wander) }

// Blip returns how far windows of this one's length routinely stray, in log odds.
func (m *Model) Blip(w Window) float64 {
	if m.blips == nil {
		return 0
	}
	routine := blipUnit * float64(m.blips[routineRow][lengthClass(m.Length(w))])
	return math.Log1p(tuning.BlipRoom * math.Expm1(routine))
}

// NoteBlip takes a shift in log odds that noise does not explain. A slow drift
// is no blip, or the margin would keep ahead of it.
func (m *Model) NoteBlip(w Window, shift float64, dir detector.Direction) {
	shift -= max(Sign(dir)*float64(m.drift), 0)
	if shift <= 0 || !m.Timed() {
		return
	}
	if m.blips == nil {
		m.blips = &blips{}
	}
	greatest := &m.blips[todayRow][lengthClass(m.Length(w))]
	*greatest = max(*greatest, uint8(min(math.Ceil(shift/blipUnit), math.MaxUint8)))
}

const (
	// lengthClasses are windows of 1, 2, 4 and so on minutes, up to a day.
	lengthClasses = 11
	// blipUnit is the step of a blip's log odds, which are kept in a byte.
	blipUnit = 1.0 / 25
)

func lengthClass(length int64) int {
	return min(bits.Len64(uint64(length/minute)>>1), lengthClasses-1)
}

// blips holds the greatest shift of each length class: in its first row those that are
// routine, then today's, and then those of the days before.
type blips [blipRows][lengthClasses]uint8

const (
	routineRow, todayRow = 0, 1
	blipRows             = todayRow + 1 + tuning.BlipDays
)

// closeDay starts a new day, for a series that has been watched for some days
// before it. It returns nil if there is no blip left to remember.
func (b *blips) closeDay(watched int) *blips {
	days := b[todayRow:]
	copy(days[1:], days)
	days[0] = [lengthClasses]uint8{}

	// Once is never routine.
	rank := max(2, int(math.Ceil(tuning.BlipShare*float64(min(watched, tuning.BlipDays)))))
	for class := range lengthClasses {
		var heights [tuning.BlipDays]uint8
		for i := range heights {
			heights[i] = days[1+i][class]
		}
		slices.Sort(heights[:])
		b[routineRow][class] = heights[len(heights)-rank]
	}
	if *b == (blips{}) {
		return nil
	}
	return b
}
