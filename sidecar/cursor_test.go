package sidecar_test

import (
	"fmt"
	"strings"
	"testing"
)

func recordsConfig(settings string) string {
	return `
source "http" "s" {
  url      = "URL"
  interval = "1ms"
  ` + settings + `
}
metric "m" {
  source = "s"
  extractor "expr" { bit = record.at == "never" }
}`
}

func TestALargeReplyCountsOnce(t *testing.T) {
	const records = 20_000 // several parts
	var reply strings.Builder
	for i := records; i > 0; i-- {
		fmt.Fprintf(&reply, "{\"at\":%d,\"day\":1,\"kind\":%d}\n", i, i%2)
	}
	same := strings.Repeat("{\"at\":1}\n", records)
	for settings, text := range map[string]string{"id = record.at": reply.String(), "cursor = record.at": reply.String(), "cursor = record.day": reply.String(), "cursor = record.at ": same} {
		t.Run(settings, func(t *testing.T) {
			newRig(t, recordsConfig(settings)).reply(text).want("0/20000").reply(text).restart().reply(text).want("0/20000")
		})
	}
	newRig(t, recordsConfig("")).reply("[" + strings.ReplaceAll(same, "\n", ",")).want("0/0").reply(same).want("0/20000")
}

func TestHiddenCharactersAreVisibleOnThePageOnly(t *testing.T) {
	config := strings.Replace(recordsConfig(""), `{ bit = record.at == "never" }`, "{\nbit = record.at == 1\nlabels = { l = record.l }\n}", 1)
	r := newRig(t, config).reply("{\"at\":1,\"l\":\"a\\u001bb\\u202ec\"}\n{\"broken\u200b\n")
	if page := r.get("/"); strings.ContainsAny(page, "\x1b\u202e\u200b") || !strings.Contains(page, `a\x1bb\u202ec`) {
		t.Errorf("the page should show the label with escapes, and no hidden character:\n%s", page)
	}
	if metrics := r.get("/metrics"); !strings.Contains(metrics, "a\x1bb\u202ec") {
		t.Errorf("/metrics should have the true label:\n%s", metrics)
	}
}
