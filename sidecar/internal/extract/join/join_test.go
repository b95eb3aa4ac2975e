package join

import (
	"cmp"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/extract"
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/state"
)

func compile(src string) *expr.Expr {
	e, _ := hclsyntax.ParseExpression([]byte(src), "", hcl.InitialPos)
	compiled, _ := expr.Compile(e, []byte(src), expr.Record, expr.Truth, expr.Each)
	return compiled
}

// A rig joins on a clock of its own. Each observation is noted as id=bit.
type rig struct {
	t     *testing.T
	spec  *Spec
	x     *extract.Extractor
	space state.Space
	now   time.Time
	stamp time.Duration // unless 0, records have this time of their own
	got   []string
	// paused stands for sources that have not caught up, so that nothing is released.
	paused bool
	final  bool
}

func newRig(t *testing.T, change func(*Spec)) *rig {
	side := Side{Key: compile("record.id")}
	r := &rig{t: t, space: state.Memory().Space("j"), now: time.Unix(1_700_000_000, 0), spec: &Spec{
		Sides: [2]Side{side, side}, Within: time.Hour, MaxKeys: 1e6,
		Measure: extract.Measure{Bit: compile("record.v != truth.v"), Labels: extract.Labels{Names: []string{"id"}, Values: []*expr.Expr{compile("record.id")}}},
	}}
	if change != nil {
		change(r.spec)
	}
	return r.restart()
}

func (r *rig) restart() *rig {
	if r.x != nil {
		r.x.Memory.Save()
	}
	var err error
	r.x, err = r.spec.Open(r.space, slog.New(slog.DiscardHandler))
	if err != nil {
		r.t.Fatal(err)
	}
	return r
}

// add takes words such as 1,cat.
func (r *rig) add(side int, rows string) *rig {
	in := extract.Input{Side: side, Time: cmp.Or(int64(r.stamp), r.now.UnixNano()), Timed: r.stamp != 0}
	for row := range strings.FieldsSeq(rows) {
		rec := &record.Record{}
		rec.Reset(&record.Raw{Text: row, Layout: &record.Layout{Format: record.CSV, Header: []string{"id", "v"}, Separator: ','}})
		in.Reset(rec)
		var out extract.Output
		r.x.Extract(&in, &out)
		for _, o := range out.Observations {
			var applied extract.Output
			r.x.Memory.Apply(&extract.Pending{Observation: o, Side: side, Now: r.now.UnixNano()}, &applied)
			r.note(&applied)
		}
	}
	return r.after(0)
}

func (r *rig) records(rows string) *rig { return r.add(0, rows) }
func (r *rig) truths(rows string) *rig  { return r.add(1, rows) }

func (r *rig) after(d time.Duration) *rig {
	r.now = r.now.Add(d)
	for more := !r.paused; more; {
		var out extract.Output
		more = r.x.Memory.Release(extract.Moment{Now: r.now, ReadUpTo: r.now, Final: r.final}, &out)
		r.note(&out)
	}
	return r
}

func (r *rig) note(out *extract.Output) {
	for _, o := range out.Observations {
		word := fmt.Sprint(o.Labels[0], "=", o.Ones)
		if o.Late {
			word += "(late)"
		}
		r.got = append(r.got, word)
	}
	if out.Fault.Reason != "" {
		r.got = append(r.got, cmp.Or(out.Fault.Want, string(out.Fault.Reason)))
	}
}

func (r *rig) want(observed string) *rig {
	r.t.Helper()
	if got := strings.Join(r.got, " "); got != observed {
		r.t.Fatalf("observed %q, want %q", got, observed)
	}
	return r
}

func (r *rig) status(want extract.JoinStatus) *rig {
	r.t.Helper()
	got := *r.x.Status().Join
	got.Holding = ""
	if fmt.Sprintf("%+v", got) != fmt.Sprintf("%+v", want) {
		r.t.Fatalf("the join has status %+v\nwant %+v", got, want)
	}
	return r
}

func TestEitherSideFirstAndInTheRecordsOrder(t *testing.T) {
	newRig(t, nil).truths("3.0,b").records("1,a 2,a 3,a").truths("2,a").want("").
		status(extract.JoinStatus{Waiting: 3, Held: 2, Coverage: 2.0 / 3}).restart().truths("1,b").want("1=1 2=0 3=1")
}

