package timestamp

import (
	"math"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/ascii"
)

// The names of fields that hold a record's time, with the best first. They are
// matched without case, punctuation or a unit, so timestamp stands for @timestamp,
// TimeStamp and timestamp_ms too.
var (
	// eventNames mean the time of the record itself, even in a nested object.
	eventNames = []string{
		"ts", "timestamp", "time", "datetime", "asctime", "eventtime", "eventtimestamp", "inferencetime",
		"logtime", "logtimestamp", "requesttimestamp", "predictiontime", "predictiontimestamp", "realtimetimestamp", "timegenerated", "epoch",
	}
	// topLevelNames may describe something else when nested, as user.created_at does.
	topLevelNames = []string{
		"createdat", "loggedat", "predictedat", "occurredat", "receivedat", "created", "starttime", "startedat",
		"date", "eventdate", "logdate", "requestdate",
	}
	// vagueNames count only if they hold a spelt-out time, since a number there may be anything.
	vagueNames = []string{"t", "requesttime", "start", "dt", "day", "timeofday", "when"}

	timeNames = slices.Concat(eventNames, topLevelNames, vagueNames)
	// firstVague is the rank of the first of vagueNames.
	firstVague = len(eventNames) + len(topLevelNames)

	timeUnits = []string{"", "ms", "us", "ns", "s", "sec", "second", "seconds", "millis", "micros", "nanos", "unix", "unixms", "unixnano", "epoch", "utc", "local", "iso", "iso8601"}
)

const (
	// longestTimeName is more than any of timeNames takes with a unit.
	longestTimeName = 32
	// deepestTime is how many keys may lead to a time, as in record.time.timestamp.
	deepestTime = 3
	// maxKnownFields bounds the candidates that a reader remembers, since keys may be made of data.
	maxKnownFields = 256
)

// timeRanks holds each spelling of timeNames, with its place among them.
var timeRanks = func() map[string]int {
	ranks := map[string]int{}
	for _, unit := range timeUnits {
		for rank, name := range timeNames {
			if _, taken := ranks[name+unit]; !taken && (unit == "" || len(name) > 1) {
				ranks[name+unit] = rank
			}
		}
	}
	return ranks
}()

// timeOpenings has, for each first byte of a name, a bit for each second letter with which it can be among timeNames.
var timeOpenings = func() (openings [256]uint32) {
	for _, name := range timeNames {
		if len(name) > 1 {
			openings[name[0]] |= 1 << (name[1] - 'a')
		}
	}
	for _, mark := range "@_$. " {
		openings[mark|ascii.LowerCaseBit] = math.MaxUint32
	}
	return openings
}()

// mayNameTime is a quick test that rules out most names by their first two bytes.
// It saves a sixth on logfmt that has no time.
func mayNameTime(name string) bool {
	if len(name) < 2 {
		return name == "t" || name == "T"
	}
	second, seconds := (name[1]|ascii.LowerCaseBit)-'a', timeOpenings[name[0]|ascii.LowerCaseBit]
	return seconds == math.MaxUint32 || seconds>>second&1 != 0
}

// IsLikelyName reports whether a record's time may be looked for under a name, which may have dots in it.
func IsLikelyName(name string) bool {
	_, whole := timeRank(name)
	_, last := timeRank(name[strings.LastIndexByte(name, '.')+1:])
	return whole || last
}

// timeRank returns a name's place among timeNames.
func timeRank(name string) (rank int, ok bool) {
	if !mayNameTime(name) || len(name) > longestTimeName {
		return 0, false
	}
	letters := make([]byte, 0, longestTimeName)
	for i := range len(name) {
		if c := name[i]; ascii.IsLetter(c) || ascii.IsDigit(c) || c > '~' {
			letters = append(letters, c|ascii.LowerCaseBit)
		}
	}
	rank, ok = timeRanks[string(letters)]
	return rank, ok
}

// A timeCandidate is a field whose name suggests a time. A lower rank is better.
type timeCandidate struct {
	field *record.Field
	rank  int
}

// namesEvent reports whether the name can only mean the time of the record itself.
func (t timeCandidate) namesEvent() bool { return t.rank < len(eventNames) }

// isVague reports whether the name alone is no reason to expect a time. That goes for all nested ones.
func (t timeCandidate) isVague() bool { return t.rank >= firstVague }

// isNested reports whether the candidate lies within an object. Those rank after all others.
func (t timeCandidate) isNested() bool { return t.rank >= len(timeNames) }

// addTopLevel adds a name if it is a candidate. It may be a nested one that was flattened, such as meta.time.
func (tr *Reader) addTopLevel(name string) {
	if rank, ok := timeRank(name); ok {
		tr.addCandidate(rank, name)
	} else if dot := strings.LastIndexByte(name, '.'); dot >= 0 {
		if rank, ok := timeRank(name[dot+1:]); ok && rank < len(eventNames) {
			tr.addCandidate(len(timeNames)+rank, name)
		}
	}
}

// addCandidate notes a field. It reuses the Field made for an earlier record, whose place a record has cached.
func (tr *Reader) addCandidate(rank int, keys ...string) {
	tr.joined = tr.joined[:0]
	for _, key := range keys {
		tr.joined = append(append(tr.joined, key...), 0)
	}
	f := tr.fields[string(tr.joined)]
	if f == nil {
		if tr.fields == nil || len(tr.fields) == maxKnownFields {
			tr.fields = map[string]*record.Field{}
		}
		path := string(tr.joined)
		f = record.NewField(strings.Split(path[:len(path)-1], "\x00")...)
		tr.fields[path] = f
	}
	tr.found = append(tr.found, timeCandidate{f, rank})
}

// candidates returns the record's fields that may hold its time, with the best first.
func (tr *Reader) candidates(r *record.Record) []timeCandidate {
	if r.Err() != nil {
		return nil
	}
	shape, hasShape := r.Shape()
	if hasShape && shape == tr.shape {
		return tr.found
	}
	tr.shape, tr.found = shape, tr.found[:0]
	for _, name := range r.Names() {
		if mayNameTime(name) || len(name) >= len("a.time") {
			tr.addTopLevel(name)
		}
	}
	r.Walk(func(keys []string, _ string) { tr.addNested(keys) })
	slices.SortStableFunc(tr.found, func(a, b timeCandidate) int { return a.rank - b.rank })
	return tr.found
}

// addNested adds the path to a value within an object if it is a candidate.
func (tr *Reader) addNested(keys []string) {
	if len(keys) == 1 || len(keys) > deepestTime {
		return
	}
	name := keys[len(keys)-1]
	if name == "$date" || name == "seconds" { // how MongoDB and protobuf wrap a time
		name = keys[len(keys)-2]
	}
	if rank, ok := timeRank(name); ok && (rank < len(eventNames) || name == "t") {
		tr.addCandidate((len(keys)-1)*len(timeNames)+rank, keys...)
	}
}
