package record

import (
	"net/url"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// hiveNull is how Hive and Spark name the partition of rows that have no value.
const hiveNull = "__HIVE_DEFAULT_PARTITION__"

// A File is where records come from. Each name=value folder on its path gives them a field.
type File struct {
	Path          string
	names, values []string
}

// NewFile reads a path. Of two folders with one name, the inner one counts.
func NewFile(path string) *File {
	f := &File{Path: path}
	if !strings.Contains(path, "=") {
		return f
	}
	for _, folder := range slices.Backward(strings.Split(filepath.ToSlash(filepath.Dir(path)), "/")) {
		name, text, isPair := strings.Cut(folder, "=")
		name = unescape(name)
		if isPair && name != "" && !slices.Contains(f.names, name) {
			f.names = append(f.names, name)
			f.values = append(f.values, unescape(text))
		}
	}
	return f
}

func unescape(s string) string {
	if plain, err := url.PathUnescape(s); err == nil {
		return plain
	}
	return s // its percent sign is just that
}

// HasFields reports whether the file, which may be nil, is in a name=value folder.
func (f *File) HasFields() bool { return f != nil && len(f.names) > 0 }

// Gives reports whether the folders give a field.
func (f *File) Gives(field *Field) bool { return f.get(field.name).Kind != value.Missing }

func (f *File) get(name string) value.Value {
	switch i := value.FindName(f.names, name); {
	case i < 0:
		return value.Absent(i)
	case f.values[i] == hiveNull || isNull(f.values[i]):
		return value.Value{Kind: value.Empty}
	default:
		return value.OfText(f.values[i])
	}
}

// Time returns the start of the period that the folders name, in Unix nanoseconds, or 0.
func (f *File) Time(zone *time.Location) int64 {
	if !f.HasFields() {
		return 0
	}
	if zone == nil {
		zone = time.UTC
	}
	t, ok := f.date(zone)
	if !ok {
		return 0
	}
	hour, minute := f.number(t.Hour(), "hour", "hr", "hh"), f.number(t.Minute(), "minute")
	t = time.Date(t.Year(), t.Month(), t.Day(), hour, minute, t.Second(), 0, t.Location())
	if t.Year() < 1971 || t.Year() > 2200 {
		return 0
	}
	return t.UnixNano()
}

// date reads the innermost folder that has a whole date, or else year, month and day.
func (f *File) date(zone *time.Location) (time.Time, bool) {
	for i, name := range f.names {
		if !namesPeriod(name) {
			continue
		}
		for _, layout := range []string{time.DateOnly, "20060102", "2006-01-02-15", "2006-01-02T15", "2006010215", time.DateTime, time.RFC3339, "2006/01/02"} {
			if t, err := time.ParseInLocation(layout, f.values[i], zone); err == nil {
				return t, true
			}
		}
	}
	year, month, day := f.number(0, "year", "yyyy"), f.number(0, "month", "mm"), f.number(1, "day", "dd")
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, zone)
	return t, int(t.Month()) == month && t.Day() == day
}

// number returns the value of the first of the names that has a whole number.
func (f *File) number(otherwise int, names ...string) int {
	for _, name := range names {
		if n, err := strconv.Atoi(f.get(name).Text); err == nil {
			return n
		}
	}
	return otherwise
}

// namesPeriod reports whether a name such as dt or event_date is for a time. A date under another may be a version.
func namesPeriod(name string) bool {
	name = strings.ToLower(name)
	lastWord := name[strings.LastIndexAny(name, "_-.")+1:]
	return slices.Contains([]string{"date", "dt", "ds", "day", "hour", "hr", "ymd", "ts", "time", "timestamp", "datetime"}, lastWord)
}

// PathField stands for the path of a record's file. No field of a record is meant by its name.
var PathField = NewField("<source.path>")

// IsPath reports whether f is [PathField].
func (f *Field) IsPath() bool { return f == PathField }

func (r *Record) getPath() value.Value {
	switch {
	case r.Layout == restoredLayout:
		return r.getCaptured(PathField)
	case r.File == nil:
		return value.Value{Kind: value.Missing}
	}
	return value.OfText(r.File.Path)
}

// folderScalars yields the folders' fields that the record itself lacks, other than times.
func (r *Record) folderScalars(yield func(name, text string)) {
	if !r.File.HasFields() {
		return
	}
	for _, name := range r.File.names {
		v := r.File.get(name)
		if v.OK() && !namesPeriod(name) && value.FindName(r.Names(), name) == value.NotFound {
			yield(name, v.Text)
		}
	}
}
