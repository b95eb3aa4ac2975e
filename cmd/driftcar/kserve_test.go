package main_test

import (
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"testing"
)

// kserveConfigs returns the manual's configs, on loopback ports of driftcar's choice.
func kserveConfigs(t *testing.T) (classes, binary, scores string) {
	page := regexp.MustCompile(`":948\d"`).ReplaceAllString(read(t, repo+"/docs/kserve.md"), `"127.0.0.1:0"`)
	configs := regexp.MustCompile("(?s)```hcl\n(.*?)```").FindAllStringSubmatch(page, -1)
	edit := regexp.MustCompile("(?s)```\n( +bit .*?)```").FindStringSubmatch(page)
	if len(configs) != 2 || edit == nil {
		t.Fatalf("the page has %d configs and the edit %q, want two and an edit of bit", len(configs), edit)
	}
	return configs[0][1], regexp.MustCompile(` +bit .*\n`).ReplaceAllLiteralString(configs[0][1], edit[1]), configs[1][1]
}

// A kserveLogger posts what KServe's agent does: CloudEvents in binary mode, with no token, and
// with an id that the caller never sees.
type kserveLogger struct {
	t     *testing.T
	url   string
	calls int
}

// log posts a request and its response. Both bear the content type of the request.
func (l *kserveLogger) log(id, contentType, output string) {
	l.t.Helper()
	l.calls++
	for _, e := range []struct{ kind, body string }{
		{"request", fmt.Sprintf(`{"id":%q,"inputs":[{"name":"input-0","shape":[3,1],"datatype":"FP32","data":[6.8,2.8,4.8]}]}`, id)},
		{"response", fmt.Sprintf(`{"model_name":"iris","model_version":null,"id":%q,"parameters":null,"outputs":[{"name":"output-0","parameters":null,%s}]}`, id, output)},
	} {
		status := postRecords(http.DefaultClient, l.url, e.body, "Content-Type: "+contentType, "Ce-Specversion: 1.0",
			fmt.Sprintf("Ce-Id: 0009174a-24a8-4603-b098-%012d", l.calls), "Ce-Type: org.kubeflow.serving.inference."+e.kind,
			"Ce-Source: http://localhost:9081/", "Ce-Time: 2025-03-01T12:00:00.123456789Z", "Ce-Inferenceservicename: iris",
			"Ce-Namespace: default", "Ce-Component: predictor", "Ce-Endpoint: ", "Ce-Metadata: {}")
		if status != http.StatusOK {
			l.t.Fatalf("the %s of %s got %d, want 200", e.kind, id, status)
		}
	}
}

func startForKServe(t *testing.T, config string) (*process, *kserveLogger) {
	dir := t.TempDir()
	write(t, dir+"/config.hcl", config)
	write(t, dir+"/token", "secret\n")
	p := start(t, dir)
	return p, &kserveLogger{t: t, url: "http://" + p.await(`source_name=responses address=(\S+)`)}
}

const (
	classTensor = `"shape":[3],"datatype":"INT64","data":[0,2,1]`
	scoreTensor = `"shape":[3,4],"datatype":"FP32","data":[0.5,0.2,0.2,0.1, 0.1,0.1,0.75,0.05, 0.0,0.75,0.25,0.0]`
)

func TestKServeRecipesCountEachRow(t *testing.T) {
	t.Parallel()
	classes, binary, scores := kserveConfigs(t)
	for _, c := range []struct {
		name, config, output string
		predicted            [3]string
		estimated            bool // each output's chances of an error add up to 1
	}{
		{"class ids", classes, classTensor, [3]string{"0", "2", "1"}, false},
		{"class ids in a column", classes, `"shape":[3,1],"datatype":"INT64","data":[0,2,1]`, [3]string{"0", "2", "1"}, false},
		{"class names", classes, `"shape":[3],"datatype":"BYTES","data":["a","c","b"]`, [3]string{`"a"`, `"c"`, `"b"`}, false},
		{"one probability", binary, `"shape":[3],"datatype":"FP32","data":[0.25,0.5,0.75]`, [3]string{"0", "1", "1"}, true},
		{"scores", scores, scoreTensor, [3]string{"0", "2", "1"}, true},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			p, logger := startForKServe(t, c.config)
			logger.log("right", "application/json", c.output)
			logger.log("wrong", "application/x-www-form-urlencoded", c.output) // curl's default
			if c.estimated {
				if ones := p.awaitCount("errors_estimated", 6); ones != 2 {
					t.Errorf("before any label the estimate is %d errors in 6, want 2", ones)
				}
			}
			var labels strings.Builder
			for row, predicted := range c.predicted {
				fmt.Fprintf(&labels, `{"request": "right", "row": %d, "actual": %s}`+"\n", row, predicted)
				fmt.Fprintf(&labels, `{"request": "wrong", "row": %d, "actual": %s}`+"\n", row, c.predicted[max(row, 1)])
			}
			url := "http://" + p.await(`source_name=labels address=(\S+)`)
			if status := postRecords(http.DefaultClient, url, labels.String(), "Authorization: Bearer secret"); status != http.StatusOK {
				t.Fatalf("the labels got %d, want 200", status)
			}
			if ones := p.awaitCount("errors", 6); ones != 1 || p.metric("driftcar_observations_total", `metric="errors"`, `service="iris"`) != 6 {
				t.Errorf("one wrong row gave the series %+v, want 1 error in 6 with service=iris", p.series())
			}
			if skipped := p.metric("driftcar_records_skipped_total"); skipped != 0 {
				t.Errorf("%v records were skipped, want none", skipped)
			}
		})
	}
}

func TestTheWrongKServeRecipeCountsNothing(t *testing.T) {
	t.Parallel()
	classes, _, scores := kserveConfigs(t)
	for _, c := range []struct{ config, output, warning string }{
		{classes, scoreTensor, "where"},
		{scores, classTensor, "no field .*shape"},
	} {
		p, logger := startForKServe(t, c.config)
		for i := range 10 {
			logger.log(fmt.Sprint("r", i), "application/json", c.output)
		}
		p.await("level=WARN.*" + c.warning)
		if waiting := p.metric("driftcar_join_waiting_records"); waiting != 0 {
			t.Errorf("under the other recipe, %s left %v rows waiting for labels, want none", c.output, waiting)
		}
	}
}
