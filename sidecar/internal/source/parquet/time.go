package parquet

import (
	"bytes"
	"strconv"
	"time"

	pq "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"
)

const (
	timeOfDay     = "15:04:05.999999999"
	secondsPerDay = 24 * 60 * 60
	// julianEpoch is the Julian day of 1 January 1970. INT96 times count such days.
	julianEpoch = 2_440_588
)

// A timeDecoder returns the time that a value stands for.
type timeDecoder func(*pq.Value) time.Time

func timeIn(unit format.TimeUnit) timeDecoder {
	switch unit.Value.(type) {
	case *format.MilliSeconds:
		return func(v *pq.Value) time.Time { return time.UnixMilli(integer(v)) }
	case *format.MicroSeconds:
		return func(v *pq.Value) time.Time { return time.UnixMicro(integer(v)) }
	}
	return func(v *pq.Value) time.Time { return time.Unix(0, integer(v)) }
}

func durationOf(unit format.TimeUnit) time.Duration {
	return time.Duration(timeIn(unit)(new(pq.Int64Value(1))).UnixNano())
}

func dayTime(v *pq.Value) time.Time { return time.Unix(integer(v)*secondsPerDay, 0) }

func julianTime(v *pq.Value) time.Time {
	parts := v.Int96()
	nanoseconds, day := int64(parts[1])<<32|int64(parts[0]), int64(parts[2])
	return time.Unix((day-julianEpoch)*secondsPerDay, nanoseconds)
}

func layoutSpeller(decode timeDecoder, layout string) speller {
	return func(text []byte, v *pq.Value) []byte {
		return append(decode(v).UTC().AppendFormat(append(text, '"'), layout), '"')
	}
}

// timestampSpeller names no zone unless the column is in UTC, so that the source's time_zone
// applies. It keeps the text up to the minute, which neighbouring rows share.
// Where rows are put together, that saves a quarter of the time of reading three columns.
func timestampSpeller(decode timeDecoder, isUTC bool) speller {
	layout, ending := `"2006-01-02 15:04:`, `"`
	if isUTC {
		layout, ending = `"2006-01-02T15:04:`, `Z"`
	}
	var minuteText []byte
	var minuteStart int64
	return func(text []byte, v *pq.Value) []byte {
		t := decode(v).UTC()
		second := t.Second()
		if start := t.Unix() - int64(second); start != minuteStart || minuteText == nil {
			minuteStart = start
			minuteText = t.AppendFormat(minuteText[:0], layout)
		}
		text = append(append(text, minuteText...), byte('0'+second/10), byte('0'+second%10))
		if t.Nanosecond() != 0 {
			// Adding a second keeps the fraction's leading zeros, and its 1 becomes the point.
			point := len(text)
			text = bytes.TrimRight(strconv.AppendInt(text, int64(time.Second)+int64(t.Nanosecond()), 10), "0")
			text[point] = '.'
		}
		return append(text, ending...)
	}
}
