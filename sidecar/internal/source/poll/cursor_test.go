package poll

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/cespare/xxhash/v2"
)

// A service has records in the order of their cursors. It gives those after
// the cursor that it is sent, a page at a time.
type service struct {
	usual, wild []string
	page        int
}

func (s *service) serve(w http.ResponseWriter, req *http.Request) {
	after, given := req.FormValue("after"), 0
	for _, at := range append(s.usual[:len(s.usual):len(s.usual)], s.wild...) {
		if after == "" && (s.page == 0 || given < s.page) {
			fmt.Fprintf(w, "{\"at\":%q}\n", at)
			given++
		} else if at == after {
			after = ""
		}
	}
}

func (s *service) add(format string, n int) {
	for range n {
		s.usual = append(s.usual, fmt.Sprintf(format, 10+len(s.usual)))
	}
}

// expectNew polls often enough for any cursor to settle, and wants so many new records in all.
func (r *rig) expectNew(s *service, want int) *rig {
	r.t.Helper()
	var got []string
	for range 24 {
		_ = r.poll(s.serve) // a reply that is all below the cursor is an error, and polling goes on
		got = append(got, r.records...)
	}
	if len(got) != want {
		r.t.Errorf("polling a service with %v and %v gave %v, want %d new records", s.usual, s.wild, got, want)
	}
	return r
}

var wildCursors = []struct{ format, wild string }{
	{"2024-05-01T10:00:%dZ", "2099-01-01T00:00:00Z"},
	{"2024-05-01T10:00:%dZ", "9999-12-31T23:59:59Z"},
	{"01/May/2024:10:00:%d +0000", "01/Jan/2099:00:00:00 +0000"},
	{"17145576%d", "4070908800"},
	{"17145576%d000", "4070908800000"},
	{"%d", "999999"},
}

func TestOneWildCursorHidesNoRecord(t *testing.T) {
	for _, c := range wildCursors {
		for _, param := range []string{"", "after"} {
			for _, before := range []int{0, 5} {
				t.Run(fmt.Sprint(c.wild, param, before), func(t *testing.T) {
					s := &service{wild: []string{c.wild}}
					s.add(c.format, before)
					r := recordsRig(t, "", "record.at", param).expectNew(s, before+1)
					s.add(c.format, 4)
					r.expectNew(s, 4).restart()
					s.add(c.format, 1)
					r.expectNew(s, 1)
				})
			}
		}
	}
}

func TestARealLeapIsFollowedPageByPage(t *testing.T) {
	s := &service{page: 1}
	s.add("%d", 2)
	s.add("50000%d", 5)
	recordsRig(t, "", "record.at", "after").expectNew(s, 7)
}

func TestAWildCursorStoredInFormat1IsGivenUp(t *testing.T) {
	for _, c := range wildCursors {
		for _, param := range []string{"", "after"} {
			if param != "" && c.format == "%d" {
				continue // no reply can show this fault
			}
			t.Run(c.wild+param, func(t *testing.T) {
				s := &service{wild: []string{c.wild}}
				if param != "" {
					s.page = 3
				}
				s.add(c.format, 8)
				r := recordsRig(t, "", "record.at", param)
				counted := xxhash.Sum64String(fmt.Sprintf(`{"at":%q}`, c.wild))
				r.space.Save("cursor:record.at", map[string]any{"text": c.wild, "ties": []uint64{counted}})
				r.restart().expectNew(s, 0)
				s.add(c.format, 2)
				r.expectNew(s, 2)
			})
		}
	}
}
