package record

import "github.com/driftcar/driftcar/sidecar/internal/record/value"

// Format names the syntax of a record. The names are stored, so they never change.
type Format string

// The formats. A record left at Auto is one whose format was not recognised.
const (
	Auto    Format = "auto"
	JSON    Format = "json"
	Logfmt  Format = "logfmt"
	CSV     Format = "csv"
	Access  Format = "access"
	Envoy   Format = "envoy"
	HAProxy Format = "haproxy"
	ALB     Format = "alb"
	Nginx   Format = "nginx"
	Regex   Format = "regex"
	Plain   Format = "text"
)

// A syntax is how the records of one format are read.
type syntax struct {
	format Format
	parse  func(*Record) error
	get    func(*Record, *Field) value.Value
	// evident says that one line is enough to recognise the format.
	evident bool
}

// syntaxes lists every format. Of two that fit a line equally well, the earlier is taken.
func syntaxes(yield func(syntax) bool) {
	for _, s := range [...]syntax{
		{Auto, (*Record).parseUnknown, (*Record).getNamed, false},
		{JSON, (*Record).parseJSON, (*Record).getJSON, true},
		{Access, (*Record).parseAccess, (*Record).getAccess, true},
		{Envoy, (*Record).parseEnvoy, (*Record).getVariable, true},
		{HAProxy, (*Record).parseHAProxy, (*Record).getVariable, true},
		{ALB, (*Record).parseALB, (*Record).getVariable, true},
		{Logfmt, (*Record).parseLogfmt, (*Record).getPair, true},
		{CSV, (*Record).parseCSV, (*Record).getColumn, false},
		{Nginx, (*Record).parseNginx, (*Record).getVariable, false},
		{Regex, (*Record).parseRegex, (*Record).getNamed, false},
		{Plain, func(*Record) error { return nil }, (*Record).getNamed, false},
	} {
		if !yield(s) {
			return
		}
	}
}

// syntaxOf returns the syntax of a format, or that of Auto for a name it does not know.
func syntaxOf(format Format) syntax {
	if format == Table {
		return tableSyntax()
	}
	for s := range syntaxes {
		if s.format == format {
			return s
		}
	}
	return syntaxOf(Auto)
}

// FormatNames returns the choices of the format setting, with the default first.
func FormatNames() (names []string) {
	for s := range syntaxes {
		names = append(names, string(s.format))
	}
	return names
}

// EvidentFormats returns the formats that one line is enough to recognise, in the order of preference.
func EvidentFormats() (formats []Format) {
	for s := range syntaxes {
		if s.evident {
			formats = append(formats, s.format)
		}
	}
	return formats
}

func (r *Record) parseUnknown() error {
	r.readPrefix()
	return syntaxError("it is not JSON, logfmt, CSV with a header, or an access log; " +
		"for free text use record.line, or the regex format, and for nginx's own layout set log_format")
}

func (r *Record) getNamed(f *Field) value.Value  { return r.getFlat(value.FindName(r.names, f.name)) }
func (r *Record) getColumn(f *Field) value.Value { return r.getCell(r.indexOf(f)) }
