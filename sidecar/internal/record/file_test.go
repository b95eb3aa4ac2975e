package record

import (
	"testing"
	"time"
)

func TestFoldersGiveFields(t *testing.T) {
	r := Record{File: NewFile("model=outer/model=a%2Fb/own=folder/region=" + hiveNull + "/share=5%/name=x.json")}
	r.Reset(&Raw{Text: `{"own":"record"}`, Layout: &Layout{Format: JSON}})
	for name, want := range map[string]string{"model": "a/b", "own": "record", "region": "", "share": "5%", "name": ""} {
		if got := r.Get(NewField(name)); got.Text != want || got.OK() != (want != "") {
			t.Errorf("%s: got %+v, want %q", name, got, want)
		}
	}
}

func TestFoldersGiveATime(t *testing.T) {
	for folders, want := range map[string]string{
		"year=2025/month=7/day=08":   "2025-07-08 00:00:00",
		"year=2025/month=07":         "2025-07-01 00:00:00",
		"dt=2025-07-08/hour=09":      "2025-07-08 09:00:00",
		"event_date=20250708":        "2025-07-08 00:00:00",
		"ts=2025-07-08 09%3A30%3A00": "2025-07-08 09:30:00",
		"year=2025/month=2/day=30":   "",
		"model=2025-07-08":           "",
		"month=7/day=8":              "",
	} {
		var got string
		if at := NewFile(folders + "/part-0.csv").Time(nil); at != 0 {
			got = time.Unix(0, at).UTC().Format(time.DateTime)
		}
		if got != want {
			t.Errorf("%s: got %q, want %q", folders, got, want)
		}
	}
}
