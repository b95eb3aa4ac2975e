package main_test

import (
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
)

// Whatever holds the word "private" here is something that the config does not name.
// A new way for text to get into an event belongs in this test.
func TestWebhooksGetOnlyWhatTheConfigNames(t *testing.T) {
	t.Parallel()
	var mu sync.Mutex
	sent := map[string]string{} // by format
	replies := map[string]string{
		"/map":          `{"private@example.com":{"ok":1},"private2@example.com":{"ok":0}}`,
		"/metrics":      "up{private 1\n",
		"/api/v1/query": `{"status":"error","error":"private"}`,
	}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		format, isWebhook := strings.CutPrefix(r.URL.Path, "/hook/")
		if !isWebhook {
			fmt.Fprint(w, replies[r.URL.Path])
			return
		}
		format, _, _ = strings.Cut(format, "/")
		body, _ := io.ReadAll(r.Body)
		mu.Lock()
		defer mu.Unlock()
		sent[format] += string(body)
	}))
	defer server.Close()

	const (
		bit      = `extractor "expr" { bit = record.ok }`
		counters = "extractor \"counters\" {\nones = \"errors\"\ntotal = \"requests\"\n}"
	)
	polled := func(path string) string { return fmt.Sprintf("url = %q\ninterval = \"1s\"\n", server.URL+path) }
	cases := []struct{ name, kind, settings, extractor, content string }{
		{"keyed_reply", "http", polled("/map") + "records = \"items\"\nid = record.id", bit, ""},
		{"bad_scrape", "prometheus", polled("/metrics"), counters, ""},
		{"unreadable_file", "file", "", bit, "PK\x03\x04private"},
		{"other_fields", "file", "", bit, `{"private":1}` + "\n"},
		{"bad_value", "file", "", bit, `{"ok":"private"}` + "\n"},
		{"malformed", "file", `format = "json"`, bit, `{"private` + "\n"},
		{"missing_key", "file", "", `extractor "expr" { bit = record.map[record.key] }`, `{"map":{"private2":1},"key":"private"}` + "\n"},
	}
	dir, config := t.TempDir(), fileSource+errorsMetric
	for _, c := range cases {
		if c.kind == "file" {
			c.settings += fmt.Sprintf("\npaths = [\"%s/*\"]", c.name)
			write(t, dir+"/"+c.name+"/private.log", c.content)
		}
		config += fmt.Sprintf("source %q %q {\n%s\n}\nmetric %[2]q {\nsource = %[2]q\n%[4]s\nalert { %s }\n}\n", c.kind, c.name, c.settings, c.extractor, blindSoon)
	}
	formats := []string{"json", "slack", "alertmanager"}
	for _, format := range formats {
		config += fmt.Sprintf("webhook %q {\nformat = %[1]q\nurl = \"%s/hook/%[1]s\"\n}\n", format, server.URL)
	}
	write(t, dir+"/config.hcl", config)
	write(t, dir+"/app.log", "")
	start(t, dir)
	l := newLog(1)
	shift := strings.Join(append(l.next(5000, 0.05), l.next(500, 0.5)...), "")
	appendTo(t, dir+"/app.log", strings.NewReplacer("{", `{"private":"private",`, `"cat"`, `"private cat"`, `"dog"`, `"private dog"`).Replace(shift))

	awaited := []string{"rose from"}
	for _, c := range cases {
		awaited = append(awaited, c.name)
	}
	for _, format := range formats {
		var got string
		for _, words := range awaited {
			eventually(t, fmt.Sprintf("%q in the %s webhook", words, format), func() bool {
				mu.Lock()
				defer mu.Unlock()
				got = sent[format]
				return strings.Contains(got, words)
			})
		}
		if at := strings.Index(got, "private"); at >= 0 {
			t.Errorf("the %s webhook got %q, want nothing from a record, a reply or a file's name", format, got[max(at-150, 0):min(at+50, len(got))])
		}
	}
}
