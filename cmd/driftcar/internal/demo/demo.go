// Package demo is the service that driftcar demo watches, and the receiver that
// it alerts. It knows nothing of the sidecar: it only writes logs.
package demo

import (
	"context"
	_ "embed" // for Config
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

// Config is the sidecar's config. It goes in the folder that [New] is given.
//
//go:embed config.hcl
var Config []byte

const (
	tick         = 20 * time.Millisecond
	partsPerTick = 8
	ticksPerLine = int(time.Second / tick)
	// The story, in seconds. It repeats.
	stickAt, repairAt, cycle = 6, 20, 60
	// labelDelay, in seconds, stands for the days that real labels take.
	labelDelay = 3
	// Parts pass one of several stations, and only this one's thermometer sticks.
	stickingStation = "east"
)

var stations = [...]string{"north", "east", "south", "west"}

// A Show is one run of the demo.
type Show struct {
	log, labels *os.File
	out         io.Writer
	listener    net.Listener
	server      *http.Server
	received    chan string

	random      *rand.Rand
	models      []*model
	predictions int
	unsent      [][]byte // the labels of each recent tick, oldest first
}

// New trains the models, creates their logs under dir, and starts a webhook receiver.
func New(dir string, out io.Writer) (*Show, error) {
	s := &Show{out: out, received: make(chan string, 16), random: rand.New(rand.NewPCG(1, 2))}
	// The config compares models, so they start out equally good, or the worse one would fire at once.
	s.models = []*model{{name: "main-thermometer", uses: []int{0, 1, 2}}, {name: "spare-thermometer", uses: []int{1, 2, 3}}}
	training := make([]part, 5000)
	for i := range training {
		training[i] = makePart(s.random)
	}
	for _, m := range s.models {
		m.train(training)
	}
	err := s.createLogs(filepath.Join(dir, "logs"))
	if err != nil {
		return nil, err
	}
	if s.listener, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
		return nil, errors.Join(err, s.closeLogs())
	}
	s.server = &http.Server{Handler: http.HandlerFunc(s.receive), ReadHeaderTimeout: time.Second}
	go func() { _ = s.server.Serve(s.listener) }() // until Close
	return s, nil
}

func (s *Show) createLogs(dir string) (err error) {
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	if s.log, err = os.Create(filepath.Join(dir, "predictions.jsonl")); err != nil {
		return err
	}
	if s.labels, err = os.Create(filepath.Join(dir, "labels.jsonl")); err != nil {
		return errors.Join(err, s.log.Close())
	}
	return nil
}

func (s *Show) closeLogs() error { return errors.Join(s.log.Close(), s.labels.Close()) }

// LogPath returns where the predictions are logged.
func (s *Show) LogPath() string { return s.log.Name() }

// WebhookURL returns the receiver's address.
func (s *Show) WebhookURL() string { return "http://" + s.listener.Addr().String() + "/" }

// Close stops the receiver and closes the logs.
func (s *Show) Close() error { return errors.Join(s.server.Close(), s.closeLogs()) }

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
	fmt.Fprintf(s.out, "Each answer is logged with its confidence. Its label comes %d seconds later.\n", labelDelay)
	fmt.Fprintf(s.out, "Share of wrong answers in each second, which driftcar does not know yet:\n\n%6s  %-36s %s\n", "", s.models[0].name, s.models[1].name)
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
		inCycle := n % (cycle * ticksPerLine)
		s.narrate(inCycle)
		isStuck := stickAt*ticksPerLine <= inCycle && inCycle < repairAt*ticksPerLine
		if err := errors.Join(s.classify(isStuck, wrong), s.sendLabels()); err != nil {
			return err
		}
		if n++; n%ticksPerLine == 0 {
			fmt.Fprintf(s.out, "%5ds  %-36s %s\n", n/ticksPerLine, bar(wrong[0]), bar(wrong[1]))
			clear(wrong)
		}
	}
}

// narrate tells of the story's turn at a tick, if it has one.
func (s *Show) narrate(n int) {
	switch n {
	case stickAt * ticksPerLine:
		fmt.Fprint(s.out, "\n  --- The main thermometer at the east station sticks, so its model has to guess. Nobody is told.\n\n")
	case (stickAt + labelDelay) * ticksPerLine:
		fmt.Fprint(s.out, "\n  --- Only now do the first labels for those parts come in.\n\n")
	case repairAt * ticksPerLine:
		fmt.Fprint(s.out, "\n  --- The thermometer is repaired.\n\n")
	}
}

// classify logs a tick's predictions, and keeps their labels for later.
func (s *Show) classify(isStuck bool, wrong []int) error {
	var lines, labels []byte
	for range partsPerTick {
		station, p := stations[s.random.IntN(len(stations))], makePart(s.random)
		if isStuck && station == stickingStation {
			p.stickThermometer()
		}
		for i, m := range s.models {
			probability := m.probability(p)
			if probability > 0.5 != p.faulty {
				wrong[i]++
			}
			s.predictions++
			lines = fmt.Appendf(lines, `{"ts":%q,"id":%d,"model":%q,"station":%q,"probability":%.3f,"predicted":%q}`+"\n",
				time.Now().UTC().Format(time.RFC3339Nano), s.predictions, m.name, station, probability, verdict(probability > 0.5))
			labels = fmt.Appendf(labels, `{"id":%d,"actual":%q}`+"\n", s.predictions, verdict(p.faulty))
		}
	}
	s.unsent = append(s.unsent, labels)
	_, err := s.log.Write(lines)
	return err
}

// sendLabels logs the labels that are due.
func (s *Show) sendLabels() error {
	if len(s.unsent) <= labelDelay*ticksPerLine {
		return nil
	}
	_, err := s.labels.Write(s.unsent[0])
	s.unsent = s.unsent[1:]
	return err
}

func bar(wrong int) string {
	percent := 100 * float64(wrong) / float64(partsPerTick*ticksPerLine)
	return fmt.Sprintf("%4.1f%% %s", percent, strings.Repeat("#", min(int(percent/1.5+0.5), 30)))
}
