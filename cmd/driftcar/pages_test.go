package main_test

import (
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
