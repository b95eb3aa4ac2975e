package main_test

import (
	"os/exec"
	"strings"
	"testing"
)

func TestPredictionsAreCountedOrExplained(t *testing.T) {
	t.Parallel()
	const differ = `extractor "expr" { bit = record.p != record.a }`
	loop := func(settings string) string { return "extractor \"expr\" {\n" + settings + "\n}" }
	join := func(settings string) string {
		return "extractor \"join\" {\ntruth_source = \"b\"\nwithin = \"1h\"\n" + settings + "\n}"
	}
	for _, c := range []struct {
		name, extractor, records, truths string
		want                             []string // in what scan and check print
	}{
		{"letter case", differ, `{"p":"CAT\n","a":"cat"}`, "",
			[]string{"1 counted, but suspect", "lower(record.p) != lower(record.a)", `bit 1, from "CAT\n" != "cat"`, "skipped 0"}},
		{"list against a scalar", differ, `{"p":[1,2],"a":1}`, "", []string{"1 one in 1 ", "[0] or argmax()"}},
		{"short partner list", loop("for_each = record.p\nbit = each.value != record.a[each.key]"), `{"p":[1,null,2,3],"a":[1,1,1]}`, "",
			[]string{"1 one in 2 ", "skipped 1", "bit 0, from 1 != 1", "bit 1, from 2 != 1"}},
		{"map and where", loop("for_each = record.p\nwhere = each.key != \"c\"\nbit = each.value.s < 0.5\nlabels = { k = each.key }"),
			`{"p":{"a":{"s":0.1},"b":{"s":0.9},"c":{}}}` + "\n" + `{"p":{}}`, "",
			[]string{`m{k="a"}: 1 one in 1 `, `m{k="b"}: 0 ones in 1 `, "skipped 0", "1 left out"}},
		{"no list", loop("for_each = record.p\nbit = each.value"), `{"p":1}`, "", []string{"not a list or a map"}},
		{"no key matches", join("key = record.id\nbit = record.p != truth.a"), `{"id":"req-1","p":1}`, `{"id":1,"a":1}`,
			[]string{`a record has "req-1" and a truth has "1"`}},
		{"padded key and letter case", join("key = record.id\nbit = record.p != truth.a"), `{"id":"x ","p":"A"}`, `{"id":"x","a":"a"}`,
			[]string{"1 one in 1 ", "lower(truth.a)", `from "A" != "a"`}},
		{"loop over the truth of a pair", join("key = record.id\nfor_each = truth.a\nwhere = each.value != 9\nbit = each.value != record.p[each.key]"),
			`{"id":1,"p":[1,2,3]}`, `{"id":1,"a":[1,9,4,5]}`, []string{"1 one in 2 ", "there is no record.p[each.key]"}},
		{"truths in batches", join("key = record.id\nfor_each = truth.a\ntruth_key = each.key\nbit = record.p != each.value"),
			`{"id":"x","p":1}` + "\n" + `{"id":"y","p":1}`, `{"batch":7,"a":{"y":2,"x":1}}`, []string{"1 one in 2 ", "joined 2 records"}},
		{"both sides split", join("for_each = record.p\nkey = each.key\nbit = each.value != truth.a"), "", "", []string{"Only one side"}},
		{"counters without a key", "extractor \"counts\" {\nones = record.e\ntotal = record.n\ncumulative = true\n}",
			"e=1 n=100\ne=0 n=95\ne=2 n=110\ne=0 n=105\ne=3 n=120\ne=0 n=115", "", []string{"set key to"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			dir := t.TempDir()
			config := "source \"file\" \"a\" { paths = [\"a\"] }\nmetric \"m\" {\nsource = \"a\"\n" + c.extractor + "\n}\n"
			samples := []string{"check", "a=a"}
			if strings.Contains(c.extractor, "truth_source") {
				config += `source "file" "b" { paths = ["b"] }`
				samples = append(samples, "b=b")
			}
			write(t, dir+"/config.hcl", config)
			write(t, dir+"/a", c.records+"\n")
			write(t, dir+"/b", c.truths+"\n")
			var got []byte
			for _, args := range [][]string{{"scan", "--config.file", "config.hcl"}, samples} {
				cmd := exec.Command("driftcar", args...)
				cmd.Dir = dir
				printed, _ := cmd.CombinedOutput() // some cases are refusals
				got = append(got, printed...)
			}
			for _, want := range c.want {
				if !strings.Contains(string(got), want) {
					t.Errorf("scan and check printed\n%s\nwant %q in it", got, want)
				}
			}
		})
	}
}
