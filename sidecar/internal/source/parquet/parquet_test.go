package parquet

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	pq "github.com/parquet-go/parquet-go"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/timestamp"
	"github.com/driftcar/driftcar/sidecar/internal/source"
)

func write[T any](t testing.TB, rows []T, options ...pq.WriterOption) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := pq.Write(&file, rows, options...); err != nil {
		t.Fatalf("writing a Parquet file: %v", err)
	}
	return file.Bytes()
}

func open(file []byte, fields ...string) (*Reader, error) {
	var want source.Want
	for _, name := range fields {
		want.Fields = append(want.Fields, record.NewField(strings.Split(name, ".")...))
	}
	return Open(bytes.NewReader(file), int64(len(file)), want)
}

// expect compares the rows from a given one on, as far as one read gives them.
func expect(t *testing.T, r *Reader, from int64, want ...string) {
	t.Helper()
	records, err := r.Read(from, 1<<20)
	var got []string
	var rec record.Record
	for i := range records {
		rec.Reset(&records[i])
		got = append(got, rec.Shown())
	}
	if got, want := strings.Join(got, "\n"), strings.Join(want, "\n"); got != want || err != nil {
		t.Errorf("reading from row %d gave %v and\n%s\nwant\n%s", from, err, got, want)
	}
}

func mustOpen(t *testing.T, file []byte, fields ...string) *Reader {
	t.Helper()
	r, err := open(file, fields...)
	if err != nil {
		t.Fatalf("opening a Parquet file: %v", err)
	}
	return r
}

type box struct {
	Label  *string   `parquet:"label,optional"`
	Scores []float64 `parquet:"scores,list"`
}

type nested struct {
	Boxes  []box         `parquet:"boxes,list"`
	Best   *box          `parquet:"best,optional"`
	Counts map[int32]int `parquet:"counts"`
	Bare   []int         `parquet:"bare"`
}

func nestedRows() []nested {
	return []nested{
		{Boxes: []box{{new("a\"\n"), []float64{0.5, 1}}, {}}, Best: &box{}, Counts: map[int32]int{7: 1}, Bare: []int{1, 2}},
		{},
		{Boxes: []box{{nil, []float64{2}}}},
	}
}

func TestNestedValues(t *testing.T) {
	rows := []string{
		`{"boxes":[{"label":"a\"\u000a","scores":[0.5,1]},{"label":null,"scores":[]}],"best":{"label":null,"scores":[]},"counts":{"7":1},"bare":[1,2]}`,
		`{"boxes":[],"best":null,"counts":{},"bare":[]}`,
		`{"boxes":[{"label":null,"scores":[2]}],"best":null,"counts":{},"bare":[]}`,
	}
	r := mustOpen(t, write(t, nestedRows(), pq.MaxRowsPerRowGroup(2)))
	for _, from := range []int64{1, 0, 2, 3} {
		expect(t, r, from, rows[from:]...)
	}
}

func TestTypes(t *testing.T) {
	type row struct {
		Milli time.Time `parquet:"milli,timestamp(millisecond)"`
		Local int64     `parquet:"local,timestamp(microsecond:local)"`
		Nano  time.Time `parquet:"nano,timestamp(nanosecond)"`
		Day   int32     `parquet:"day,date"`
		Clock int32     `parquet:"clock,time(millisecond)"`
		Price [8]byte   `parquet:"price,decimal(2:18)"`
		Large uint64    `parquet:"large"`
		ID    [16]byte  `parquet:"id,uuid"`
		Blob  []byte    `parquet:"blob"`
		NaN   float64   `parquet:"nan"`
	}
	at := time.Date(2025, 7, 1, 12, 30, 0, 123456789, time.UTC)
	minus150 := [8]byte{255, 255, 255, 255, 255, 255, 255, 106}
	file := write(t, []row{{at, at.UnixMicro(), at, -1, 61_500, minus150, math.MaxUint64, [16]byte{15: 1}, []byte{255}, math.NaN()}})
	expect(t, mustOpen(t, file), 0, `{"milli":"2025-07-01T12:30:00.123Z","local":"2025-07-01 12:30:00.123456","nano":"2025-07-01T12:30:00.123456789Z",`+
		`"day":"1969-12-31","clock":"00:01:01.5","price":-1.50,"large":18446744073709551615,"id":"00000000-0000-0000-0000-000000000001","blob":"/w==","nan":null}`)
}

func TestOnlyNeededColumnsAreRead(t *testing.T) {
	type row struct {
		TS    int `parquet:"ts"`
		Label int `parquet:"Label"`
		Other int `parquet:"other"`
	}
	file := write(t, []row{{1, 2, 3}})
	expect(t, mustOpen(t, file, "label"), 0, `{"ts":1,"Label":2}`)
	expect(t, mustOpen(t, file, "misspelt"), 0, `{"ts":1,"Label":2,"other":3}`)
}

