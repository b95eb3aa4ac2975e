package lines

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// A log shipper that was given no parser sends each line as a string in an object, its envelope.
// The line takes the envelope's place if it has a wanted field that the envelope lacks.
// The envelope's fields can still be read, as a container's wrapper's can.

var (
	// lineFields are where Fluent Bit, Vector and the Collector put the line.
	lineFields = []*record.Field{dockerLog, record.NewField("message"), record.NewField("body")}
	// envelopeTimes are where they put its time.
	envelopeTimes = []*record.Field{dockerTime, record.NewField("timestamp"), record.NewField("date")}
)

// openEnvelope replaces a record by the line that it carries, if it is an envelope.
func (d *Decoder) openEnvelope(raw *record.Raw) {
	if raw.Reason != "" || raw.Wrapper != nil || !mayBeEnvelope(raw.Text) {
		return
	}
	d.envelope.Reset(&record.Raw{Text: raw.Text, Layout: jsonLayout})
	d.lacking = d.lacking[:0]
	for _, f := range d.wanted {
		if !d.envelope.Get(f).OK() {
			d.lacking = append(d.lacking, f)
		}
	}
	if len(d.lacking) == 0 {
		return
	}
	for _, f := range lineFields {
		if slices.ContainsFunc(d.wanted, func(wanted *record.Field) bool { return wanted.Name() == f.Name() }) {
			return // the config reads the envelope itself
		}
		line := strings.TrimSpace(d.envelope.Get(f).Text)
		if layout := d.layoutGivingLacking(line); layout != nil {
			stream, stamp := d.envelope.Get(dockerStream).Text, d.envelope.Get(dockerTime).Text
			d.wrappers = append(d.wrappers, record.Wrapper{Stream: d.store(stream), Time: d.store(stamp), Object: raw.Text})
			raw.Wrapper = &d.wrappers[len(d.wrappers)-1]
			raw.Text, raw.Layout, raw.Time = d.store(line), layout, d.envelopeTime()
			return
		}
	}
}

// mayBeEnvelope is a quick test that spares most records from being parsed.
func mayBeEnvelope(text string) bool {
	return strings.Contains(text, `log":`) || strings.Contains(text, `message":`) || strings.Contains(text, `body":`)
}

// envelopeLayouts lists the layouts that the line in an envelope may have.
func (d *Decoder) envelopeLayouts() (layouts []record.Layout) {
	formats := []record.Format{d.opts.Format}
	if d.opts.Format == record.Auto {
		formats = record.EvidentFormats()
	}
	for _, format := range formats {
		layouts = append(layouts, record.Layout{Format: format, Pattern: d.opts.Pattern, Template: d.opts.Template, Decimal: d.opts.Decimal})
	}
	return layouts
}

// layoutGivingLacking returns a layout in which line has a field that its envelope lacks, or nil.
func (d *Decoder) layoutGivingLacking(line string) *record.Layout {
	if line == "" {
		return nil
	}
	for i := range d.enveloped {
		layout := &d.enveloped[i]
		if layout.Format == record.Logfmt && !record.BeginsWithPair(line) {
			continue // a message may mention a pair in passing
		}
		d.parser.Reset(&record.Raw{Text: line, Layout: layout})
		if d.parser.Err() == nil && slices.ContainsFunc(d.lacking, func(f *record.Field) bool { return d.parser.Get(f).OK() }) {
			return layout
		}
	}
	return nil
}

// envelopeTime returns the envelope's time in Unix nanoseconds, or 0. Shippers write RFC 3339, or seconds.
func (d *Decoder) envelopeTime() int64 {
	for _, f := range envelopeTimes {
		text := d.envelope.Get(f).Text
		if t, err := time.Parse(time.RFC3339Nano, text); err == nil {
			return t.UnixNano()
		}
		if seconds, err := strconv.ParseFloat(text, 64); err == nil && seconds > 0 && seconds < math.MaxUint32 {
			return int64(seconds * float64(time.Second))
		}
	}
	return 0
}
