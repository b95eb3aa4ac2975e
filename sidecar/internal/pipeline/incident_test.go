package pipeline

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
)

var seeds = flag.Int("seeds", 6, "runs of the troubled incident")

// A pager is a JSON webhook's receiver. It keeps the alerts that it believes to be open.
type pager struct {
	*httptest.Server
	mu     sync.Mutex
	status int
	open   map[string]bool
	ended  map[string]bool
}

func newPager(t *testing.T) *pager {
	p := &pager{status: http.StatusOK, open: map[string]bool{}, ended: map[string]bool{}}
	p.Server = httptest.NewServer(http.HandlerFunc(p.receive))
	t.Cleanup(p.Close)
	return p
}

func (p *pager) receive(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	var e alert.Event
	if p.status != http.StatusOK {
		w.WriteHeader(p.status)
	} else if json.NewDecoder(r.Body).Decode(&e) != nil {
		w.WriteHeader(http.StatusBadRequest)
	}
	switch {
	case e.Type == alert.Firing && !p.ended[e.ID]: // receivers drop the ids that they have seen
		p.open[e.ID] = true
	case e.Type == alert.Resolved:
		delete(p.open, e.FiringID)
		p.ended[e.FiringID] = true
	}
}

func (p *pager) answer(status int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.status = status
}

func (p *pager) openAlerts() []string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return slices.Sorted(maps.Keys(p.open))
}

// An incident is a sidecar whose service is failing, with two receivers.
type incident struct {
	folder
	service    *service
	random     *rand.Rand
	pagers     []*pager
	configText string
	live       *Live
	stop       func()
	records    int
}

func newIncident(t *testing.T, seed uint64) *incident {
	in := &incident{service: newService(seed), random: rand.New(rand.NewPCG(seed, 1)), pagers: []*pager{newPager(t), newPager(t)}}
	in.configText = strings.Replace(errorsConfig, "\n}", "\nalert { accept_after = \"1h\" }\n}", 1)
	for i, p := range in.pagers {
		in.configText += fmt.Sprintf("webhook \"pager%d\" { url = %q }\n", i, p.URL)
	}
	in.folder = newFolder(t, in.configText)
	in.add("app.log")
	in.live, in.stop = in.start()
	t.Cleanup(func() { in.stop() })
	return in
}

func (in *incident) write(lines ...string) {
	in.add("app.log", lines...)
	in.records += len(lines)
	await(in.t, in.live, in.records)
}

func (in *incident) editAndUndo() {
	edits := [][2]string{
		{"record.wrong", "record.wrnog"},
		{"{ bit = record.wrong }", "{\nbit = record.wrong\nlabels = { kind = \"a\" }\n}"},
		{`"logs"`, `"log"`},
		{`"errors"`, `"failures"`},
		{`"pager0"`, `"phone"`},
	}
	edit := edits[in.random.IntN(len(edits))]
	in.reload(in.live, strings.ReplaceAll(in.configText, edit[0], edit[1]))
	if in.random.IntN(3) == 0 {
		in.kill()
	}
	in.reload(in.live, in.configText)
}

func (in *incident) changeAReceiver() {
	statuses := []int{http.StatusOK, http.StatusUnauthorized, http.StatusNotFound, http.StatusServiceUnavailable}
	in.pagers[in.random.IntN(len(in.pagers))].answer(statuses[in.random.IntN(len(statuses))])
}

func (in *incident) writeWildTimes() {
	const year = 365 * 24 * time.Hour
	wild := []struct {
		offset  time.Duration
		records int
	}{{70 * year, 3}, {20 * time.Hour, 1}, {-48 * time.Hour, 2000}, {-20 * year, 1}}[in.random.IntN(4)]
	line := fmt.Sprintf(`{"ts":%q,"wrong":false}`+"\n", in.service.now.Add(wild.offset).Format(time.RFC3339))
	in.write(append(slices.Repeat([]string{line}, wild.records), in.service.serve(20, 0.3)...)...)
}

// kill restarts the sidecar from what was on disk. Nothing that it sends while it stops arrives.
func (in *incident) kill() {
	for _, p := range in.pagers {
		p.answer(http.StatusServiceUnavailable)
	}
	path := filepath.Join(in.dir, "data", "state.db")
	var onDisk []byte
	eventually(in.t, "a copy of the state that no write tore", func() bool {
		earlier := onDisk
		onDisk, _ = os.ReadFile(path)
		return earlier != nil && bytes.Equal(earlier, onDisk)
	})
	in.stop()
	check(in.t, os.WriteFile(path, onDisk, 0o600))
	for _, p := range in.pagers {
		p.answer(http.StatusOK)
	}
	in.live, in.stop = in.start()
}

func TestReceiversAndBaselineSurviveATroubledIncident(t *testing.T) {
	for seed := range uint64(*seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			troubledIncident(t, seed)
		})
	}
}

func troubledIncident(t *testing.T, seed uint64) {
	in := newIncident(t, seed)
	in.write(in.service.serve(3000, 0.02)...)
	in.write(in.service.serve(500, 0.3)...)
	before := await(t, in.live, in.records)
	// A kill before the first checkpoint would make the next config's start a first one.
	eventually(t, "the first page", func() bool { return len(in.pagers[0].openAlerts()) > 0 })
	troubles := []func(){in.editAndUndo, in.changeAReceiver, in.writeWildTimes, in.kill}
	for range 6 {
		troubles[in.random.IntN(len(troubles))]()
		in.write(in.service.serve(50, 0.3)...)
	}
	after := await(t, in.live, in.records)
	if after.Firing == nil || after.Expected.Rate != before.Expected.Rate || after.Lifetime.Total != uint64(in.records) {
		t.Fatalf("after the troubles: got %+v, want %d records and an alert against the rate %v", after, in.records, before.Expected.Rate)
	}
	want := []string{after.Firing.ID}
	if seed%2 == 0 {
		in.write(in.service.serve(6000, 0.01)...) // no worse than any seed's baseline
		want = nil
	}
	for _, p := range in.pagers {
		p.answer(http.StatusOK)
	}
	for i, p := range in.pagers {
		eventually(t, fmt.Sprintf("receiver %d to have %q open", i, want), func() bool { return slices.Equal(p.openAlerts(), want) })
	}
}
