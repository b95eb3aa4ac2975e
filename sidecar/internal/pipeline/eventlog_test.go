package pipeline

import (
	"reflect"
	"strconv"
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

func TestEventLogKeepsTheLatestAcrossRestarts(t *testing.T) {
	space := state.Memory().Space(eventSpace)
	log, added := &eventLog{space: space}, 0
	for _, n := range []int{1, 0, eventsPerKey + 1, keptEvents - 10, 3, 3 * keptEvents, 1} {
		for range n {
			added++
			log.add(&alert.Event{ID: strconv.Itoa(added)})
		}
		log.save()
		loaded := &eventLog{}
		if err := loaded.load(space); err != nil {
			t.Fatal(err)
		}
		if !reflect.DeepEqual(loaded, log) || len(loaded.recent) != min(added, keptEvents) {
			t.Fatalf("after %d events, loaded %d up to number %d, want the %d that were kept", added, len(loaded.recent), loaded.lastSeq, len(log.recent))
		}
		log = loaded
	}
	if got, want := len(space.Keys()), keptEvents/eventsPerKey+2; got > want {
		t.Errorf("%d keys are stored, want at most %d", got, want)
	}
}
