//go:build unix

package plugin

import (
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/plugins"
	"github.com/driftcar/driftcar/plugins/protocol"
	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

// Started as a plugin, the test binary does what each record says.
func TestMain(m *testing.M) {
	if os.Getenv("DRIFTCAR_PLUGIN") == "" {
		os.Exit(m.Run())
	}
	plugins.Serve(func(config struct{ Labels []string }) (plugins.Extractor, error) {
		return plugins.Extractor{Labels: config.Labels, Extract: obey}, nil
	})
}

func obey(r plugins.Record, out *plugins.Output) error {
	switch word := string(r.Data); word {
	case "crash":
		os.Exit(3)
	case "refuse":
		return errors.New("no thanks")
	case "one", "zero":
		out.Bit(word == "one")
	}
	return nil
}

func open(t *testing.T, configJSON string) (*extract.Extractor, error) {
	t.Helper()
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	program := &Program{Name: "obedient", Command: []string{self}, Timeout: time.Minute, StartTimeout: time.Minute}
	x, err := (&Spec{Program: program, ConfigJSON: configJSON}).Open(state.Space{}, slog.New(slog.DiscardHandler))
	if err == nil {
		t.Cleanup(x.Close)
	}
	return x, err
}

// ask returns, for each record, the word that its result stands for.
func ask(t *testing.T, x *extract.Extractor, words []string) (results []string, err error) {
	t.Helper()
	var batch source.Batch
	layout := &record.Layout{Format: record.CSV, Header: []string{"line"}, Separator: ','}
	for _, word := range words {
		batch.Records = append(batch.Records, record.Raw{Text: word, Layout: layout})
	}
	if err := x.Process.Prepare(t.Context(), &batch); err != nil {
		return nil, err
	}
	for i := range words {
		var out extract.Output
		var rec record.Record
		rec.Reset(&batch.Records[i])
		x.Extract(&extract.Input{Env: expr.Env{Record: &rec}, Index: i}, &out)
		switch {
		case out.Fault.Reason == Fatal:
			results = append(results, "crash")
		case out.Fault.Reason == Refused:
			results = append(results, "refuse")
		case out.Filtered:
			results = append(results, "ignore")
		default:
			results = append(results, []string{"zero", "one"}[out.Observations[0].Ones])
		}
	}
	return results, nil
}

func TestOnlyTheRecordThatCrashesIsLost(t *testing.T) {
	for seed := range 5 {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			random := rand.New(rand.NewPCG(uint64(seed), 1))
			words := make([]string, 2+random.IntN(300))
			for i := range words {
				words[i] = []string{"one", "zero", "ignore", "refuse"}[random.IntN(4)]
			}
			words[random.IntN(len(words))] = "crash"
			x, err := open(t, "{}")
			if err != nil {
				t.Fatal(err)
			}
			if got, err := ask(t, x, words); err != nil || !slices.Equal(got, words) {
				t.Errorf("the results are %v, with the error %v; want %v", got, err, words)
			}
		})
	}
}

func TestNothingIsSkippedWhileEveryRecordCrashes(t *testing.T) {
	x, err := open(t, "{}")
	if err != nil {
		t.Fatal(err)
	}
	got, err := ask(t, x, []string{"crash", "crash"})
	if err == nil || !strings.Contains(err.Error(), "fails on every record") {
		t.Errorf("two records that both crash it gave %v, with the error %v; want them refused as a whole", got, err)
	}
	if problem := x.Status().Plugin.Problem; !strings.Contains(problem, "exit status 3") {
		t.Errorf("its problem is %q, want the exit status", problem)
	}
}

func TestBadLabelsFailTheStart(t *testing.T) {
	for labels, want := range map[string]string{`["job"]`: "Prometheus sets itself", `["a","a"]`: "twice", `["a b"]`: "letters, digits"} {
		if _, err := open(t, `{"Labels":`+labels+`}`); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the labels %s gave the error %v, want one with %q", labels, err, want)
		}
	}
}

func TestRepliesThatBreakTheProtocol(t *testing.T) {
	type reply = protocol.ExtractResponse
	for want, spoil := range map[string]func(*reply){
		"":                 func(*reply) {},
		"for 3 records":    func(r *reply) { r.Records = 3 },
		"differ in length": func(r *reply) { r.Time = []int64{1} },
		"out of order":     func(r *reply) { r.Record = []uint32{1, 0} },
		"out of range":     func(r *reply) { r.Errors = []*protocol.RecordError{{Record: 2}} },
		"have 0 values":    func(r *reply) { r.LabelSets[0].Values = []string{"a"} },
		"more ones":        func(r *reply) { r.Ones[1] = 2 },
		"columns differ":   func(r *reply) { r.Value = []float64{0.5} },
		"with a value":     func(r *reply) { r.Value = []float64{0, 0.5} },
		"no label set":     func(r *reply) { r.LabelSet[1] = 1 },
	} {
		r := &reply{
			Records: 2, Record: []uint32{0, 1}, Ones: []uint64{0, 1}, Total: []uint64{1, 1},
			LabelSet: []uint32{0, 0}, LabelSets: []*protocol.LabelSet{{}},
		}
		spoil(r)
		err := new(extractor).validate(r, 2)
		if (err == nil) != (want == "") || !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("the reply %v gave the error %v, want %q", r, err, want)
		}
	}
}

func TestPluginSeesOnlyWhatMeetsWhere(t *testing.T) {
	const where = `record.line != "crash"`
	parsed, _ := hclsyntax.ParseExpression([]byte(where), "", hcl.InitialPos)
	x, err := open(t, "{}")
	if err != nil {
		t.Fatal(err)
	}
	x.Process.(*extractor).spec.Where, _ = expr.Compile(parsed, []byte(where), expr.Record)
	got, err := ask(t, x, []string{"crash", "one", "crash", "zero", "refuse"})
	if want := []string{"ignore", "one", "ignore", "zero", "refuse"}; err != nil || !slices.Equal(got, want) {
		t.Errorf("the results are %v, with the error %v; want %v", got, err, want)
	}
	if restarts := x.Status().Plugin.Restarts; restarts > 0 {
		t.Errorf("the plugin was restarted %d times, want it never to see the records that crash it", restarts)
	}
}
