package main_test

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"go.yaml.in/yaml/v2"
)

// completed adds the blocks that a snippet in the docs leaves out.
func completed(snippet string) string {
	if !strings.Contains(snippet, `source "`) {
		snippet += `source "file" "app" { paths = ["app.log"] }` + "\n"
	}
	if !strings.Contains(snippet, `metric "`) {
		name := regexp.MustCompile(`source "\w+" "(\w+)"`).FindStringSubmatch(snippet)[1]
		snippet += strings.Replace(errorsMetric, `"log"`, `"`+name+`"`, 1)
	}
	return snippet
}

func TestEveryConfigPassesCheck(t *testing.T) {
	t.Parallel()
	dir, checked := topk(t), 0
	write(t, dir+"/token", "token")
	check(t, os.Symlink("topk", dir+"/judge")) // any plugin can stand in for the manual's grader
	hookURL := "http://" + deadServer(t)
	env := []string{"env", "PYTHON=" + python(t), "HOSTNAME=h", "ONCALL_URL=" + hookURL, "SLACK_URL=" + hookURL, "SIGNING_SECRET=whsec_" + strings.Repeat("QUJD", 8)}
	valid := func(path string) {
		checked++
		output(t, ".", append(env, "driftcar", "check", "--config.file", path)...)
	}
	check(t, filepath.WalkDir(repo, func(path string, d fs.DirEntry, err error) error {
		switch {
		case err != nil:
		case d.IsDir() && (d.Name() == ".git" || d.Name() == "testdata" || d.Name() == "dist"):
			return fs.SkipDir
		case strings.HasSuffix(path, "topk/config.hcl"):
			valid(dir + "/config.hcl")
		case filepath.Ext(path) == ".hcl":
			valid(path)
		case filepath.Ext(path) == ".md":
			for _, m := range regexp.MustCompile("(?s)```hcl\n(.*?)```").FindAllStringSubmatch(read(t, path), -1) {
				valid(write(t, dir+"/"+d.Name()+".hcl", completed(m[1])))
			}
		case d.Name() == "kubernetes.yaml":
			var configMap struct{ Data map[string]string }
			err = yaml.Unmarshal([]byte(read(t, path)), &configMap)
			valid(write(t, dir+"/kubernetes.hcl", configMap.Data["config.hcl"]))
		}
		return err
	}))
	if checked < 15 {
		t.Error("found only", checked)
	}
}

func TestExamplesOnTheirSamples(t *testing.T) {
	t.Parallel()
	for _, c := range [][4]string{
		{"nginx", "sample.log", "http_5xx", "3 1"}, {"nginx", "sample.log", "http_5xx_by_section", "3 1"},
		{"zeek", "sample.log", "ssl_share", "3 1"}, {"late-labels", "", "classifier_errors", "3 1"},
	} {
		_, sum := scan(t, repo+"/examples/"+c[0], append(strings.Fields(c[1]), "--config.file=config.hcl")...)
		if fmt.Sprint(totals(sum.Series, c[2])) != c[3] || sum.Skipped > 0 {
			t.Errorf("%s: %+v", c[0], sum)
		}
	}
}

// Each deployment's own flags must start driftcar, once its paths are moved.
func TestDeploymentFlags(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"kubernetes.yaml", "driftcar.service", "Dockerfile"} {
		dir, _ := setup(t)
		text := read(t, repo+"/examples/deploy/"+name)
		moved := strings.NewReplacer("=/etc/driftcar", "="+dir, "=/", "="+dir+"/", "=:9479", "=127.0.0.1:0", "$(POD_NAME)", "pod", "$(POD_NAMESPACE)", "space").Replace(text)
		flags := regexp.MustCompile(`--(config|storage|web)\.[^\s"]+`).FindAllString(moved, -1)
		if len(flags) == 2 {
			flags = append(flags, "--web.listen-address=127.0.0.1:0")
		}
		p := spawn(t, dir, append([]string{"driftcar", "run"}, flags...)...).ready()
		p.stop()
	}
}

func TestPrometheusRules(t *testing.T) {
	t.Parallel()
	output(t, repo+"/examples/prometheus", need(t, "promtool"), "test", "rules", "rules_test.yml", "rules_daily_test.yml")
}

func TestDashboardRulesAndDocsMatchTheMetrics(t *testing.T) {
	t.Parallel()
	const estimated = `metric "doubts" {
  source = "log"
  extractor "expr" { confidence = record.model == "m1" ? 0.9 : 0.8 }
}
`
	dir, hook := joinDir(t), newReceiver(t)
	write(t, dir+"/config.hcl", read(t, dir+"/config.hcl")+pluginConfig(t, "trivial", "")+errorsMetric+estimated+webhookBlock(hook.URL)+
		fmt.Sprintf(`source "http" "polled" { url = "http://%s" }`, deadServer(t)))
	p, l := start(t, dir), newLog(1)
	prometheus := startPrometheus(t, fmt.Sprintf("scrape_configs: [{job_name: d, scrape_interval: 250ms, static_configs: [{targets: [%q]}]}]", p.url[7:]))
	fire(t, dir, l)
	appendTo(t, dir+"/predictions.jsonl", read(t, repo+"/examples/late-labels/predictions.jsonl"))
	write(t, dir+"/labels.csv", read(t, repo+"/examples/late-labels/labels.csv"))
	prometheus.awaitQuery(`count(count by (metric) (count_over_time(driftcar_ones_total[1m]) > 1))`, 4)
	if truths := p.metric("driftcar_source_truth_only"); truths != 1 || p.metric("driftcar_source_truth_only", `source="labels"`) != 1 {
		t.Errorf("%v sources are said to give only truths, want just the labels", truths)
	}

	type dashboard struct {
		Panels      []struct{ Targets []struct{ Expr string } }
		Annotations struct{ List []struct{ Expr string } }
	}
	board := decode[dashboard](t, read(t, repo+"/examples/grafana/dashboard.json"))
	panels := board.Panels
	prometheus.awaitQuery("count("+strings.ReplaceAll(board.Annotations.List[0].Expr, "$metric", "errors")+")", 1)
	for _, panel := range panels {
		for _, target := range panel.Targets {
			if query := strings.NewReplacer("$metric", ".+", "$__rate_interval", "1m").Replace(target.Expr); len(prometheus.query(query)) == 0 {
				t.Error("no data for", query)
			}
		}
	}
	metrics, manual := p.get("/metrics"), read(t, repo+"/docs/reference/metrics.md")
	if promtoolAccepts(t, metrics); len(panels) < 5 {
		t.Error(len(panels), "panels")
	}
	name := regexp.MustCompile(`driftcar_\w+`)
	rules := strings.ReplaceAll(read(t, repo+"/examples/prometheus/rules.yml"), "source:driftcar_", "") // Prometheus records these
	for _, used := range name.FindAllString(rules+manual, -1) {
		if !strings.Contains(metrics, "# TYPE "+used+" ") {
			t.Error(used, "is not exported")
		}
	}
	for _, exported := range regexp.MustCompile(`# TYPE (driftcar_\w+)`).FindAllStringSubmatch(metrics, -1) {
		if !strings.Contains(manual, exported[1]) {
			t.Error(exported[1], "is not in the manual")
		}
	}
}

func TestBenchmarkAgreesWithMtail(t *testing.T) {
	t.Parallel()
	need(t, "mtail")
	if out := output(t, repo, "go", "run", "./examples/benchmark", "-lines=2000", "-only=speed"); !strings.Contains(out, "| access |") {
		t.Error(out)
	}
}
