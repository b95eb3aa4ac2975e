// Package demo is the service that driftcar demo watches, and the receiver that
// it alerts. It knows nothing of the sidecar: it only writes a log.
package demo

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"time"
)

const (
	tick         = 20 * time.Millisecond
	partsPerTick = 8
	ticksPerLine = int(time.Second / tick)
	// The story, in seconds. It repeats.
	slipAt, repairAt, cycle = 5, 20, 60
	// The slip builds up over a second, to this many standard deviations.
	slip = 4
	// Parts pass one of several stations, and only this one's thermometer slips.
	slippingStation = "east"
)

var stations = [...]string{"north", "east", "south", "west"}

// A Show is one run of the demo.
type Show struct {
	log      *os.File
	out      io.Writer
	listener net.Listener
	server   *http.Server
	received chan string

	random *rand.Rand
	models []*model
}

// New trains the models, creates their log, and starts a webhook receiver.
func New(logPath string, out io.Writer) (*Show, error) {
	s := &Show{out: out, received: make(chan string, 16), random: rand.New(rand.NewPCG(1, 2))}
	// The config compares models, so they start out equally good, or the worse one would fire at once.
	s.models = []*model{{name: "main-thermometer", uses: []int{0, 1, 2}}, {name: "spare-thermometer", uses: []int{1, 2, 3}}}
	training := make([]part, 5000)
	for i := range training {
		training[i] = makePart(s.random, 0)
	}
	for _, m := range s.models {
		m.train(training)
	}
	err := os.MkdirAll(filepath.Dir(logPath), 0o750)
	if err == nil {
		s.log, err = os.Create(logPath)
	}
	if err != nil {
		return nil, err
	}
	if s.listener, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
		return nil, errors.Join(err, s.log.Close())
	}
	s.server = &http.Server{Handler: http.HandlerFunc(s.receive), ReadHeaderTimeout: time.Second}
	go func() { _ = s.server.Serve(s.listener) }() // until Close
	return s, nil
}

// LogPath returns where the predictions are logged.
func (s *Show) LogPath() string { return s.log.Name() }

// WebhookURL returns the receiver's address.
func (s *Show) WebhookURL() string { return "http://" + s.listener.Addr().String() + "/" }

// Close stops the receiver and closes the log.
func (s *Show) Close() error { return errors.Join(s.server.Close(), s.log.Close()) }

func (s *Show) receive(w http.ResponseWriter, r *http.Request) {
	var event struct{ Type, Summary string }
	if err := json.NewDecoder(r.Body).Decode(&event); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
		return
	}
	select {
	case s.received <- fmt.Sprintf("\n  >>> webhook received: %s\n      %s\n", strings.ToUpper(event.Type), event.Summary):
	default: // the show is over
	}
}

// Run classifies parts and narrates until ctx ends.
func (s *Show) Run(ctx context.Context) error {
	fmt.Fprintf(s.out, "Two logistic regressions, just trained, sort %d parts a second into good and faulty.\n", partsPerTick*ticksPerLine)
	fmt.Fprintf(s.out, "Share of wrong answers in each second:\n\n%6s  %-36s %s\n", "", s.models[0].name, s.models[1].name)
	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	wrong := make([]int, len(s.models))
	for n := 0; ; {
		select {
		case <-ctx.Done():
			return nil
		case text := <-s.received:
			fmt.Fprintln(s.out, text)
			continue
		case <-ticker.C:
		}
		if err := s.classify(s.offset(n%(cycle*ticksPerLine)), wrong); err != nil {
			return err
		}
		if n++; n%ticksPerLine == 0 {
			fmt.Fprintf(s.out, "%5ds  %-36s %s\n", n/ticksPerLine, bar(wrong[0]), bar(wrong[1]))
			clear(wrong)
		}
	}
}

// offset returns how far the thermometer is off at a tick, and narrates the turns.
func (s *Show) offset(n int) float64 {
	switch n {
	case slipAt * ticksPerLine:
		fmt.Fprint(s.out, "\n  --- The main thermometer at the east station starts to read too high. Nobody is told.\n\n")
	case repairAt * ticksPerLine:
		fmt.Fprint(s.out, "\n  --- The thermometer is recalibrated.\n\n")
	}
	if n >= repairAt*ticksPerLine {
		return 0
	}
	return slip * min(max(float64(n)/float64(ticksPerLine)-slipAt, 0), 1)
}

func (s *Show) classify(offset float64, wrong []int) error {
	var lines []byte
	for range partsPerTick {
		station, slipped := stations[s.random.IntN(len(stations))], 0.0
		if station == slippingStation {
			slipped = offset
		}
		p := makePart(s.random, slipped)
		for i, m := range s.models {
			probability := m.probability(p)
			if probability > 0.5 != p.faulty {
				wrong[i]++
			}
			lines = fmt.Appendf(lines, `{"ts":%q,"model":%q,"station":%q,"probability":%.3f,"predicted":%q,"actual":%q}`+"\n",
				time.Now().UTC().Format(time.RFC3339Nano), m.name, station, probability, verdict(probability > 0.5), verdict(p.faulty))
		}
	}
	_, err := s.log.Write(lines)
	return err
}

func bar(wrong int) string {
	percent := 100 * float64(wrong) / float64(partsPerTick*ticksPerLine)
	return fmt.Sprintf("%4.1f%% %s", percent, strings.Repeat("#", min(int(percent/1.5+0.5), 30)))
}
