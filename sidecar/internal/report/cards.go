package report

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

// A card is one series on a page.
type card struct {
	*series.View
	Metric string
	Names  []string
	Chart  *chart
	ID     string // its anchor in a report

	incidents []*alert.Report
}

func (c *card) name() string { return alert.SeriesName(c.Metric, series.LabelMap(c.Names, c.Labels)) }

// chooseCards picks the series to show, and draws only those.
func (d *pageData) chooseCards(incidents []*alert.Report) {
	bySeries := map[string][]*alert.Report{}
	for _, in := range incidents {
		bySeries[in.Series] = append(bySeries[in.Series], in)
	}
	for _, m := range d.Metrics {
		for _, view := range m.Series {
			c := card{View: view, Metric: m.Name, Names: m.Labels}
			d.Total++
			if c.Firing != nil {
				d.Firing++
			}
			if c.Accepted != nil {
				d.Accepted++
			}
			if !d.shows(c.Metric, c.Names, c.Labels) {
				continue
			}
			if len(bySeries) > 0 { // names are slow to make
				c.incidents = bySeries[c.name()]
			}
			d.Cards = append(d.Cards, c)
		}
	}
	slices.SortStableFunc(d.Cards, func(a, b card) int {
		return cmp.Or(trueFirst(a.Firing != nil, b.Firing != nil), trueFirst(a.Accepted != nil, b.Accepted != nil),
			trueFirst(a.incidents != nil, b.incidents != nil), trueFirst(a.Changes > 0, b.Changes > 0))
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
		c.ID = fmt.Sprint("series-", i+1)
		c.Chart = drawChart(d.Pipeline.Chart(c.Metric, c.Labels), c.View, c.incidents)
	}
}

// shows reports whether a series belongs on the page. A filter passes those whose
// name holds each of its words, as in metric label=value.
func (d *pageData) shows(metric string, names, values []string) bool {
	if d.Series != nil {
		return selects(d.Series, metric, names, values)
	}
	if d.Filter == "" {
		return true
	}
	name := metric
	for i, value := range values {
		name += " " + names[i] + "=" + value
	}
	name = strings.ToLower(name)
	words := strings.Fields(strings.ToLower(strings.ReplaceAll(d.Filter, `"`, "")))
	return !slices.ContainsFunc(words, func(word string) bool { return !strings.Contains(name, word) })
}

// selects reports whether a query names a series. As in Prometheus, a label that
// is left out is an empty one. Other parameters are ignored.
func selects(query url.Values, metric string, names, values []string) bool {
	if query.Get("metric") != metric {
		return false
	}
	for i, name := range names {
		given := query[name]
		if name == "metric" {
			given = given[1:] // the first is the metric's name
		}
		if cmp.Or(given...) != values[i] {
			return false
		}
	}
	return true
}

// seriesQuery returns the query that names a series.
func seriesQuery(metric string, names, values []string) string {
	query := "metric=" + url.QueryEscape(metric)
	for i, name := range names {
		query += "&" + url.QueryEscape(name) + "=" + url.QueryEscape(values[i])
	}
	return query
}

// URL returns the address of the series' own page.
func (c card) URL() string { return "./series?" + seriesQuery(c.Metric, c.Names, c.Labels) }

// AcceptURL returns where to post to accept the series' present rate. A form's
// fields would not do, since browsers alter line breaks in them.
func (c card) AcceptURL() string { return "./-/accept?" + seriesQuery(c.Metric, c.Names, c.Labels) }

// Story returns the firing alert's sentence without the series' name.
func (c card) Story() string {
	return "It " + strings.TrimPrefix(c.Firing.Summary, alert.SeriesName(c.Metric, c.Firing.Labels)+" ")
}
