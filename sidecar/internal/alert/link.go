package alert

import (
	"net/url"
	"strings"
)

// Linked returns the event with a link to its page under base, which is the
// address of the status page. If base is empty, there is no link.
func (e *Event) Linked(base string) *Event {
	if base == "" {
		return e
	}
	linked := *e
	linked.Link = strings.TrimRight(base, "/") + "/"
	if e.Kind == Blind { // it is about no one series
		return &linked
	}
	query := url.Values{"metric": {e.Metric}}
	for name, value := range e.Labels {
		query.Add(name, value)
	}
	linked.Link += "series?" + query.Encode()
	return &linked
}
