package segment

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// A log may be rotated while it is scanned. What then stands at a record's place must not be taken for it.
func TestARecordThatLeftItsFileIsNotListed(t *testing.T) {
	const text = `{"device":"a"}` + "\n" + `{"device":"b"}` + "\n"
	for name, c := range map[string]struct{ later, want string }{
		"unchanged": {text, "device=b"},
		"rewritten": {strings.Replace(text, "b", "c", 1), ""},
		"truncated": {"", ""},
	} {
		path := filepath.Join(t.TempDir(), "app.log")
		if err := os.WriteFile(path, []byte(c.later), 0o600); err != nil {
			t.Fatal(err)
		}
		cfg := Config{Names: []string{All}, Inputs: NewInputs()}
		var rec record.Record
		rec.Reset(&record.Raw{Text: strings.Fields(text)[1], Layout: &record.Layout{Format: record.JSON}})
		e := entry{Fields: NewReader(cfg).Append(nil, &rec, &Batch{Path: path, Verbatim: record.Extent{Text: text}})}

		l, got := newLister(cfg.Inputs), ""
		if l.list(&e) {
			for field, value := range pairs(string(e.Fields)) {
				got += field + "=" + value
			}
		}
		l.close()
		if got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
