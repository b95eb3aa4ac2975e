package lines

import (
	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
	"github.com/driftcar/driftcar/sidecar/internal/source/otlp"
)

// State is what is known about a file so far. Decode only ever appends to what
// it points to, so a copy is a snapshot.
type State struct {
	Encoding  string    `json:"encoding,omitempty"`
	BareCR    bool      `json:"bare_cr,omitempty"` // lines end in CR alone
	Line      int64     `json:"line,omitempty"`    // lines read; negative if unknown
	Skipping  bool      `json:"skipping,omitempty"`
	Fragments Fragments `json:"fragments,omitzero"`
	// Unended says that the latest line has counted without its newline.
	Unended bool `json:"unended,omitempty"`
	// Overruns is how often more of such a line has come, and was left out.
	Overruns int `json:"overruns,omitempty"`

	// Document says that the records are JSON values, wherever the lines end.
	Document bool             `json:"document,omitempty"`
	InList   bool             `json:"in_list,omitempty"`
	Nesting  jsonscan.Nesting `json:"nesting,omitzero"` // within a value that is too long
	// Batch is the place within a line of OpenTelemetry's logs.
	Batch otlp.Cursor `json:"batch,omitzero"`

	Asked  record.Format  `json:"asked,omitempty"` // the format setting that led to Layout
	Layout *record.Layout `json:"layout,omitempty"`
	Hits   int            `json:"hits,omitempty"`  // wanted fields that Layout gave
	Tried  int            `json:"tried,omitempty"` // lines examined to choose it
	Header string         `json:"header,omitempty"`
	// StraysLeft counts down from straysToOverrule, if Layout was chosen for a loose access line.
	StraysLeft int `json:"strays_left,omitempty"`
	// Previous is the line before, while there is no layout.
	Previous string `json:"previous,omitempty"`
	// Numbered says that the CSV row before began with a digit.
	Numbered bool `json:"numbered,omitempty"`
	// NumberRows says that some CSV row had a cell that begins with a digit, and WordRows that some row had none.
	NumberRows bool   `json:"number_rows,omitempty"`
	WordRows   bool   `json:"word_rows,omitempty"`
	Row        []byte `json:"row,omitempty"` // a CSV row that ends inside quotes
	// Backslashes says that a CSV file writes a quote within a cell as \", as Spark does.
	Backslashes bool `json:"backslashes,omitempty"`
}

// Format returns the format chosen for the file so far.
func (st *State) Format() record.Format {
	if st.Layout == nil {
		return record.Auto
	}
	return st.Layout.Format
}

func (st *State) encoding() encoding {
	enc := encodings[st.Encoding]
	if st.BareCR {
		enc.newline = "\r"
	}
	return enc
}

// SkipTo prepares st for reading on from the end of a file whose start it has
// already seen. tail holds the file's last bytes, from an offset divisible by
// four. It returns how many of them precede the unfinished last line.
func (st *State) SkipTo(tail []byte) int {
	st.Line, st.Skipping, st.Fragments, st.Row = unknownLine, false, Fragments{}, nil
	st.Unended, st.Batch = false, otlp.Cursor{}
	enc, used := st.encoding(), 0
	for end, next := enc.lineEnd(tail); end >= 0; end, next = enc.lineEnd(tail[used:]) {
		used += next
	}
	return used
}
