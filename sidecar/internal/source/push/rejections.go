package push

import (
	"cmp"
	"fmt"
	"net/http"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// rejections counts the records of a request that no metric can count.
type rejections struct {
	count int
	first record.Reason
}

// note counts a record if it has a reason to be skipped.
func (r *rejections) note(reason record.Reason) {
	if reason != "" {
		r.count++
		r.first = cmp.Or(r.first, reason)
	}
}

func (r rejections) String() string {
	return fmt.Sprintf("%d of the records were skipped, and the others counted; the first %s", r.count, describe(r.first))
}

// describe says what is wrong with a record, and quotes nothing from it.
func describe(reason record.Reason) string {
	switch reason {
	case record.TooLong:
		return fmt.Sprintf("is over %d MiB", record.MaxLength>>20)
	case record.NoID:
		return "lacks the source's id"
	case record.Malformed:
		return "is not in the source's format; check that setting, and the Content-Type"
	}
	return "was skipped as " + string(reason)
}

func recordTooLong() error {
	return refuse(http.StatusRequestEntityTooLarge, "the body has no record that can be read; the first %s, so send smaller ones", describe(record.TooLong))
}
