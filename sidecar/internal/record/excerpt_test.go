package record

import "testing"

func TestExcerptDescribesBinaryData(t *testing.T) {
	for text, want := range map[string]string{"PAR1\x15\x00\x15é\x07": "(10 bytes of binary data)", "a\tb\x07": "a\tb\x07"} {
		if got := Excerpt(text, 100); got != want {
			t.Errorf("excerpt of %q: got %q, want %q", text, got, want)
		}
	}
}
