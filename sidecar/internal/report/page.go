package report

import (
	"cmp"
	"embed"
	"fmt"
	"html/template"
	"io"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/common/version"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/text"
)

//go:embed page.html page.css
var assets embed.FS

const (
	// perPage keeps the live page quick to draw. A report has no further pages, so it holds more series.
	perPage   = 20
	perReport = 200
	// PageEvents is how many of the latest events a page lists.
	PageEvents = 50
	// listedFiles keeps a source with many files from filling the page.
	listedFiles = 20
)

// A Page is the live status page, or a scan's report. Either is one file, with no script.
type Page struct {
	Pipeline *pipeline.Pipeline
	Events   []*alert.Event // oldest first

	Live, Lifecycle bool
	Filter          string
	Number          int  // from 1
	Refresh         bool // reload every few seconds
}

type pageData struct {
	Page
	*pipeline.Snapshot
	Version              string
	Now                  time.Time
	Total, Firing, Found int
	Pages                int
	Cards                []card
	Newcomers            []series.Newcomer
}

type card struct {
	*series.View
	Metric string
	Names  []string
	Chart  *chart
}

// Write renders the page.
func (p Page) Write(w io.Writer) error {
	d := pageData{Page: p, Snapshot: p.Pipeline.Snapshot(), Version: version.Version, Now: time.Now()}
	d.Events = slices.Clone(p.Events[max(0, len(p.Events)-PageEvents):])
	slices.Reverse(d.Events)
	d.Events = slices.CompactFunc(d.Events, func(older, newer *alert.Event) bool { return repeats(newer, older) })
	d.chooseCards()
	newcomers := p.Pipeline.Newcomers()
	d.Newcomers = newcomers[:min(len(newcomers), perPage)]
	t, err := template.New("page.html").Funcs(template.FuncMap{
		"percent": alert.Percent, "size": size, "ago": d.ago, "newcomer": newcomerSentence,
		"count":  func(n any, noun string) string { return alert.Count(unsigned(n), noun) },
		"number": func(n any) string { return alert.Thousands(unsigned(n)) },
		"add":    func(a, b int) int { return a + b },
		"first":  func(files []source.File) []source.File { return files[:min(len(files), listedFiles)] },
	}).ParseFS(assets, "page.html", "page.css")
	if err != nil {
		return err
	}
	return t.Execute(text.Writer(w), &d)
}

// chooseCards picks the series to show, and draws only those.
func (d *pageData) chooseCards() {
	words := strings.Fields(strings.ToLower(strings.ReplaceAll(d.Filter, `"`, "")))
	for _, m := range d.Metrics {
		for _, view := range m.Series {
			c := card{View: view, Metric: m.Name, Names: m.Labels}
			d.Total++
			if c.Firing != nil {
				d.Firing++
			}
			if c.matches(words) {
				d.Cards = append(d.Cards, c)
			}
		}
	}
	slices.SortStableFunc(d.Cards, func(a, b card) int {
		return cmp.Or(trueFirst(a.Firing != nil, b.Firing != nil), trueFirst(a.Changes > 0, b.Changes > 0))
	})
	limit := perReport
	if d.Live {
		limit = perPage
	}
	d.Found = len(d.Cards)
	d.Pages = max(1, (len(d.Cards)+limit-1)/limit)
	d.Number = min(max(d.Number, 1), d.Pages)
	d.Cards = d.Cards[(d.Number-1)*limit : min(d.Number*limit, d.Found)]
	for i := range d.Cards {
		c := &d.Cards[i]
		c.Chart = drawChart(d.Pipeline.Chart(c.Metric, c.Labels), c.View)
	}
}

// matches reports whether the series' name holds every word, as in metric label=value.
func (c *card) matches(words []string) bool {
	if len(words) == 0 {
		return true
	}
	name := c.Metric
	for i, value := range c.Labels {
		name += " " + c.Names[i] + "=" + value
	}
	name = strings.ToLower(name)
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(name, word) })
}

// Link returns the address of another page with the same filter.
func (d *pageData) Link(number int, refresh bool) string {
	query := url.Values{"page": {strconv.Itoa(number)}}
	if d.Filter != "" {
		query.Set("q", d.Filter)
	}
	if refresh {
		query.Set("refresh", "1")
	}
	return "?" + query.Encode()
}

// Story returns the firing alert's sentence without the series' name.
func (c card) Story() string {
	return "It " + strings.TrimPrefix(c.Firing.Summary, alert.SeriesName(c.Metric, c.Firing.Labels)+" ")
}

// AcceptURL returns where to post to accept the series' present rate. A form's
// fields would not do, since browsers alter line breaks in them.
func (c card) AcceptURL() string {
	query := url.Values{"metric": {c.Metric}}
	for i, name := range c.Names {
		query.Set(name, c.Labels[i])
	}
	return "./-/accept?" + query.Encode()
}

func (d *pageData) ago(t time.Time) string {
	if t.IsZero() {
		return "never"
	}
	since := d.Now.Sub(t).Truncate(time.Second)
	if since > time.Hour {
		since = since.Truncate(time.Minute)
	}
	if since <= 0 {
		return "just now"
	}
	return model.Duration(since).String() + " ago"
}

// unsigned lets the template pass lengths and counters alike.
func unsigned(n any) uint64 {
	if i, ok := n.(int); ok {
		return uint64(i)
	}
	u, _ := n.(uint64)
	return u
}

func size(bytes int64) string {
	value := float64(bytes)
	for _, unit := range []string{"B", "KiB", "MiB"} {
		if value < 1000 { // three digits are printed
			return fmt.Sprintf("%.3g %s", value, unit)
		}
		value /= 1024
	}
	return fmt.Sprintf("%.3g GiB", value)
}
