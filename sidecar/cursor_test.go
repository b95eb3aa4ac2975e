package sidecar_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/cespare/xxhash/v2"

	"github.com/driftcar/driftcar/sidecar/internal/state"
)

func recordsConfig(settings string) string {
	return `
source "http" "s" {
  url      = "URL"
  interval = "1ms"
  ` + settings + `
}
metric "m" {
  source = "s"
  extractor "expr" { bit = record.at == "never" }
}`
}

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

func (r *rig) pollOften(s *service) *rig {
	for range 12 {
		r.serve(s.serve)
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
		for _, param := range []string{"", `cursor_param = "after"`} {
			for _, before := range []int{0, 5} {
				t.Run(fmt.Sprint(c.wild, param, before), func(t *testing.T) {
					s := &service{wild: []string{c.wild}}
					s.add(c.format, before)
					r := newRig(t, recordsConfig("cursor = record.at\n"+param)).pollOften(s).want(fmt.Sprint("0/", before+1))
					s.add(c.format, 4)
					r.pollOften(s).want(fmt.Sprint("0/", before+5)).restart()
					s.add(c.format, 1)
					r.pollOften(s).want(fmt.Sprint("0/", before+6))
				})
			}
		}
	}
}

func TestARealLeapIsFollowedPageByPage(t *testing.T) {
	s := &service{page: 1}
	s.add("%d", 2)
	s.add("50000%d", 5)
	newRig(t, recordsConfig("cursor = record.at\ncursor_param = \"after\"")).pollOften(s).pollOften(s).want("0/7")
}

func TestAStoredWildCursorHeals(t *testing.T) {
	for _, c := range wildCursors {
		for _, param := range []string{"", `cursor_param = "after"`} {
			if param != "" && c.format == "%d" {
				continue // no reply can show this fault
			}
			t.Run(c.wild+param, func(t *testing.T) {
				s := &service{wild: []string{c.wild}}
				if param != "" {
					s.page = 3
				}
				s.add(c.format, 8)
				r := newRig(t, recordsConfig("cursor = record.at\n"+param))
				r.stop()
				store, _, err := state.Open(r.dir + "/data")
				r.check(err)
				store.Space("source", "s@http").Save("cursor:record.at", map[string]any{"text": c.wild, "ties": []uint64{textHash(c.wild)}})
				store.Seal()
				r.check(store.Flush())
				r.check(store.Close())
				r.restart().pollOften(s).want("0/0")
				s.add(c.format, 2)
				r.pollOften(s).want("0/2")
			})
		}
	}
}

func textHash(at string) uint64 { return xxhash.Sum64String(fmt.Sprintf("{\"at\":%q}", at)) }

func TestALargeReplyCountsOnce(t *testing.T) {
	const records = 20_000 // several parts
	var reply strings.Builder
	for i := records; i > 0; i-- {
		fmt.Fprintf(&reply, "{\"at\":%d,\"day\":1,\"kind\":%d}\n", i, i%2)
	}
	same := strings.Repeat("{\"at\":1}\n", records)
	for settings, text := range map[string]string{"id = record.at": reply.String(), "cursor = record.at": reply.String(), "cursor = record.day": reply.String(), "cursor = record.at ": same} {
		t.Run(settings, func(t *testing.T) {
			newRig(t, recordsConfig(settings)).reply(text).want("0/20000").reply(text).restart().reply(text).want("0/20000")
		})
	}
	newRig(t, recordsConfig("")).reply("[" + strings.ReplaceAll(same, "\n", ",")).want("0/0").reply(same).want("0/20000")
}

func TestHiddenCharactersAreVisibleOnThePageOnly(t *testing.T) {
	config := strings.Replace(recordsConfig(""), `{ bit = record.at == "never" }`, "{\nbit = record.at == 1\nlabels = { l = record.l }\n}", 1)
	r := newRig(t, config).reply("{\"at\":1,\"l\":\"a\\u001bb\\u202ec\"}\n{\"broken\u200b\n")
	if page := r.get("/"); strings.ContainsAny(page, "\x1b\u202e\u200b") || !strings.Contains(page, `a\x1bb\u202ec`) {
		t.Errorf("the page should show the label with escapes, and no hidden character:\n%s", page)
	}
	if metrics := r.get("/metrics"); !strings.Contains(metrics, "a\x1bb\u202ec") {
		t.Errorf("/metrics should have the true label:\n%s", metrics)
	}
}
