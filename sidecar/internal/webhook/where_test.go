package webhook

import (
	"encoding/json"
	"maps"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

func explainedEvent(best alert.Segment) *alert.Event {
	e := event(alert.Firing, "a")
	e.Segments = []alert.Segment{best, {Field: "region", Value: "north"}}
	e.Confusions = []alert.Confusion{{Actual: "9", Predicted: "4"}}
	e.Examples = []string{"app.log:7", "key <!channel>"}
	return e
}

func TestAlertmanagerGetsTheSegmentAsAnnotations(t *testing.T) {
	three := 3.0
	for _, c := range []struct {
		best alert.Segment
		want map[string]string
	}{
		{alert.Segment{Field: "device", Value: "scanner"}, map[string]string{
			"segment": "device=scanner", "segment_field": "device", "segment_value": "scanner",
			"confusion": "9 read as 4", "examples": "app.log:7, key <!channel>",
		}},
		{alert.Segment{Field: "size", Above: &three}, map[string]string{"segment": "size above 3", "segment_field": "size", "segment_value": ""}},
	} {
		body, err := (&alertmanagerFormat{}).encode([]*item{{Event: explainedEvent(c.best)}}, time.Now(), nil)
		if err != nil {
			t.Fatal(err)
		}
		var sent []postableAlert
		if err := json.Unmarshal(body, &sent); err != nil {
			t.Fatal(err)
		}
		for name, want := range c.want {
			if got := sent[0].Annotations[name]; got != want {
				t.Errorf("for %s the annotation %s is %q, want %q", c.best, name, got, want)
			}
		}
		if want := identity(event(alert.Firing, "a")); !maps.Equal(sent[0].Labels, want) {
			t.Errorf("for %s the labels are %v, want those of an alert with no segment, %v", c.best, sent[0].Labels, want)
		}
	}
}

func TestSlackShowsTheExamplesAsPlainText(t *testing.T) {
	body, err := (&slackFormat{}).encode([]*item{{Event: explainedEvent(alert.Segment{})}}, time.Now(), nil)
	if err != nil {
		t.Fatal(err)
	}
	var message struct {
		Blocks []struct{ Text struct{ Type, Text string } }
	}
	if err := json.Unmarshal(body, &message); err != nil {
		t.Fatal(err)
	}
	const want = "\nexamples: app.log:7, key &lt;!channel&gt;"
	if got := message.Blocks[0].Text; got.Type != "plain_text" || !strings.HasSuffix(got.Text, want) {
		t.Errorf("an event with examples gave the block %+v, want plain text that ends in %q", got, want)
	}
}
