package tail

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
)

func labelRig(t *testing.T) *rig { return newRig(t, "labels*").collecting("label") }

// expectNothing checks that no record has come.
func (r *rig) expectNothing() *rig {
	r.t.Helper()
	return r.expect([]string{}...)
}

func TestWholeObjectNeedsNoNewline(t *testing.T) {
	r := labelRig(t).add("labels", `{"label":"cat"}`).expect("cat").restart().add("labels", "\r").look().restart().
		add("labels", "\n"+`{"label":"dog"}`).expect("cat", "dog").after(time.Hour).restart().expect("cat", "dog")
	if strings.Contains(r.logs.String(), "went on") {
		t.Errorf("after a late newline, got a warning, want none:\n%s", &r.logs)
	}
}

func TestLastRowWaitsUntilTheFileIsStill(t *testing.T) {
	labelRig(t).add("labels.csv", "id,label\n7,ca").expectNothing().restart().expectNothing().after(settleTime).expect("ca")
	labelRig(t).add("labels.csv", "id,label\n7,c").look().add("labels.csv", "a").after(settleTime).restart().expectNothing().
		add("labels.csv", "t").after(growingWait).expect("cat").restart().after(time.Hour).expect("cat")
}

func TestWaitingRowIsNotReportedAsRead(t *testing.T) {
	r := labelRig(t).add("labels.csv", "id,label\n7,cat").add("labels.json", export(1, 1))
	written := r.now
	if got := r.after(time.Second).readUpTo(r.now); got.After(written) {
		t.Errorf("while a row waits, got read up to %v, want at most %v", got, written)
	}
	if got := r.after(settleTime).expect("1", "cat").readUpTo(r.now); !got.Equal(r.now) {
		t.Errorf("once the row has counted, got read up to %v, want %v", got, r.now)
	}
}

func TestOldFileDoesNotWait(t *testing.T) {
	r := labelRig(t).add("labels.csv", "id,label\n7,cat")
	r.now = r.now.Add(time.Minute)
	r.expect("cat")
}

func TestRowThatShowsItIsUnfinishedWaits(t *testing.T) {
	const text = "id,label,by\n7,\"a\ncat\",me"
	for cut := 1; cut < strings.LastIndex(text, ","); cut++ {
		labelRig(t).add("labels.csv", text[:cut]).after(idleWait/2).restart().expectNothing().
			add("labels.csv", text[cut:]).after(growingWait).expect("a\ncat")
	}
}

func TestFaultyLastRowsCountOnceTheFileIsIdle(t *testing.T) {
	labelRig(t).add("labels.csv", "id,label,by\n7,cat").after(settleTime).expectNothing().after(idleWait).expect("cat")
	labelRig(t).add("labels.csv", "id,label\n7,\"cat\n8,dog\n").after(settleTime).expectNothing().after(idleWait).expect("", "dog")
}

func TestRowCutByABufferWaitsLonger(t *testing.T) {
	text := "id,label\n" + strings.Repeat("7", bufferSize-len("id,label\n,ca")) + ",ca"
	labelRig(t).add("labels.csv", text).after(idleWait/2).expectNothing().add("labels.csv", "t\n").expect("cat")
	labelRig(t).add("labels.csv", text).after(idleWait).expect("ca")
}

func TestRestOfACountedLineIsLeftOut(t *testing.T) {
	r := labelRig(t).add("labels.csv", "id,label\n7,ca").after(settleTime).expect("ca").restart().
		add("labels.csv", "t,").look().restart().add("labels.csv", "x\n8,do").after(growingWait).expect("ca").
		add("labels.csv", "g\n").expect("ca", "dog")
	if !strings.Contains(r.logs.String(), "went on") {
		t.Errorf("after a counted line grew, got no warning, want one:\n%s", &r.logs)
	}
}

func TestStartAtEndSkipsFinishedFiles(t *testing.T) {
	r := labelRig(t).add("labels-a.json", `{"label":"a"}`).add("labels-b.csv", "id,label\n1,b").add("labels-c.json", export(1, 20_000))
	r.cfg.FromEnd = true
	r.now = r.now.Add(time.Minute)
	r.after(time.Hour).expectNothing().add("labels-b.csv", "\n2,new\n").expect("new")
}

// export returns an indented list of the labels from first to last.
func export(first, last int) string {
	var tasks []string
	for i := first; i <= last; i++ {
		tasks = append(tasks, fmt.Sprintf("  {\n    \"label\": %d,\n    \"data\": {}\n  }", i))
	}
	return "[\n" + strings.Join(tasks, ",\n") + "\n]\n"
}

func (r *rig) wantLabels(first, last int) *rig {
	for i := first; i <= last; i++ {
		r.want = append(r.want, fmt.Sprint(i))
	}
	return r
}

func TestListIsReplacedByALongerExport(t *testing.T) {
	begin := func(t *testing.T) *rig {
		return labelRig(t).add("labels.json", export(1, 50)).wantLabels(1, 50).after(time.Hour).expect()
	}
	rewrite := func(r *rig, text string) *rig {
		r.check(os.WriteFile(r.path("labels.json"), []byte(text), 0o644))
		return r
	}
	longer := export(1, 60)
	for name, replace := range map[string]func(*rig) *rig{
		"renamed": func(r *rig) *rig { return r.add("next", longer).move("next", "labels.json").wantLabels(51, 60) },
		"renamed while down": func(r *rig) *rig {
			return r.restart().add("next", longer).move("next", "labels.json").wantLabels(51, 60)
		},
		"rewritten":            func(r *rig) *rig { return rewrite(r, longer).wantLabels(51, 60) },
		"rewritten while down": func(r *rig) *rig { return rewrite(r.restart(), longer).wantLabels(51, 60) },
		"rewritten slowly": func(r *rig) *rig {
			return rewrite(r, longer[:99]).look().add("labels.json", longer[99:]).wantLabels(1, 60)
		},
		"newest first": func(r *rig) *rig { return rewrite(r, export(0, 50)).wantLabels(0, 50) },
	} {
		t.Run(name, func(t *testing.T) { replace(begin(t)).after(time.Hour).expect().restart().after(time.Hour).expect() })
	}
}