func TestDuplicatesAndCorrections(t *testing.T) {
	r := newRig(t, nil).records("1,a 2,a 2,b").truths("2,b 2,b 2,a 1,a").want("1=0 2=0")
	r.status(extract.JoinStatus{Matched: 2, Duplicates: 2, Corrections: 1, Coverage: 1})
	r.restart().records("1,a").truths("1,b").want("1=0 2=0").status(extract.JoinStatus{Duplicates: 1, Corrections: 1, Coverage: 1})
}

func TestExpiry(t *testing.T) {
	r := newRig(t, nil).truths("9,a 3,b").records("1,a").after(50 * time.Minute).records("2,a 3,a").want("")
	// The truth of 3 is older than Within, but its record is not.
	r.after(20 * time.Minute).want("3=1").truths("2,a 3,b").want("3=1 2=0(late)").after(2 * time.Hour)
	r.status(extract.JoinStatus{Matched: 2, Expired: 1, Duplicates: 1, UnusedTruth: 1, Coverage: math.NaN()})
}

func TestOwnTimesDecideWhereBothSidesHaveThem(t *testing.T) {
	r := newRig(t, nil)
	r.stamp = time.Hour
	r.records("1,a 2,a").stamp = 5 * time.Hour
	r.records("3,a").truths("2,a 3,a").after(time.Minute).want("3=0")
}

func TestSettle(t *testing.T) {
	r := newRig(t, func(s *Spec) { s.Settle = time.Minute }).records("1,a 2,a 3,a").after(10 * time.Minute).truths("2,b")
	r.after(59 * time.Second).want("").after(time.Second).want("2=1").after(10 * time.Minute).truths("1,a 3,a").want("2=1 3=0")
	r.status(extract.JoinStatus{Matched: 2, Expired: 1, LateTruth: 1, Coverage: 1})
}

func TestMaxKeys(t *testing.T) {
	r := newRig(t, func(s *Spec) { s.MaxKeys = 3 }).truths("9,a").after(time.Minute).records("1,a 2,a 3,a 4,a").truths("2,a 3,a 4,a").want("2=0 3=0 4=0")
	r.status(extract.JoinStatus{Matched: 3, Evicted: 1, UnusedTruth: 1, Coverage: 1})
}

func TestMissingFieldIsExplained(t *testing.T) {
	r := newRig(t, func(s *Spec) { s.Bit = compile("truth.idd") }).records("1,a").truths("1,a").after(time.Minute)
	r.want(`there is no field "idd"; did you mean "id"? (fields seen: id, v)`)
}

func TestAnyArrivalOrderAndRestarts(t *testing.T) {
	const n = 3000
	r, random := newRig(t, nil), rand.New(rand.NewPCG(1, 1))
	var want []string
	for next, order := 0, random.Perm(n); next < n || len(order) > 0; {
		switch pick := random.IntN(100); {
		case pick == 0:
			r.restart()
		case pick < 50 && next < n:
			r.records(fmt.Sprint(next, ",0"))
			want = append(want, fmt.Sprint(next, "=", next%2))
			next++
		case len(order) > 0:
			r.truths(fmt.Sprint(order[0], ",", order[0]%2))
			order = order[1:]
		}
	}
	if keys := r.want(strings.Join(want, " ")).after(2 * time.Hour).restart().space.Keys(); len(keys) > 3 {
		t.Errorf("after everything expired, the store holds keys %q, want at most 3", keys)
	}
}

func TestRefsWrapAround(t *testing.T) {
	q := queue{First: math.MaxUint32 - 2}
	for seq := q.First; seq < q.First+6; seq++ {
		if r := refTo(seq); r == 0 || q.seq(r) != seq {
			t.Errorf("sequence number %d became ref %d and came back as %d, want a ref other than 0 and the same number", seq, r, q.seq(r))
		}
	}
}

func TestOneWildTruthExpiresNothing(t *testing.T) {
	r := newRig(t, nil)
	r.stamp = time.Hour
	r.records("1,a 2,a").stamp = 1000 * time.Hour
	r.truths("9,a").stamp = time.Hour
	r.truths("1,b 2,a").want("1=1 2=0")
}

