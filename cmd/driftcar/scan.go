package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"time"

	"github.com/alecthomas/kingpin/v2"
	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/driftcar/driftcar/sidecar"
)

const scanHelp = `Replay files and report what changed. Nothing is sent or stored.

Examples:

	driftcar scan preds.jsonl --bit 'record.predicted != record.actual' --label model --compare model
	driftcar scan /var/log/nginx/access.log* --bit 'record.status >= 500' --html report.html
	driftcar scan --config.file config.hcl --output json
	driftcar scan --config.file config.hcl --tau 9 --min-shift 0.02`

var errAlerted = errors.New("an alert fired")

func addScan(app *kingpin.Application, actions commands) {
	cmd := app.Command("scan", scanHelp)
	var opts sidecar.ScanOptions
	m := &opts.Metric
	cmd.Arg("file", "Files, or - for standard input. With a config that has several sources, SOURCE=FILE. Default: the config's paths.").StringsVar(&opts.Files)
	cmd.Flag("config.file", "A config that says what to look for, instead of the flags from --bit to --time-zone. Those from --mode to --compare override it, for every metric.").PlaceHolder("FILE").StringVar(&opts.ConfigFile)
	for _, f := range []struct {
		name, placeholder, help string
		value                   *string
	}{
		{"bit", "EXPR", "Expression that is true for the records to count as 1.", &m.Bit},
		{"value", "EXPR", "In place of --bit: a number from 0 to 1, such as a score.", &m.Value},
		{"confidence", "EXPR", "The model's confidence, from 0 to 1. Adds the metric rate_estimated, which needs no labels.", &m.Confidence},
		{"for-each", "EXPR", "A list or map that gives one observation for each element: each.key, each.value.", &m.ForEach},
		{"where", "EXPR", "Expression that is true for the records to look at.", &m.Where},
		{"time", "EXPR", "Expression for a record's time. Default: a well-known field.", &m.Time},
		{"format", "auto", "One of: " + strings.Join(sidecar.Formats(), ", ") + ".", &m.Format},
		{"pattern", "REGEX", "For the regex format: each named group is a field.", &m.Pattern},
		{"log-format", "LAYOUT", "The layout of a line, as log_format gives it in nginx.conf.", &m.LogFormat},
		{"decimal", "MARK", "For CSV: the decimal mark, . or , if values such as 1,234 leave doubt.", &m.Decimal},
		{"date-order", "ORDER", "dmy, mdy or ymd, if dates such as 01/02/26 leave doubt.", &m.DateOrder},
		{"time-zone", "UTC", "Zone of times that name none.", &m.TimeZone},
		{"mode", "adaptive", "adaptive learns bursts, daily cycles and wander; paper is the published rule.", &m.Mode},
		{"tau", "6", "Evidence required. More means fewer false changes, later.", &m.Tau},
		{"epsilon", "0", "Share of the best score that a search may give up.", &m.Epsilon},
		{"direction", "up", "Shifts that alert: up, down or both.", &m.Direction},
		{"min-shift", "0", "Least difference from the baseline that alerts, such as 0.02.", &m.MinShift},
		{"for", "0s", "How long a shift must last, from when it is first seen, before it fires.", &m.For},
		{"accept-after", "24h", "How long a shift lasts before it is the new baseline, or never.", &m.AcceptAfter},
		{"compare", "LABEL", "Label that tells versions apart, so that a new one is held against the one before.", &m.Compare},
	} {
		cmd.Flag(f.name, f.help).PlaceHolder(f.placeholder).StringVar(f.value)
		if f.name == "where" {
			cmd.Flag("label", "One series for each value. May be repeated.").PlaceHolder("NAME=EXPR").StringsVar(&m.Labels)
		}
	}
	cmd.Flag("explain", "A field that an alert may name as where its shift is, or an empty one for none. May be repeated. Default: all.").PlaceHolder("FIELD").StringsVar(&opts.Explain)
	output := cmd.Flag("output", "One of: text, json.").Default("text").Enum("text", "json")
	html := cmd.Flag("html", "Also write a report with charts to this file.").PlaceHolder("FILE").String()
	failOnAlert := cmd.Flag("fail-on-alert", "Exit with 3 if any alert fired.").Bool()

	actions[cmd.FullCommand()] = func(ctx context.Context) error {
		switch {
		case opts.ConfigFile != "" && saysWhatToCount(*m):
			return usagef("give either --config.file, or --bit and the flags that go with it, but not both; only the flags from --mode to --compare, such as --tau, can override a config")
		case opts.ConfigFile == "" && m.Bit+m.Value+m.Confidence == "":
			return usagef("say what to count, as in --bit 'record.status >= 500', or give --config.file")
		case opts.ConfigFile == "" && len(opts.Files) == 0:
			return usagef("name the files to scan, or - for standard input")
		}
		opts.Files, opts.Stdin, opts.Output = withStdin(opts.Files), os.Stdin, os.Stdout
		opts.JSON, opts.Logger = *output == "json", newLogger("info", "logfmt")
		if term.IsTerminal(int(os.Stderr.Fd())) {
			p := &progress{out: os.Stdout}
			defer p.clear()
			opts.Progress, opts.Output = p.start, p
		}
		var page bytes.Buffer
		if *html != "" {
			if err := checkReportPath(*html); err != nil {
				return err
			}
			opts.HTML = &page
		}
		scanPace().apply()
		alerts, err := sidecar.Scan(ctx, opts)
		if err == nil && *html != "" {
			err = os.WriteFile(*html, page.Bytes(), 0o644)
		}
		if err == nil && alerts > 0 && *failOnAlert {
			return errAlerted
		}
		return err
	}
}

// saysWhatToCount reports whether m has more than the settings that may override a config's.
func saysWhatToCount(m sidecar.Metric) bool {
	overrides := sidecar.Metric{
		Mode: m.Mode, Tau: m.Tau, Epsilon: m.Epsilon,
		Direction: m.Direction, MinShift: m.MinShift, For: m.For, AcceptAfter: m.AcceptAfter, Compare: m.Compare,
	}
	return !reflect.DeepEqual(m, overrides)
}

// checkReportPath fails before a long scan instead of after it. It also catches
// "--html app.log", where a log has been taken for the report's name.
func checkReportPath(path string) error {
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return fmt.Errorf("--html: %w; make the folder first", err)
	}
	if info, err := os.Stat(path); err == nil && info.Size() > 0 && !strings.HasPrefix(strings.ToLower(filepath.Ext(path)), ".htm") {
		return usagef("--html would overwrite %s; give a name that ends in .html", path)
	}
	return nil
}

// withStdin restores each lone "-", which kingpin hands over as "".
func withStdin(files []string) []string {
	for i, file := range files {
		if file == "" {
			files[i] = "-"
		}
	}
	return files
}

// A progress shows a bar on standard error, and takes it away for each write to out.
type progress struct {
	out io.Writer
	bar *progressbar.ProgressBar
}

func (p *progress) start(total int64) io.Writer {
	p.bar = progressbar.NewOptions64(total, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionShowBytes(true),
		progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(), progressbar.OptionSetSpinnerChangeInterval(0))
	return lenient{p.bar}
}

// lenient ignores the bar's complaint when a file grows while it is read.
type lenient struct{ io.Writer }

func (l lenient) Write(b []byte) (int, error) {
	_, _ = l.Writer.Write(b)
	return len(b), nil
}

func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear() // a terminal that has gone is no reason to stop
	}
}

func (p *progress) Write(b []byte) (int, error) {
	p.clear()
	return p.out.Write(b)
}
