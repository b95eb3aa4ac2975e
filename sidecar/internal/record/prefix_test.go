package record

import (
	"strings"
	"testing"
)

const (
	sampleAccess  = `192.0.2.1 - - [31/Jan/2026:09:30:00 +0000] "GET /a HTTP/1.1" 503 12 "-" "probe/1"`
	sampleEnvoy   = `[2026-01-31T09:30:00.000Z] "GET /a HTTP/1.1" 503 UF 0 12 3 - "192.0.2.1" "probe/1" "id" "svc" "192.0.2.9:80"`
	sampleIstio   = `[2026-01-31T09:30:00.000Z] "GET /a HTTP/1.1" 503 UF via_upstream - "-" 0 12 3 2 "-" "probe/1" "id" "svc" "192.0.2.9:80" inbound|80|| - -`
	sampleHAProxy = `192.0.2.1:1 [31/Jan/2026:09:30:00.000] fe~ be/s1 0/0/-1/-1/+2 503 +12 - - SC-- 1/1/0/0/0 0/0 {a b|c} {d} "GET /a HTTP/1.1"`
	sampleELB     = `2026-01-31T09:30:00.000000Z app/x/1 192.0.2.1:1 - -1 -1 -1 503 - 10 12 "GET /a HTTP/1.1" "probe/1" - -`
)

// fieldsOf reads a line, and returns the values of some fields joined by bars, or else "refused".
func fieldsOf(layout Layout, line string, names ...string) string {
	var r Record
	r.Reset(&Raw{Text: line, Layout: &layout})
	if r.Err() != nil {
		return "refused"
	}
	var values []string
	for _, name := range names {
		values = append(values, strings.Clone(r.Get(NewField(strings.Split(name, ".")...)).Text))
	}
	return strings.Join(values, "|")
}

func carrierMarks() []string {
	return []string{
		"", "web-1  | ", "web_1 | 2026-01-31T09:30:00.000000000Z ", "[pod/web-1/app] ", "2026-01-31T09:30:00.000000000Z ",
		"Jan 31 09:30:00 box app[7]: ", "<134>Jan  1 09:30:00 box app: ", "2026-01-31T09:30:00+0000 box app[7]: ",
	}
}

func TestEachFormatBehindEachCarrier(t *testing.T) {
	for line, format := range map[string]Format{
		`{"status":503,"path":"/a"}`: JSON, `{'status': 503, 'path': '/a'}`: JSON, `status=503, path="/a", n=1`: Logfmt,
		`INFO:root:GET /{id} {"status": 503, "path": "/a"} []`:         JSON,
		`2026-01-31 09:30:00,000 INFO "bad" status status=503 path=/a`: Logfmt,
		`2026-01-31 09:30:00 INFO ` + sampleAccess:                     Access,
		sampleAccess: Access, sampleEnvoy: Envoy, sampleIstio: Envoy, sampleHAProxy: HAProxy, sampleELB: ALB, "h2 " + sampleELB: ALB,
	} {
		for _, mark := range carrierMarks() {
			for _, other := range EvidentFormats() {
				got := fieldsOf(Layout{Format: other}, mark+line, "status", "path")
				if (got == "503|/a") != (other == format) {
					t.Errorf("reading %q as %s gave %q, want 503|/a as %s alone", mark+line, other, got, format)
				}
			}
			if format == Access {
				if got := fieldsOf(Layout{Format: Access}, mark+line, "remote_addr", "user"); got != "192.0.2.1|-" {
					t.Errorf("reading %q gave the client %q, want 192.0.2.1|-", mark+line, got)
				}
			}
		}
	}
}

func TestTracebackIsNoRecord(t *testing.T) {
	for _, line := range []string{
		"ValueError: status=1", `KeyError: {"status": 1}`, "requests.exceptions.Timeout: {'status': 1}", "    reply(status=500)",
		`    body = {"status": 500}`, "Caused by: x.Y: status=1", "panic: status=1", "\tat x.Y status=1",
	} {
		for _, mark := range carrierMarks() {
			for _, layout := range []Layout{{Format: Logfmt}, {Format: JSON, AnyPrefix: true}} {
				if got := fieldsOf(layout, mark+line, "status"); got != "refused" {
					t.Errorf("reading %q as %s gave %q, want it refused", mark+line, layout.Format, got)
				}
			}
		}
	}
}

