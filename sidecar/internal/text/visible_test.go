package text

import "testing"

func TestVisible(t *testing.T) {
	for in, want := range map[string]string{
		"a\x1b[2J\r\x7f\u009b":         `a\x1b[2J\r\x7f\u009b`,
		"\u202e\u2066\u200b\u2028":     `\u202e\u2066\u200b\u2028`,
		"\u3164\ufeff\U000e0041":       `\u3164\ufeff\U000e0041`,
		"bad\x9b":                      "bad\ufffd",
		"größe 猫 שלום\t\u26a0\ufe0f\n": "größe 猫 שלום\t\u26a0\ufe0f\n",
	} {
		if got := Visible(in); got != want {
			t.Errorf("Visible(%q) = %q, want %q", in, got, want)
		}
	}
}
