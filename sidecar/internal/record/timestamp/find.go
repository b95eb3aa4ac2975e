package timestamp

import (
	"math"
	"slices"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// A timeSource is where records have their time: in one field, or in a date and a time of day.
type timeSource struct {
	timeCandidate
	timeOfDay *record.Field
	// step is the finest unit that its spelling has, down to a second.
	step time.Duration
	// inPrefix says that a record has been dated by its prefix.
	inPrefix bool
}

const (
	oneDay = 24 * time.Hour
	// zoneSpread is how far a local date's start may be from that of the date in UTC.
	zoneSpread = 14 * time.Hour
	// recentSerialDate is how near to today a number must come, as a serial date, for that to be a likely meaning.
	recentSerialDate = 5 * 365 * oneDay
)

const lacksTime = "it has no time, though the records before it have; log the time in every record"

// Find returns the time in a well-known field of the record, or 0. It may then say why in fault.
func (tr *Reader) Find(r *record.Record, fault *record.Fault) int64 {
	// The field that held the previous record's time nearly always holds this one's.
	// After a mere date, though, each record is searched for something finer.
	if tr.source.field != nil && tr.source.step < oneDay {
		if t, why := tr.read(r, &tr.source); why == "" {
			return t
		}
	}
	candidates := tr.candidates(r)
	if len(candidates) == 0 && r.PrefixTime() == "" {
		if tr.source.field != nil && r.Time == 0 && r.Err() == nil {
			*fault = record.Fault{Reason: record.MissingField, Field: tr.source.field.Name(), Want: lacksTime}
		}
		return 0
	}
	best, t, problem := tr.search(r, candidates)
	// A field such as created_at may be about something else, so a prefix's time is surer if it has a year.
	when := r.PrefixTime()
	hasYear := when != "" && ascii.IsDigit(when[0])
	isSurer := hasYear && !best.namesEvent()
	if when != "" && (t == 0 || isSurer) {
		stamped, why := tr.Parse(value.OfText(when))
		if why == "" {
			tr.source.inPrefix = true
			return stamped
		}
		problem = record.Fault{Reason: record.BadValue, Field: "time", Got: when, Want: string(why)}
	}
	if t == 0 {
		if problem.Reason != "" {
			*fault = problem
		}
		return 0
	}
	if tr.prefers(r, best) {
		tr.source = best
	}
	return t
}

// prefers reports whether later records should be read by s. One record that
// lacks its usual time must not turn them all over to a poorer field.
func (tr *Reader) prefers(r *record.Record, s timeSource) bool {
	old := tr.source
	switch {
	case old.field == nil:
		return true
	case s.field.Name() == old.field.Name() && s.step == old.step && (s.timeOfDay == nil) == (old.timeOfDay == nil):
		return false
	}
	isBetter := s.rank < old.rank || s.step < old.step
	if isBetter {
		return true
	}
	return s.namesEvent() && r.Get(old.field).Kind == value.Missing
}

// search returns the best source of the record's time, and that time. The best has the best
// name, unless another tells the same time more finely. If there is none, fault may say why.
func (tr *Reader) search(r *record.Record, candidates []timeCandidate) (best timeSource, bestTime int64, fault record.Fault) {
	for _, candidate := range candidates {
		if candidate.isNested() && r.Time != 0 {
			break // the stamp of a container or a prefix is surer
		}
		s, v := timeSource{timeCandidate: candidate}, r.Get(candidate.field)
		t, why := tr.read(r, &s)
		if why != "" && isTimeOfDay(v.Text) {
			s, t, why = tr.withDate(r, candidate, candidates)
		}
		if why != "" {
			if fault.Reason == "" && isMeantAsTime(candidate, v, why) {
				fault = record.Fault{Reason: record.BadValue, Field: s.field.Name(), Got: r.Get(s.field).Text, Want: string(why)}
			}
			continue
		}
		if s.timeOfDay == nil {
			s.step = stepOf(v)
		}
		isSameButFiner := s.step < best.step && time.Duration(t-bestTime).Abs() < best.step+zoneSpread
		if bestTime == 0 || isSameButFiner {
			best, bestTime = s, t
		}
	}
	if best.step == oneDay && fault.Want == string(errZone) {
		return timeSource{}, 0, fault // midnight would hide that the time of day was unreadable
	}
	return best, bestTime, fault
}

// withDate looks for the date that goes with a time of day.
func (tr *Reader) withDate(r *record.Record, timeOfDay timeCandidate, candidates []timeCandidate) (timeSource, int64, Problem) {
	failed, reason := timeSource{timeCandidate: timeOfDay}, errNoDate
	for _, date := range candidates {
		if date == timeOfDay {
			continue
		}
		s := timeSource{timeCandidate: date, timeOfDay: timeOfDay.field, step: time.Second}
		switch t, why := tr.read(r, &s); why {
		case "":
			return s, t, ""
		case errDateOrder, errYearOrder:
			failed, reason = s, why
		case errZone:
			reason = why
		}
	}
	return failed, 0, reason
}

// read returns the time that a source gives for the record.
func (tr *Reader) read(r *record.Record, s *timeSource) (int64, Problem) {
	if r.Layout.Cells != nil && s.timeOfDay == nil {
		t, inUTC, ok := r.Instant(s.field)
		needsNoZone := inUTC || tr.Zone == nil
		if ok && needsNoZone && t >= earliest && t < latest {
			return t, ""
		}
	}
	v := r.Get(s.field)
	if t, ok := tr.sameMinute(v.Text); ok && t >= earliest && s.timeOfDay == nil {
		return t, ""
	}
	if s.timeOfDay != nil {
		timeOfDay := r.Get(s.timeOfDay).Text
		if !isTimeOfDay(timeOfDay) {
			return 0, errTime
		}
		date := strings.TrimSuffix(v.Text, " 00:00:00") // as a spreadsheet writes a date
		tr.joined = append(append(append(tr.joined[:0], date...), ' '), timeOfDay...)
		v = value.OfText(record.View(tr.joined))
	}
	if s.isVague() && !s.isNested() {
		if _, isNumber := v.Float(); isNumber {
			return 0, errTime
		}
	}
	t, why := tr.Parse(v)
	if why != "" || t >= earliest {
		return t, why
	}
	days, isNumber := v.Float()
	switch {
	case !isNumber || r.Layout.Format != record.CSV || days <= firstSerialDate || days >= lastSerialDate:
	case isDateName(s.field.Name()):
		return tr.serialDate(days), ""
	case days != math.Trunc(days) && time.Since(time.Unix(0, tr.serialDate(days))).Abs() < recentSerialDate:
		return 0, errSerialDate
	}
	return 0, errTime
}

// isDateName reports whether a name rules out a duration, which a spreadsheet's serial date would pass for.
func isDateName(name string) bool {
	rank, ok := timeRank(name)
	return ok && !slices.Contains([]string{"time", "epoch", "inferencetime", "predictiontime"}, timeNames[rank])
}

// isTimeOfDay reports whether s begins like 9:30 or 09:30, or is like 093015.
func isTimeOfDay(s string) bool {
	rest, n := ascii.SkipDigits(s)
	if n == len("hhmmss") {
		return rest == ""
	}
	return (n == 1 || n == 2) && strings.HasPrefix(rest, ":")
}

// isMeantAsTime reports whether a candidate's failure deserves a report. Fields with
// these names also hold durations, step numbers and flags.
func isMeantAsTime(candidate timeCandidate, v value.Value, why Problem) bool {
	if why == errDateOrder || why == errYearOrder || why == errZone || why == errSerialDate {
		return true
	}
	_, isNumber := v.Float()
	if candidate.isVague() || isNumber || v.Kind == value.Nested {
		return false
	}
	_, err := time.ParseDuration(strings.ReplaceAll(v.Text, " ", ""))
	return err != nil
}

// stepOf returns the finest unit in the spelling of a time, down to a second.
func stepOf(v value.Value) time.Duration {
	colons := strings.Count(v.Text, ":")
	_, isNumber := v.Float()
	_, leadingDigits := ascii.SkipDigits(v.Text)
	switch {
	case isNumber && len(v.Text) == len("yyyymmdd"):
		return oneDay
	case colons == 1, isNumber && leadingDigits == len("yyyymmddhhmm"):
		return time.Minute
	case colons > 1, isNumber, countDigits(v.Text) > len("yyyymmdd"):
		return time.Second
	}
	return oneDay
}