// A table without nested columns is read by another way, which must give the same values and times.
func TestFlatRowsReadLikeJSON(t *testing.T) {
	type row struct {
		TS    time.Time `parquet:"ts,timestamp(microsecond)"`
		Local int64     `parquet:"local,timestamp(millisecond:local)"`
		Class *string   `parquet:"class,optional,dict"`
		Note  string    `parquet:"note"`
		Blob  []byte    `parquet:"blob"`
		Score float64   `parquet:"score"`
		Small *float32  `parquet:"small,optional"`
		Count int64     `parquet:"count"`
		Price [8]byte   `parquet:"price,decimal(2:18)"`
		Right bool      `parquet:"right"`
	}
	random, at := rand.New(rand.NewPCG(1, 2)), time.Date(2025, 7, 1, 12, 30, 0, 0, time.UTC)
	texts := []string{"cat", "", "a\"b\n", "null", "größe", "\xff"}
	numbers := []float64{0, 0.25, -3, 1e-5, 1e-9, 123456789.5, 1e17, math.NaN(), math.Inf(1)}
	rows := make([]row, 3000)
	for i := range rows {
		at = at.Add(time.Duration(random.IntN(1e6)) * time.Microsecond)
		text, number := texts[random.IntN(min(len(texts), 1+i/300))], numbers[random.IntN(len(numbers))]
		rows[i] = row{at, at.UnixMilli(), &text, text, []byte(text), number, new(float32(number)), random.Int64(), [8]byte{7: byte(i)}, i%2 == 0}
		if i%7 == 0 {
			rows[i].Class, rows[i].Small = nil, nil
		}
	}
	file := write(t, rows, pq.MaxRowsPerRowGroup(700), pq.PageBufferSize(512))
	names := strings.Fields("ts local class note blob score small count price right")
	readAll := func(r *Reader, from int64, zone *time.Location) (values []string) {
		var rec record.Record
		clock := timestamp.Reader{Zone: zone}
		for records, err := r.Read(from, 16<<10); len(records) > 0 || err != nil; records, err = r.Read(from, 16<<10) {
			if err != nil {
				t.Fatal(err)
			}
			for i := range records {
				rec.Reset(&records[i])
				values = append(values, fmt.Sprint("line ", rec.Line, " at ", clock.Find(&rec, new(record.Fault))))
				for _, name := range names {
					v := rec.Get(record.NewField(name))
					values = append(values, fmt.Sprint(name, "=", v.String(), " ", v.OK()))
				}
			}
			from += int64(len(records))
		}
		return values
	}
	for from, zone := range map[int64]*time.Location{0: nil, 1234: time.FixedZone("", 3600)} {
		flat := mustOpen(t, file, names...)
		got, want := readAll(flat, from, zone), readAll(mustOpen(t, file), from, zone)
		if !flat.flat || len(got) != len(want) {
			t.Fatalf("from row %d, got %d values (flat: %v), want %d", from, len(got), flat.flat, len(want))
		}
		for i := range want {
			if got[i] != want[i] {
				t.Fatalf("from row %d, got %q, want %q", from, got[i], want[i])
			}
		}
	}
}

func TestCutFileIsIncomplete(t *testing.T) {
	file := write(t, nestedRows())
	for n := range len(file) {
		if _, err := open(file[:n]); !errors.Is(err, ErrIncomplete) {
			t.Fatalf("opening %d of %d bytes gave %v, want %v", n, len(file), err, ErrIncomplete)
		}
	}
}

func TestMemoryDoesNotGrowWithTheRows(t *testing.T) {
	type row struct {
		Text string `parquet:"text,dict,zstd"`
	}
	rows, text := make([]row, 50_000), strings.Repeat("a", 1000)
	for i := range rows {
		rows[i].Text = text
	}
	r := mustOpen(t, write(t, rows))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for row := int64(0); row < int64(len(rows)); {
		records, err := r.Read(row, 64<<10)
		if len(records) == 0 {
			t.Fatalf("reading row %d gave nothing and %v, want %d rows", row, err, len(rows))
		}
		row += int64(len(records))
	}
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; used > 10<<20 {
		t.Errorf("reading 50 MB of rows allocated %d bytes, want at most 10 MiB", used)
	}
}

func TestLongRowSpoilsNoOther(t *testing.T) {
	type row struct{ Parts []string }
	long := strings.Repeat("a", record.MaxLength/2)
	records, err := mustOpen(t, write(t, []row{{[]string{long, long, long}}, {[]string{"b"}}})).Read(0, 2*record.MaxLength)
	if len(records) != 2 || records[0].Reason != record.TooLong || records[1].Text != `{"Parts":["b"]}` {
		t.Errorf("reading a long row and a short one gave %v and %v, want the first rejected and the second whole", records, err)
	}
}

func FuzzFlat(f *testing.F) {
	type row struct {
		Class *string `parquet:"class,optional,dict"`
		Score float64 `parquet:"score"`
	}
	f.Add(write(f, []row{{new("cat"), 0.5}, {}}, pq.Compression(&pq.Snappy)))
	f.Fuzz(func(t *testing.T, file []byte) {
		r, err := open(file, "class", "score")
		if err != nil {
			return
		}
		records, _ := r.Read(0, 4096)
		var rec record.Record
		for i := range records {
			rec.Reset(&records[i])
			if shown := rec.Shown(); rec.Reason == "" && !utf8.ValidString(shown) {
				t.Errorf("row %d is %q, want UTF-8", rec.Line, shown)
			}
		}
	})
}

func FuzzRead(f *testing.F) {
	f.Add(write(f, nestedRows()))
	f.Add(write(f, nestedRows(), pq.DataPageVersion(1), pq.Compression(&pq.Snappy)))
	f.Fuzz(func(t *testing.T, file []byte) {
		r, err := open(file)
		if err != nil {
			return
		}
		records, _ := r.Read(0, 4096)
		for _, raw := range records {
			if raw.Reason == "" && !json.Valid([]byte(raw.Text)) {
				t.Errorf("row %d is %q, want valid JSON", raw.Line, raw.Text)
			}
		}
	})
}
