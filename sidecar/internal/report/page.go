package report

import (
	"embed"
	"errors"
	"fmt"
	"html/template"
	"io"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/common/model"
	"github.com/prometheus/common/version"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/series"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/text"
)

//go:embed *.html page.css
var assets embed.FS

const (
	// perPage keeps the live page quick to draw. A report has no further pages, so it holds more series.
	perPage   = 20
	perReport = 200
	// openIncidents and openChanges are how many are shown unfolded, so that the charts stay in reach.
	openIncidents = 5
	openChanges   = 20
	// A source with more than openFiles has them folded, and listedFiles keeps the page small.
	openFiles   = 3
	listedFiles = 100
)

// ErrNoSeries says that [Page.Series] names no series. Nothing has been written.
var ErrNoSeries = errors.New("there is no such series")

// A Page is the live status page, one series' page, or a scan's report. Each is one file, with no script.
type Page struct {
	Pipeline *pipeline.Pipeline
	Timeline *alert.Timeline
	// Definitions holds, by metric, the settings that say what it counts.
	Definitions map[string][]string

	Live, Lifecycle bool
	// HideExamples leaves out skipped records, and the explanations that may quote them.
	HideExamples bool
	// Series, if set, is a query that names the page's only series.
	Series  url.Values
	Filter  string
	Number  int  // from 1
	Refresh bool // reload every few seconds
}

type pageData struct {
	Page
	*pipeline.Snapshot
	Version              string
	Now                  time.Time
	Total, Firing, Found int
	Accepted             int // series whose baseline is an accepted shift
	Blind                int // metrics
	Pages                int
	Cards                []*card
	Shown                int // series on the cards
	Newcomers            []series.Newcomer
	Warnings             []Warning

	// Incidents are shown at once, and Folded on request. The counts include those that are left out.
	Incidents, Folded          []listedIncident
	Changes                    []*alert.Event // newest first
	IncidentCount, ChangeCount int
	FoldChanges                bool
}

// A listedIncident is an incident with the address of its series, if that has one.
type listedIncident struct {
	*alert.Report
	URL      string
	Examples []string // left out of the status page, which has no room for them
}

// Write renders the page.
func (p Page) Write(w io.Writer) error {
	d := pageData{Page: p, Snapshot: p.Pipeline.Snapshot(), Version: version.Version, Now: time.Now()}
	all := incidents(p.Timeline, d.Snapshot)
	d.countSeries()
	d.chooseCards(all)
	if p.Series != nil && len(d.Cards) == 0 {
		return ErrNoSeries
	}
	d.listIncidents(all)
	d.listChanges()
	for _, m := range d.Metrics {
		if m.Blind != nil {
			d.Blind++
		}
	}
	d.Warnings = Warnings(d.Snapshot)
	if !p.Live {
		d.Warnings = append(d.Warnings, constantRates(d.Snapshot)...)
	}
	newcomers := p.Pipeline.Newcomers()
	d.Newcomers = newcomers[:min(len(newcomers), perPage)]
	t, err := template.New("page.html").Funcs(template.FuncMap{
		"percent": alert.Percent, "size": size, "ago": d.ago, "segment": segmentSentence,
		"confusion": confusionSentence,
		"newcomer":  func(n series.Newcomer) string { return newcomerSentence(d.Snapshot, n) },
		"share":     func(part float64) string { return fmt.Sprintf("%.0f%%", 100*part) },
		"count":     func(n any, noun string) string { return alert.Count(unsigned(n), noun) },
		"number":    func(n any) string { return alert.Thousands(unsigned(n)) },
		"add":       func(a, b int) int { return a + b },
		"isFew":     func(files []source.File) bool { return len(files) <= openFiles },
		"first":     func(files []source.File) []source.File { return files[:min(len(files), listedFiles)] },
	}).ParseFS(assets, "*.html", "page.css")
	if err != nil {
		return err
	}
	return t.Execute(text.Writer(w), &d)
}

// showsEvent reports whether an event's series belongs on the page.
func (d *pageData) showsEvent(e *alert.Event) bool {
	names, values := labelsOf(e)
	return d.showsWithItsPair(e.Metric, names, values)
}

func labelsOf(e *alert.Event) (names, values []string) {
	names = slices.Sorted(maps.Keys(e.Labels))
	for _, name := range names {
		values = append(values, e.Labels[name])
	}
	return names, values
}

// listIncidents picks the incidents to show. On a live page, what still fires is worse than what is over.
func (d *pageData) listIncidents(all []*alert.Report) {
	all = slices.DeleteFunc(all, func(in *alert.Report) bool { return !d.showsEvent(in.Event()) })
	if d.Live {
		slices.SortStableFunc(all, func(a, b *alert.Report) int { return trueFirst(a.Resolved == nil, b.Resolved == nil) })
	}
	d.IncidentCount = len(all) + d.Timeline.DroppedIncidents
	anchors := map[string]string{}
	for _, c := range d.Cards {
		for _, p := range c.Parts {
			anchors[p.name()] = "#" + c.ID
		}
	}
	for i, in := range all[:min(len(all), perReport)] {
		isWatched := date(in, d.Pipeline, d.Snapshot)
		listed := listedIncident{Report: in, URL: anchors[in.Series]}
		if !d.Live || d.Series != nil {
			listed.Examples = in.Event().Examples
		}
		if d.Live && isWatched {
			names, values := labelsOf(in.Event())
			listed.URL = "./series?" + seriesQuery(in.Event().Metric, names, values)
		}
		if i < openIncidents {
			d.Incidents = append(d.Incidents, listed)
		} else {
			d.Folded = append(d.Folded, listed)
		}
	}
}

func (d *pageData) listChanges() {
	for _, e := range slices.Backward(d.Timeline.Changes) {
		if d.showsEvent(e) {
			d.Changes = append(d.Changes, e)
		}
	}
	d.ChangeCount = len(d.Changes)
	if !d.Live {
		d.ChangeCount += d.Timeline.DroppedChanges
	}
	d.FoldChanges = d.ChangeCount > openChanges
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
