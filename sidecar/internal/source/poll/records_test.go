package poll

import (
	"context"
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/source"
)

func TestWithoutIDOrCursorEveryRecordCounts(t *testing.T) {
	recordsRig(t, "", "", "").expect("n=1 a=x|n=1 a=x", "n=1 a=x|n=1 a=x").expect("n=1 a=x", "n=1 a=x")
}

func TestAnIDCountsOnce(t *testing.T) {
	r := recordsRig(t, "record.n", "", "")
	r.expect("n=2 a=x|n=1 a=x|n=2 a=y", "n=2 a=x|n=1 a=x").expect("", "").expect("n=1 a=z|n=3 a=x", "n=3 a=x")
	if got := r.poller.Status().Duplicates; got != 2 {
		t.Errorf("after two repeated ids the status has %d duplicates, want 2", got)
	}
	r.restart().expect("n=3 a=x|n=2 a=x|n=4 a=x|m=5 a=x", "n=4 a=x|no_id")
}

func TestACursorSortsAReplyAndCountsTiesByTheirText(t *testing.T) {
	r := recordsRig(t, "", "record.n", "")
	r.expect("n=10 a=x|n=9 a=x|n=10 a=x", "n=9 a=x|n=10 a=x|n=10 a=x")
	r.restart().expect("n=9 a=late|n=10 a=x|n=10 a=y|n=10 a=x|n=10 a=x", "n=10 a=y|n=10 a=x")
	r.restart().expect("n=11 a=x|n=10 a=x|n=10 a=x|n=10 a=x|n=10 a=y", "n=11 a=x")
}

func TestWithAnIDALateRecordCountsBelowTheCursor(t *testing.T) {
	recordsRig(t, "record.a", "record.n", "").expect("n=5 a=x", "n=5 a=x").expect("n=5 a=x|n=4 a=y", "n=4 a=y")
}

func TestARefusedReplyIsNewTheNextTime(t *testing.T) {
	for _, r := range []*rig{recordsRig(t, "record.n", "", ""), recordsRig(t, "", "record.n", "")} {
		r.expect("n=1 a=x", "n=1 a=x").refuse = true
		if err := r.poll(replyWith("n=1 a=y\nn=2 a=x\n")); err == nil {
			t.Error("a poll whose records were refused gave no error, want the sink's")
		}
		r.refuse = false
		r.expect("n=2 a=x", "n=2 a=x")
	}
}

func TestAFailedPollGivesNoRecordAndNamesItsCause(t *testing.T) {
	const good = `{"n":1}` + "\n"
	r := recordsRig(t, "record.n", "", "")
	for want, handler := range map[string]http.HandlerFunc{
		"503 Service Unavailable": func(w http.ResponseWriter, _ *http.Request) { http.Error(w, good, http.StatusServiceUnavailable) },
		"check the credentials":   func(w http.ResponseWriter, _ *http.Request) { http.Error(w, good, http.StatusUnauthorized) },
		"larger than body_limit":  replyWith(strings.Repeat(good, 1<<14)),
		"JSON":                    replyWith(`[{"n":1}, {"n"`),
		"broke off": func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Content-Length", "99")
			_, _ = io.WriteString(w, good)
		},
	} {
		if err := r.poll(handler); err == nil || !strings.Contains(err.Error(), want) || len(r.records) > 0 {
			t.Errorf("a bad reply gave the records %q and the error %v, want none and an error that says %q", r.records, err, want)
		}
	}
	r.expect(good, `{"n":1}`)
}

func TestAServiceThatCountsAnewIsAnError(t *testing.T) {
	r := recordsRig(t, "", "record.n", "").expect("n=50 a=x|n=51 a=x", "n=50 a=x|n=51 a=x")
	const want = "rename the source, or use id"
	if err := r.poll(replyWith("n=1 a=x\nn=2 a=x\n")); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("a reply wholly below the cursor gave the error %v, want one that says %q", err, want)
	}
}

func TestRunCountsAFailureAndRecovers(t *testing.T) {
	r := recordsRig(t, "", "", "")
	r.poller.cfg.Interval = time.Millisecond
	ctx, cancel := context.WithCancel(t.Context())
	var before []source.Status // each poll
	r.handler = func(w http.ResponseWriter, req *http.Request) {
		before = append(before, r.poller.Status())
		switch len(before) {
		case 1:
			http.NotFound(w, req)
		case 3:
			cancel()
		}
	}
	r.poller.Run(ctx, source.Want{}, r)
	if s := before[1]; s.Errors != 1 || !strings.Contains(s.Problem, "404") {
		t.Errorf("after a 404 the status is %+v, want one error and a problem that names it", s)
	}
	if s := before[2]; s.Errors != 1 || s.Problem != "" {
		t.Errorf("after a 404 and a good reply the status is %+v, want one error and no problem", s)
	}
}

func TestAContainersFieldsSurviveSorting(t *testing.T) {
	const reply = "2024-05-01T10:00:02Z stdout F n=2 a=x|2024-05-01T10:00:01Z stderr F n=1 a=x|2024-05-01T10:00:03Z stdout F n=3 a=x"
	recordsRig(t, "record.stream", "record.n", "").expect(reply, "n=1 a=x|n=2 a=x")
}
