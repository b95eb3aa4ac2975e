package main_test

import (
	"fmt"
	"html"
	"net/http"
	"regexp"
	"strings"
	"testing"
)

func TestASeriesHasAPageOfItsOwn(t *testing.T) {
	t.Parallel()
	p := manySeries(t, 3)
	link := regexp.MustCompile(`href="\.(/series\?[^"]+)"`).FindStringSubmatch(p.get("/"))
	if link == nil {
		t.Fatal("the status page has no relative link to a series")
	}
	page := p.get(html.UnescapeString(link[1]))
	if !strings.Contains(page, "m00002") || strings.Contains(page, "m00001") || !strings.Contains(page, `<path class="incident"`) {
		t.Errorf("%s should show only the firing series, with its incident shaded:\n%s", link[1], page)
	}
	for _, path := range []string{"/series", "/series?metric=errors&model=other"} {
		resp, err := http.Get(p.url + path)
		check(t, err)
		resp.Body.Close()
		if resp.StatusCode != http.StatusNotFound {
			t.Errorf("%s gave %s, want 404", path, resp.Status)
		}
	}
}

func TestSkippedRecordsCanBeKeptOffThePage(t *testing.T) {
	t.Parallel()
	for flag, want := range map[string]bool{"--web.hide-examples": false, "--no-web.hide-examples": true} {
		dir, _ := setup(t)
		write(t, dir+"/app.log", evenly(40, 20)+"{hunter2\n"+evenly(40, 20))
		p := start(t, dir, flag)
		p.awaitCount("errors", 80)
		page := p.get("/")
		if got := strings.Contains(page, "hunter2"); got != want || !strings.Contains(page, "1 skipped by errors") {
			t.Errorf("with %s the page quotes the record: %v; want %v, and its count either way:\n%s", flag, got, want, page)
		}
	}
}

func TestPagesLeadWithIncidentsAndFoldManyFiles(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir+"/config.hcl", `source "file" "log" { paths = ["*.log"] }`+"\n"+errorsMetric)
	l := newLog(1)
	for day := range 30 {
		appendTo(t, fmt.Sprintf("%s/%02d.log", dir, day), l.next(10, 0.05)...)
	}
	fire(t, dir, l)
	output(t, dir, "driftcar", "scan", "--config.file=config.hcl", "--html=report.html")
	p := start(t, dir)
	p.awaitCount("errors", 5600)
	folded := regexp.MustCompile(`(?s)<details><summary>31 files</summary>.*?</details>`)
	for name, page := range map[string]string{"the report": read(t, dir+"/report.html"), "the status page": p.get("/")} {
		if !regexp.MustCompile(`<main>\s*<section aria-labelledby="incidents">`).MatchString(page) {
			t.Errorf("%s does not begin with its incident:\n%s", name, page)
		}
		if listed := strings.Count(folded.FindString(page), ".log<"); listed != 31 || strings.Count(page, "07.log") != 1 {
			t.Errorf("%s has %d files in a folded list, want all 31 there and nowhere else:\n%s", name, listed, page)
		}
	}
}
