package poll

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/prometheus/model/labels"
)

func queryRig(t *testing.T, history time.Duration) (*rig, *Query) {
	spec := &Query{History: history}
	r := newRig(t, spec, &spec.Config)
	r.want.Selectors = [][]*labels.Matcher{{labels.MustNewMatcher(labels.MatchEqual, "__name__", "calls")}}
	// The present stays in the middle of a step, however the test's time lies.
	spec.Delay = time.Since(floorToStep(time.Now(), time.Hour)) + 10*time.Hour + 30*time.Minute
	return r.restart(), spec
}

// hourly answers a range query with one series, whose value is the time of each step.
// The reply is too large if it has more than maxSteps.
func hourly(maxSteps int) http.HandlerFunc {
	return func(w http.ResponseWriter, req *http.Request) {
		start, _ := time.Parse(time.RFC3339Nano, req.FormValue("start"))
		end, _ := time.Parse(time.RFC3339Nano, req.FormValue("end"))
		var points []string
		for at := start; !at.After(end); at = at.Add(time.Hour) {
			points = append(points, fmt.Sprintf(`[%d,"%[1]d"]`, at.Unix()))
		}
		if len(points) > maxSteps {
			fmt.Fprint(w, strings.Repeat(" ", 1<<16))
		}
		fmt.Fprintf(w, `{"status":"success","data":{"result":[{"metric":{"__name__":"calls"},"values":[%s]}]}}`, strings.Join(points, ","))
	}
}

// expectSteps polls, and wants so many scrapes an hour apart, each with its own sample. It returns their span.
func (r *rig) expectSteps(handler http.HandlerFunc, want int) (first, last time.Time) {
	r.t.Helper()
	if err := r.poll(handler); err != nil || len(r.scrapes) != want {
		r.t.Fatalf("a poll gave %d scrapes and the error %v, want %d", len(r.scrapes), err, want)
	}
	for i, scrape := range r.scrapes {
		first = time.Unix(0, r.scrapes[0].Time)
		last = first.Add(time.Duration(i) * time.Hour)
		if scrape.Time != last.UnixNano() || len(scrape.Samples) != 1 || scrape.Samples[0].Value != float64(last.Unix()) {
			r.t.Fatalf("scrape %d is %+v, want the one sample of the time %d", i, scrape, last.Unix())
		}
	}
	return first, last
}

func TestHistoryAndDowntimeAreReadStepByStep(t *testing.T) {
	for _, maxSteps := range []int{1000, 3} {
		r, spec := queryRig(t, 48*time.Hour)
		_, before := r.expectSteps(hourly(maxSteps), 49)
		r.restart().expectSteps(hourly(maxSteps), 0)
		spec.Delay -= 5 * time.Hour // as if that long had passed
		if after, _ := r.restart().expectSteps(hourly(maxSteps), 5); after.Sub(before) != time.Hour {
			t.Errorf("it read up to %v, and after downtime went on at %v, want the next hour", before, after)
		}
	}
}

func TestAFailedQueryNamesItsCauseAndLosesNoStep(t *testing.T) {
	r, _ := queryRig(t, 20*time.Hour)
	for reply, want := range map[string]string{
		`{"status":"error","error":"too many samples"}`: "the query failed: too many samples",
		"<html>": "give the server's base URL",
	} {
		if err := r.poll(replyWith(reply)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the reply %s gave the error %v, want one that says %q", reply, err, want)
		}
	}
	r.expectSteps(hourly(1000), 21)
}
