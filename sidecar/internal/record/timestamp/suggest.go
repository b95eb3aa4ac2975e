package timestamp

import (
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

// earliestSuggested is in 2001. An earlier date is more likely a birthday than the time of a record.
const earliestSuggested = 1e18

var (
	// timeWord matches the names under which a mere number or date may be a time, and not an id.
	timeWord   = regexp.MustCompile(`(?i:time|date|stamp|epoch|day|(^|[^a-z])(ts|at|on|ms|ns)($|[^a-z]))|[a-z](At|Ts)$`)
	identifier = regexp.MustCompile(`^[A-Za-z_]\w*$`)
)

// Suggest names the field that looks most like the time of a record in which
// [Reader.Find] found none, and says how to use it. It returns "" if none does.
func Suggest(r *record.Record, notAfter int64) string {
	best, finest := "", time.Duration(0)
	consider := func(name, text string) {
		v := value.OfText(text)
		t, why := new(Reader).Parse(v)
		isTime := why == "" && t >= earliestSuggested && t <= notAfter
		wantsSetting := why == errDateOrder || why == errZone
		isTelling := strings.Contains(text, ":") || timeWord.MatchString(name)
		isFiner := best == "" || stepOf(v) < finest
		if (isTime || wantsSetting) && isTelling && isFiner {
			best, finest = strings.Clone(name), stepOf(v)
		}
	}
	r.Scalars(consider)
	if r.Layout.Format == record.Table { // Scalars leaves its timestamps out
		for _, name := range r.Layout.Header {
			consider(name, r.Get(record.NewField(name)).Text)
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf("the field %q looks like a time; if it is the record's, add --time '%s', or time = %[2]s in the source", best, expressionFor(best))
}

// expressionFor returns the expression that reads a field with a dotted name.
func expressionFor(name string) string {
	var path strings.Builder
	path.WriteString("record")
	for key := range strings.SplitSeq(name, ".") {
		if identifier.MatchString(key) {
			path.WriteString("." + key)
		} else {
			fmt.Fprintf(&path, "[%q]", key)
		}
	}
	return path.String()
}
