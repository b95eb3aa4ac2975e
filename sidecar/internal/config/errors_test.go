package config

import (
	"fmt"
	"strings"
	"testing"
)

// wantError wants a config refused, with the place and some words, and with its secret masked.
func wantError(t *testing.T, text, fault, words string) {
	t.Helper()
	_, err := load(t, text)
	switch {
	case err == nil || !strings.Contains(err.Error(), words):
		t.Errorf("loading a config with %s: got error %v, want one that contains %q", fault, err, words)
	case !strings.Contains(err.Error(), "config.hcl line "):
		t.Errorf("loading a config with %s: got error %v, want it to name the file and line", fault, err)
	case strings.Contains(err.Error(), "hunter2"):
		t.Errorf("loading a config with %s: got error %v, want the secret masked", fault, err)
	}
}

// Each case replaces a part of the base config.
func TestErrors(t *testing.T) {
	for _, c := range [][3]string{
		{"# source", `formt = "json"`, `Did you mean "format"?`},
		{"# source", `format = json`, `format = json`},
		{"# source", `format = "xml"`, `Choose from: auto, json`},
		{"# source", `format = "regex"`, `needs a pattern`},
		{"# source", `pattern = "\d+"`, `double each backslash`},
		{"# source", `pattern = "%{IP:x}"`, `not grok`},
		{"# source", `pattern = "(a)"`, `no named group`},
		{"# source", `time_zone = "Mars"`, `Europe/Helsinki`},
		{`["a.log"]`, `"a.log"`, `a list of texts`},
		{`["a.log"]`, `["a["]`, `not a valid pattern`},
		{`"file"`, `"files"`, `Did you mean "file"?`},
		{`"file" `, ``, `Write source "file" "name"`},
		{`"expr"`, `"exp"`, `Did you mean "expr"?`},
		{`record.a != record.b`, `"record.a != record.b"`, `without quotes`},
		{`bit = record.a != record.b`, ``, `needs bit`},
		{`x = `, `instance = `, `Prometheus sets itself`},
		{`x = `, `metric = `, `driftcar sets itself`},
		{`x = `, `"a.b" = `, `letters, digits and underscores`},
		{`x = `, `__x = `, `two underscores`},
		{`x = `, `y = `, `given twice`},
		{"# metric", `detector { epsilon = 1 }`, `less than 1`},
		{"# metric", `detector = { tau = 1 }`, `without the equals sign`},
		{"# metric", `alerts { }`, `Did you mean "alert"?`},
		{"# metric", `alert { notify = ["x"] }`, `no webhook named "x"`},
		{"# metric", `alert { accept_after = "1 day" }`, `not a duration`},
		{"# metric", `alert { for = 5 }`, `not a duration`},
		{"# metric", `alert { for = "-5m" }`, `not a duration`},
		{"# metric", `alert { for = "never" }`, `For no wait`},
		{"# metric", `alert { labels = { x = "1" } }`, `already has a label`},
		{"# metric", "}\nmetric \"m\" {", `already has a metric named "m"`},
		{`"http://example.test/hunter2"`, `env("DRIFTCAR_UNSET")`, `DRIFTCAR_UNSET is not set`},
		{`http://example.test/hunter2`, `example.test/hunter2`, `a whole address`},
		{`hunter2"`, `hunter2" x`, `Missing newline`},
		{"# webhook", `secret = "hunter2"`, `24 to 64 random bytes`},
		{"# webhook", `bearer_token = hunter2`, `Text needs double quotes`},
		{"# webhook", `secrt = "hunter2"`, `Did you mean "secret"?`},
		{"# webhook", `secret = env("DRIFTCAR_UNSET", "hunter2")`, `secret = env("**`},
		{"# webhook", "headers = {\nCookie = [\"hunter2\"]\n}", `a map of texts`},
		{`url = "http://example.test/hunter2"`, `urls = ["http://a", "b/hunter2"]`, `a whole address`},
		{"# webhook", `tls { ca_file = "none.pem" }`, `none.pem`},
		{"# webhook", `urls = ["http://a"]`, `either url or urls`},
		{"# webhook", "format = \"slack\"\nsecret = \"hunter2\"", `Only the json format is signed`},
		{"# webhook", "format = \"alertmanager\"\nevents = \"all\"", `Use a json webhook for changes`},
		{"# webhook", `resend_interval = "1h"`, `at most 10m`},
		{"# webhook", `queue_size = 0`, `at least 1`},
		{"# webhook", `retry_for = "0s"`, `more than zero`},
		{"# webhook", `headers { a = "b" }`, `with an equals sign`},
		{`webhook "w"`, `webhook "w/x"`, `letters, digits, underscores and hyphens`},
		{"# source", "format = \"json\"\npattern = \"(?P<a>.)\"", `only with the regex format`},
		{"# source", `pattern = "(?P<a>"`, `The syntax is RE2's`},
		{"# source", `format = "nginx"`, `needs a log_format`},
		{"# source", "format = \"json\"\nlog_format = \"$status\"", `Remove one of the two`},
		{"# source", `log_format = "status"`, `This layout cannot be used`},
		{"# metric", "alert {}\nalert {}", `Merge them`},
		{"# metric", `detector { max_borders = 1 }`, `0, for no limit, or at least 2`},
		{"# metric", `alert { compare = "version" }`, `add that label first`},
		{"# metric", `alert { labels = { metric = "1" } }`, `driftcar sets itself`},
		{"# metric", `alert { annotations = { "a b" = "1" } }`, `letters, digits and underscores`},
		{"# metric", `explain = [""]`, `give ["*"] for all`},
		{`{ x = record.x, y = record.y }`, `[record.x]`, `It must be a map`},
	} {
		wantError(t, strings.Replace(base, c[0], c[1], 1), c[1], c[2])
	}
}

