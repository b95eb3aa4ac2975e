package jsonscan

import (
	"encoding/json"
	"slices"
	"testing"
	"unicode/utf8"
)

// parts lists the key and the text of every value below parent.
func parts(o *Outline, parent int) (all []string) {
	for _, child := range o.Children(parent) {
		if o.IsObject(parent) {
			all = append(all, o.Key(child))
		}
		all = append(all, o.Text(child))
		all = append(all, parts(o, child)...)
	}
	return all
}

// A text must have the same parts whether it is scanned, or matched against the one before.
func FuzzOutlineForgetsTheTextBefore(f *testing.F) {
	f.Add(`{"a":1,"b":{"c":[],"d":[2,"x"]},"e":{}}`, `{"a":"longer","b":{"c":[],"d":[-2.5,null]},"e":{}}`)
	f.Add(` [1, [true]] `, ` ["\"", [""]] `)
	f.Add(`{"a key that is longer than one gap":1}`, `{"a key that is longer than one gap":"cut`)
	f.Add(`1`, `"text"`)
	f.Fuzz(func(t *testing.T, first, second string) {
		var used, fresh Outline
		_ = used.Read(first)
		err, wantErr := used.Read(second), fresh.Read(second)
		if (err == nil) != (wantErr == nil) {
			t.Fatalf("reading %q after %q: got error %v, want %v", second, first, err, wantErr)
		}
		if err != nil {
			return
		}
		got, want := append(parts(&used, Root), used.Text(Root)), append(parts(&fresh, Root), fresh.Text(Root))
		if !slices.Equal(got, want) {
			t.Errorf("reading %q after %q: got %q, want %q", second, first, got, want)
		}
	})
}

func TestMembersIgnoreBracketsInStringsAndBadValues(t *testing.T) {
	const text = `{"a,": "}\"\\", "b" : [1, {"c": 2}], "d": oops}`
	var got []string
	for key, value := range EachMember(text) {
		got = append(got, key, value)
	}
	if want := []string{`"a,"`, `"}\"\\"`, `"b"`, `[1, {"c": 2}]`, `"d"`, "oops"}; !slices.Equal(got, want) {
		t.Errorf("members of %s: got %q, want %q", text, got, want)
	}
}

func TestFaultyEscapesStay(t *testing.T) {
	for text, want := range map[string]string{`\ud83d\ude00\u00fc\/`: "😀ü/", `C:\dir`: `C:\dir`, `\u12`: `\u12`, `\ud83d!`: `\ud83d!`, `a\`: `a\`} {
		if got := string(AppendUnescaped(nil, text)); got != want {
			t.Errorf("unescaping %s: got %q, want %q", text, got, want)
		}
	}
}

func FuzzQuotedTextReadsBack(f *testing.F) {
	f.Add("a\"\\\n\x00é")
	f.Fuzz(func(t *testing.T, text string) {
		quoted := AppendQuoted(nil, text)
		if got := string(AppendUnescaped(nil, string(quoted[1:len(quoted)-1]))); got != text {
			t.Errorf("reading %s back: got %q, want %q", quoted, got, text)
		}
		if utf8.ValidString(text) && !json.Valid(quoted) {
			t.Errorf("quoting %q: got %s, want valid JSON", text, quoted)
		}
	})
}

func FuzzSkippingInertBytesChangesNothing(f *testing.F) {
	f.Add(`{"a\\":"b\"]\\\"c\n`)
	f.Fuzz(func(t *testing.T, text string) {
		var want, got Nesting
		for i := range len(text) {
			want.Step(text[i])
		}
		for i := 0; i < len(text); i++ {
			got.Step(text[i])
			i += got.Inert(text[i+1:])
		}
		if got != want {
			t.Errorf("skipping through %q ended at %+v, want %+v", text, got, want)
		}
	})
}