func TestLineFields(t *testing.T) {
	for _, c := range []struct {
		format             Format
		line, fields, want string
	}{
		{JSON, `web-1 | 2026-01-31 09:30:00 - app - ERROR - {"a":1}`, "origin level", "web-1|ERROR"},
		{JSON, `INFO {"level":"own"}`, "level", "own"},
		{JSON, `the reply was {"a":1}`, "a", "refused"},
		{JSON, `INFO {"a":{"a":1}, "b`, "a", "refused"},
		{JSON, `{'a': "it's", 'b': 'x\'"\n\xe9', 'c': (1,), 'd': {0: None, 1: 2e-05}}`, "a b c.0 d.1", "it's|x'\"\né|1|2e-05"},
		{JSON, `{'a': np.float32(0.5), 'b': array([1, 2], dtype=int8), 'c': <A at 0x1>, 'd': UUID('x')}`, "a b.1 c d", "0.5|2|<A at 0x1>|UUID('x')"},
		{JSON, `{'a': 'cut`, "a", "refused"},
		{Logfmt, `a=1,2 b=x, c=y,`, "a b c", "1,2|x|y,"},
		{Logfmt, `a=1,b="x y",c=2;d=3`, "a b c d", "1|x y|2|3"},
		{Logfmt, `a=x,y=z b=2`, "a b", "x,y=z|2"},
		{Logfmt, `a=/s?q=1,b=2`, "a", "/s?q=1,b=2"},
		{Logfmt, `a='sea lion' b='it\'s' c='tis d='' e='YQ=='`, "a b c d e", "sea lion|it's|'tis||YQ=="},
		{Logfmt, `INFO P(a=1, b=R(c='x', d=y), e=[0.1, 0.9], f=g(1)) in 3 ms`, "a c d e.1 f", "1|x|y|0.9|g(1)"},
		{Logfmt, `INFO [a=1 b=2] {c=3, d=4}, <P e=5>`, "a b c d e", "1|2|3|4|5"},
		{Logfmt, `a=:) b[0]=up{job=x} c=(x`, "a b[0] c", ":)|up{job=x}|(x"},
		{JSON, `{"a": -Infinity, "b": "to: Infinity"}`, "a b", "-inf|to: Infinity"},
		{JSON, "2026-01-31T09:30:00.000Z\twarn\ta.go:1\tserved\t{\"a\":1}", "level", "warn"},
		{JSON, `2026-01-31 09:30:00 no error {"a":1}`, "level", ""},
		{HAProxy, strings.TrimSuffix(sampleHAProxy, ` HTTP/1.1"`), "status path", "503|/a"},
		{HAProxy, strings.TrimSuffix(sampleHAProxy, `} "GET /a HTTP/1.1"`), "status", "503"},
		{Access, sampleAccess + ` "rt=9" rt=0.5 up="a b"`, "rt up status user_agent", "0.5|a b|503|probe/1"},
		{Access, `::1 - - [31/Jan/2026:09:30:00 +0000]  "GET /a"  200 12 rt=1`, "status bytes rt", "200|12|1"},
		{Access, `::1 - Jo Doe [31/Jan/2026:09:30:00 +0000] "GET /a" 200 404 120`, "status user", "200|Jo Doe"},
		{Access, `::1 - - [31/Jan/2026:09:30:00 +0000] "GET /a" 120 200 12`, "status", "refused"},
	} {
		if got := fieldsOf(Layout{Format: c.format}, c.line, strings.Fields(c.fields)...); got != c.want {
			t.Errorf("reading %s of %q gave %q, want %q", c.fields, c.line, got, c.want)
		}
	}
}

func TestAnyLineWithRequestAndStatus(t *testing.T) {
	for line, want := range map[string]string{
		`INFO:     192.0.2.7:40000 - "POST /a HTTP/1.1" 503 Service Unavailable`:                    "503|/a|192.0.2.7|",
		`2026-01-31T09:30:00,120 [INFO ] W-9000 ACCESS_LOG - /192.0.2.7:1 "PUT /a HTTP/1.1" 503 12`: "503|/a|192.0.2.7|2026-01-31T09:30:00,120",
		`[31/Jan/2026 09:30:00] "GET /a HTTP/1.1" 503 12`:                                           "503|/a||31/Jan/2026 09:30:00",
		`INFO "the answer" 503`:        "refused",
		`ValueError: "GET /a" 503 bad`: "refused",
	} {
		if got := fieldsOf(Layout{Format: Access, AnyPrefix: true}, line, "status", "path", "remote_addr", "time"); got != want {
			t.Errorf("reading %q gave %q, want %q", line, got, want)
		}
	}
}