// settings turns a list of settings with semicolons between them into a block's body.
func settings(list string) string { return "{\n" + strings.ReplaceAll(list, "; ", "\n") + "\n}\n" }

func TestErrorsInOtherBlocks(t *testing.T) {
	const url, address = `url = "http://127.0.0.1/"; `, `listen_address = "127.0.0.1:0"; `
	for _, c := range [][3]string{
		{`source "http" "s"`, `interval = "1s"`, `needs url`},
		{`source "http" "s"`, url + `cursor_param = "after"`, `such as cursor = record.seq`},
		{`source "http" "s"`, url + `probe = true; id = record.id`, `Remove this, or probe`},
		{`source "push" "s"`, `listen_address = "9481"`, `a host and a port`},
		{`source "push" "s"`, `listen_address = ":9481"`, `Set bearer_token`},
		{`source "push" "s"`, address + `bearer_token = " "`, `Give it a value, or remove it`},
		{`source "push" "s"`, address + `body_limit = 2e9`, `Send smaller batches`},
		{`source "push" "s"`, address + `buffer_limit = 10`, `more than body_limit`},
		{`source "push" "s"`, `listen_address = "[::1]:9481"; tls { cert_file = "a" }`, `both cert_file and key_file`},
		{`source "push" "s"`, address + `tls {; cert_file = "a"; key_file = "b"; }`, `Cannot use cert_file and key_file`},
		{`plugin "p"`, `command = []`, `a program and any arguments`},
		{`plugin "p"`, `command = ["p"]; sha256 = "abc"`, `64 hexadecimal digits`},
		{`plugin "join"`, `command = ["p"]`, `Choose another name`},
	} {
		wantError(t, base+c[0]+settings(c[1]), c[0]+" "+c[1], c[2])
	}
}

func TestErrorsInExtractors(t *testing.T) {
	const (
		others = `
source "file" "labels" { paths = ["b.log"] }
source "prometheus" "scraped" { url = "http://127.0.0.1/" }
plugin "p" { command = ["p"] }
`
		join      = `within = "1h"; bit = record.a != truth.a; `
		twoLogs   = join + `truth_source = "labels"; `
		selectors = `ones = "bad"; total = "all"; `
	)
	for _, c := range []struct{ source, kind, settings, want string }{
		{"log", "counters", selectors, `needs a prometheus source`},
		{"scraped", "expr", `bit = record.a`, `only the "counters" extractor reads`},
		{"scraped", "counters", `ones = "rate(bad[5m])"; total = "all"`, `It must select raw counters`},
		{"scraped", "counters", selectors + `by = ["job"]`, `by = { new_name = "job" }`},
		{"log", "counts", `ones = record.a; total = record.b; key = record.c`, `set cumulative = true`},
		{"log", "join", join + `truth_source = "log"; key = record.id`, `give where and truth_where`},
		{"log", "join", `truth_source = "labels"; within = "1h"; key = record.id; bit = record.a`, `It does not read the truth`},
		{"log", "join", twoLogs + `for_each = record.rows; key = each.value`, `Give a truth_key that does not read each`},
		{"log", "join", twoLogs + `for_each = truth.rows; key = each.value; truth_key = truth.id`, `a list in the record`},
		{"log", "join", twoLogs + `for_each = record.rows; key = record.id; truth_key = each.value`, `a list in the truth`},
		{"log", "join", twoLogs + `for_each = truth.rows; key = record.id; truth_key = each.value; where = each.key > 0`, `Choose among them with truth_where`},
		{"log", "join", twoLogs + `for_each = record.rows; key = record.id; truth_where = each.key > 0`, `Choose among the elements with where`},
		{"log", "p", `k = record.k`, `cannot read records`},
		{"log", "p", `limit {}; limit {}`, `For several, use a list`},
	} {
		metric := fmt.Sprintf("metric \"n\" {\nsource = %q\nextractor %q %s}\n", c.source, c.kind, settings(c.settings))
		wantError(t, base+others+metric, c.kind+" "+c.settings, c.want)
	}
}

func TestAllErrorsAreReportedAtOnceInTheFilesOrder(t *testing.T) {
	faults := strings.NewReplacer("# source", `formt = "json"`, "# metric", `max_series = 0`, "# webhook", `queue_size = "many"`)
	_, err := load(t, faults.Replace(base))
	rest := fmt.Sprint(err)
	for _, want := range []string{`Did you mean "format"?`, "at least 1", "a whole number"} {
		var found bool
		if _, rest, found = strings.Cut(rest, want); !found {
			t.Fatalf("three faults gave %v\nwant %q after the errors before it", err, want)
		}
	}
}

func TestErrorsOfValuesAndConfidences(t *testing.T) {
	const config = `
source "file" "log" { paths = ["a.log"] }
source "file" "labels" { paths = ["b.log"] }
metric "m" {
  source = "log"
  extractor "join" {
    truth_source = "labels"
    key          = record.id
    within       = "1h"
    confidence   = record.sure
    bit          = record.a != truth.b
  }
}
`
	for _, c := range [][3]string{
		{"bit ", "value = truth.b\nbit ", "Remove one of the two"},
		{"bit          = record.a != truth.b", "value = record.a", "does not read the truth"},
		{"record.sure", "truth.sure", "truth"},
		{"record.sure", "each.value\nfor_each = truth.list", "before their truths come"},
		{"bit ", "labels = { class = truth.b }\nbit ", "before their truths come"},
		{`metric "m" {`, "metric \"m_estimated\" {\nsource = \"log\"\nextractor \"expr\" { bit = record.a }\n}\nmetric \"m\" {", "another has that name"},
	} {
		wantError(t, strings.Replace(config, c[0], c[1], 1), c[1], c[2])
	}
}
