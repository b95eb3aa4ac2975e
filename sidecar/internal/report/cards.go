package report

import (
	"cmp"
	"fmt"
	"net/url"
	"slices"
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/pipeline"
	"github.com/driftcar/driftcar/sidecar/internal/series"
)

// A card is one series on a page, or an estimate together with its labelled series.
type card struct {
	Parts []*part // an estimate comes first
	Chart *chart
	ID    string // its anchor in a report

	// These say whether any part is so.
	Firing, Accepted         bool
	hasIncidents, hasChanged bool
}

// A part is one series on a card.
type part struct {
	*series.View
	Metric string
	Names  []string
	// IsLabelled says that it shares the card with its estimate.
	IsLabelled bool

	incidents []*alert.Report
}

func (p *part) name() string { return alert.SeriesName(p.Metric, series.LabelMap(p.Names, p.Labels)) }

// Title returns the part that the card is named after: the labelled one, if there are two.
func (c *card) Title() *part { return c.Parts[len(c.Parts)-1] }

// IsPair reports whether the card has an estimate and its labelled series.
func (c *card) IsPair() bool { return len(c.Parts) == 2 }

// allCards returns a card for each series, except that an estimate joins that of its labelled series.
func allCards(s *pipeline.Snapshot) (cards []*card) {
	bySeries := map[*series.View]*card{}
	for _, m := range s.Metrics { // an estimate follows its labelled metric
		labelled := s.Metric(m.Labelled)
		for _, view := range m.Series {
			p := &part{View: view, Metric: m.Name, Names: m.Labels}
			if c := bySeries[labelled.Find(view.Labels)]; c != nil {
				c.Parts[0].IsLabelled = true
				c.Parts = []*part{p, c.Parts[0]}
				continue
			}
			bySeries[view] = &card{Parts: []*part{p}}
			cards = append(cards, bySeries[view])
		}
	}
	return cards
}

// noteState finds each part's incidents, and sums up how the parts stand.
func (c *card) noteState(incidents map[string][]*alert.Report) {
	for _, p := range c.Parts {
		if len(incidents) > 0 { // names are slow to make
			p.incidents = incidents[p.name()]
		}
		c.Firing = c.Firing || p.Firing != nil
		c.Accepted = c.Accepted || p.Accepted != nil
		c.hasIncidents = c.hasIncidents || p.incidents != nil
		c.hasChanged = c.hasChanged || p.Changes > 0
	}
}

func (c *card) draw(p *pipeline.Pipeline) {
	var plots []plot
	for _, part := range c.Parts {
		plots = append(plots, plot{p.Chart(part.Metric, part.Labels), part.View, part.incidents})
	}
	if c.IsPair() {
		c.Chart = drawChart(plots[0], plots[1])
	} else {
		c.Chart = drawChart(plots[0], plot{})
	}
}

// countSeries counts all series, shown or not.
func (d *pageData) countSeries() {
	for _, m := range d.Metrics {
		for _, view := range m.Series {
			d.Total++
			if view.Firing != nil {
				d.Firing++
			}
			if view.Accepted != nil {
				d.Accepted++
			}
		}
	}
}

// chooseCards picks the cards to show, and draws only those.
func (d *pageData) chooseCards(incidents []*alert.Report) {
	bySeries := map[string][]*alert.Report{}
	for _, in := range incidents {
		bySeries[in.Series] = append(bySeries[in.Series], in)
	}
	for _, c := range allCards(d.Snapshot) {
		if d.showsWithItsPair(c.Title().Metric, c.Title().Names, c.Title().Labels) {
			c.noteState(bySeries)
			d.Cards = append(d.Cards, c)
			d.Found += len(c.Parts)
		}
	}
	slices.SortStableFunc(d.Cards, func(a, b *card) int {
		return cmp.Or(trueFirst(a.Firing, b.Firing), trueFirst(a.Accepted, b.Accepted),
			trueFirst(a.hasIncidents, b.hasIncidents), trueFirst(a.hasChanged, b.hasChanged))
	})
	limit := perReport
	if d.Live {
		limit = perPage
	}
	d.Pages = max(1, (len(d.Cards)+limit-1)/limit)
	d.Number = min(max(d.Number, 1), d.Pages)
	d.Cards = d.Cards[(d.Number-1)*limit : min(d.Number*limit, len(d.Cards))]
	for i, c := range d.Cards {
		c.ID = fmt.Sprint("series-", i+1)
		c.draw(d.Pipeline)
		d.Shown += len(c.Parts)
	}
}

// showsWithItsPair reports whether a series belongs on the page, or else its estimate or its labelled series does.
func (d *pageData) showsWithItsPair(metric string, names, values []string) bool {
	for i := range d.Metrics {
		m := &d.Metrics[i]
		if m.Labelled == "" {
			continue
		}
		if metric == m.Name || metric == m.Labelled {
			return d.shows(m.Name, names, values) || d.shows(m.Labelled, names, values)
		}
	}
	return d.shows(metric, names, values)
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
func (p *part) URL() string { return "./series?" + seriesQuery(p.Metric, p.Names, p.Labels) }

// AcceptURL returns where to post to accept the series' present rate. A form's
// fields would not do, since browsers alter line breaks in them.
func (p *part) AcceptURL() string { return "./-/accept?" + seriesQuery(p.Metric, p.Names, p.Labels) }

// Story returns the firing alert's sentence without the series' name.
func (p *part) Story() string {
	subject := "It"
	switch {
	case p.Estimate != nil:
		subject = "The rate" // the sentence goes on to say that it is estimated
	case p.IsLabelled:
		subject = "The labelled rate"
	}
	return subject + strings.TrimPrefix(p.Firing.Summary, p.name())
}

// Ongoing returns the incident of the firing alert, or nil.
func (p *part) Ongoing() *alert.Report {
	if i := slices.IndexFunc(p.incidents, func(in *alert.Report) bool { return in.Resolved == nil }); i >= 0 {
		return p.incidents[i]
	}
	return nil
}
