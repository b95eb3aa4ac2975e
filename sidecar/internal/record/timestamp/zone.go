package timestamp

import (
	"cmp"
	"regexp"
	"strings"
	"time"
)

// zoneHours holds the offsets of the abbreviations that have one meaning in practice.
// Left out are those with several, such as CST, IST, BST, AST and GST.
var zoneHours = map[string]float64{
	"UTC": 0, "UT": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3,
	"EST": -5, "EDT": -4, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10,
	"ADT": -3, "NST": -3.5, "NDT": -2.5, "BRT": -3, "ART": -3, "WAT": 1, "CAT": 2, "SAST": 2, "EAT": 3, "IDT": 3,
	"PKT": 5, "ICT": 7, "WIB": 7, "SGT": 8, "HKT": 8, "JST": 9, "KST": 9,
	"AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13,
}

var (
	// offsetAndName matches a zone's name after an offset, as Go, Java and JavaScript write it.
	offsetAndName = regexp.MustCompile(`(:\d\d(?:[.,]\d+)? ?)(?:GMT|UTC)?(Z|[+-]\d\d(?::?\d\d)?)(?: [A-Z]{2,5}| [+-]\d+|\[.+\]| \(.+\))?(?: m=[+-][\d.]+)?$`)
	// abbreviated matches an abbreviation after the time of day, at the end or before the year.
	abbreviated = regexp.MustCompile(`^(.*\d:\d\d(?:[.,]\d+)?(?: [AP]M)?) ?([A-Z]{3,5}|UT)( \d{4})?$`)
)

// cutZone takes a zone's name out of a time. It returns the abbreviation unless the time has an offset too.
// Go's own parser would read an abbreviation that it does not know as UTC.
func cutZone(s string) (rest, abbreviation string) {
	if rest, ok := strings.CutSuffix(s, " UTC"); ok { // by far the commonest, and quicker than the patterns
		return rest, "UTC"
	}
	if parts := abbreviated.FindStringSubmatch(s); parts != nil {
		return parts[1] + parts[3], parts[2]
	}
	return offsetAndName.ReplaceAllString(s, "$1$2"), ""
}

// inZone returns the moment at which clocks in the abbreviated zone showed wall, which is given as UTC.
// The source's own zone is asked first, since that settles an abbreviation with several meanings.
func (tr *Reader) inZone(wall time.Time, abbreviation string) (time.Time, Problem) {
	const halfYear = 6 // months; a zone's other abbreviation is in use then
	for _, months := range []int{0, -halfYear, halfYear} {
		name, offset := wall.AddDate(0, months, 0).In(cmp.Or(tr.Zone, time.UTC)).Zone()
		if name == abbreviation {
			return wall.Add(-time.Duration(offset) * time.Second), ""
		}
	}
	hours, known := zoneHours[abbreviation]
	if !known {
		return time.Time{}, errZone
	}
	return wall.Add(-time.Duration(hours * float64(time.Hour))), ""
}