func TestWordsAfterBareValueAreDoubted(t *testing.T) {
	for line, want := range map[string]bool{
		`a=sea lion, b=1`: true, `b=1 a=sea lion`: true, `a=12 ms`: false, `a='sea' lion`: false, `a=sea b=sea lion`: false, `a=sea (cached)`: false,
	} {
		r := parse(Layout{Format: Logfmt}, line)
		r.Get(NewField("a"))
		if got := r.TakeDoubt() != ""; got != want {
			t.Errorf("reading a of %q: got doubt %t, want %t", line, got, want)
		}
	}
}

func TestLogFormat(t *testing.T) {
	const line = `31/Jan/2026:09:30:00 +0000 "GET /\"a HTTP/1.1" 502, 200 : 404 200 0.5s`
	for _, text := range []string{
		`$time_local "$request" $upstream_status $status ${request_time}s`,
		"log_format timed escape=default '$time_local \"$request\" '\n  '$upstream_status $status ${request_time}s';",
		"# it's ours\nlog_format timed $time_local # the 'local' one\n ' \"$request\" $upstream_status $status ' ${request_time}s; # \"end\"",
	} {
		template, err := ParseLogFormat(text)
		if err != nil {
			t.Fatalf("parsing %q: %v", text, err)
		}
		layout := Layout{Format: Nginx, Template: template}
		const want = `31/Jan/2026:09:30:00 +0000|/\"a|502, 200 : 404|200|0.5`
		for _, mark := range carrierMarks() {
			if got := fieldsOf(layout, mark+line, "time", "path", "upstream_status", "status", "request_time"); got != want {
				t.Errorf("reading %q by %q gave %q, want %q", mark+line, text, got, want)
			}
		}
		if got := fieldsOf(layout, sampleAccess, "status"); got != "refused" {
			t.Errorf("reading another layout's line by %q gave %q, want it refused", text, got)
		}
	}
	for _, text := range []string{"combined", "$a$b"} {
		if _, err := ParseLogFormat(text); err == nil {
			t.Errorf("parsing %q succeeded, want an error", text)
		}
	}
}

// checkNamesHaveValues fails if a record that parses lists a field that it cannot give.
func checkNamesHaveValues(t *testing.T, layout Layout, line string) {
	t.Helper()
	var r Record
	r.Reset(&Raw{Text: line, Layout: &layout})
	if when := r.PrefixTime(); !strings.Contains(line, when) {
		t.Errorf("the prefix time of %q is %q, want a part of the line", line, when)
	}
	r.Get(NewField("level"))
	if names := r.Names(); r.Err() == nil && layout.Format != JSON && len(names) != len(r.values) {
		t.Errorf("reading %q as %s gave %d names for %d values", line, layout.Format, len(names), len(r.values))
	}
}

func FuzzPrefixedLine(f *testing.F) {
	for _, mark := range carrierMarks() {
		for _, line := range []string{sampleAccess + " a=1", sampleEnvoy, sampleHAProxy, sampleELB, "[INFO] 1/2/26 09:30:00 CET {'a': 1}", "INFO a=1, b=2"} {
			f.Add(mark + line)
		}
	}
	f.Fuzz(func(t *testing.T, line string) {
		for _, format := range EvidentFormats() {
			checkNamesHaveValues(t, Layout{Format: format, AnyPrefix: true}, line)
		}
	})
}

func FuzzLogFormat(f *testing.F) {
	f.Add(`$a - $b [$time_local] "$request" $status $upstream_addr`, sampleAccess)
	f.Add(`log_format x '$a ' "${b}";`, "1 2")
	f.Fuzz(func(t *testing.T, text, line string) {
		if template, err := ParseLogFormat(text); err == nil {
			checkNamesHaveValues(t, Layout{Format: Nginx, Template: template}, line)
		}
	})
}