func TestRestartsDelayNeitherSettlingNorTheEndOfTheBacklog(t *testing.T) {
	r := newRig(t, func(s *Spec) { s.Settle = time.Minute })
	r.paused = true
	r.records("1,a 2,a 3,a").truths("2,b").paused = false
	for range 4 {
		if !r.restart().x.Status().Backlog {
			t.Fatal("the backlog is said to be through while a pair of it is held back")
		}
		r.after(20 * time.Second)
	}
	if r.want("2=1").restart().x.Status().Backlog {
		t.Error("the backlog is not through after its last pair, want it to be")
	}
}

func TestForgettingTakesShortSteps(t *testing.T) {
	r := newRig(t, nil)
	for i := range 1000 {
		r.truths(fmt.Sprint(i, ",a"))
	}
	later := r.now.Add(2 * time.Hour)
	if more := r.x.Memory.Release(extract.Moment{Now: later, ReadUpTo: later}, &extract.Output{}); !more || r.x.Status().Join.UnusedTruth != forgetAtOnce {
		t.Errorf("one call forgot %d truths, and more is %v; want %d and true", r.x.Status().Join.UnusedTruth, more, forgetAtOnce)
	}
}

func TestShadowModelSharesATruth(t *testing.T) {
	r := newRig(t, func(s *Spec) { s.Labels.Values[0] = compile("record.v") })
	r.records("1,live 1,shadow 1,live 2,live 2,shadow 3,live").truths("1,live").want("live=0 shadow=1")
	r.truths("3,live").after(time.Minute).restart().truths("2,shadow").want("live=0 shadow=1 live=0 live=1(late) shadow=0(late)")
	r.after(2 * time.Hour).status(extract.JoinStatus{Matched: 2, Coverage: math.NaN()})
}

func TestBlankTruthIsNoTruth(t *testing.T) {
	newRig(t, nil).records("1,a 2,a").truths("2,b 2, 1,").want("").truths("1,a").want("1=0 2=1")

	// Once a blank one has had its turn, a real one counts unless the blank one did.
	r := newRig(t, nil).records("1,a").truths("1,").after(time.Minute)
	r.got = nil
	r.truths("1,b").want("1=1(late)")
	r = newRig(t, func(s *Spec) { s.Bit = compile(`record.v != coalesce(truth.v, "a")`) })
	r.records("1,a").truths("1,").after(time.Minute).truths("1,b").want("1=0")
}

func TestDefaultTruth(t *testing.T) {
	r := newRig(t, func(s *Spec) { s.DefaultTruth = `{"v": "ok"}` })
	r.stamp = time.Hour
	r.records("1,ok 2,ok 3,fraud").truths("2,fraud").after(time.Minute).want("")
	r.stamp = 3 * time.Hour
	r.records("4,ok 5,ok").want("1=0 2=1 3=1").restart().truths("1,fraud").after(61 * time.Minute).want("1=0 2=1 3=1 4=0 5=0")
	r.status(extract.JoinStatus{Defaulted: 2, LateTruth: 1, Coverage: math.NaN()})
}

// A process that was frozen wakes up with its truths unread.
func TestNothingExpiresBeforeTheTruthsAreRead(t *testing.T) {
	for _, defaultTruth := range []string{"", `{"v": "a"}`} {
		r := newRig(t, func(s *Spec) { s.DefaultTruth = defaultTruth }).records("1,a 2,a")
		woken := extract.Moment{Now: r.now.Add(5 * time.Hour), ReadUpTo: r.now}
		for r.x.Memory.Release(woken, &extract.Output{}) {
		}
		r.now = woken.Now
		r.truths("1,b 2,b").want("1=1 2=1")
	}
}

func TestHoldingSaysWhy(t *testing.T) {
	r := newRig(t, nil).records("1,a 2,a").truths("2,a")
	if got := r.x.Status().Join.Holding; !strings.Contains(got, "1 pair waits") || !strings.Contains(got, "set settle") {
		t.Errorf("with a pair behind a record that has no truth, the status says %q; want the count and a remedy", got)
	}
	if got := r.truths("1,a").x.Status().Join.Holding; got != "" {
		t.Errorf("with nothing held, the status says %q; want nothing", got)
	}
}
