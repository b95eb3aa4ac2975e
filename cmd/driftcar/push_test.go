package main_test

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

var pushKills = flag.Int("push-kills", 4, "how many times to kill the sidecar under senders that retry")

const takingRecords = `Taking records" source_name=app address=(\S+)`

// pushConfig returns a config whose metric "pushed" counts the field "bad" of the source "app".
func pushConfig(address, settings string) string {
	return fmt.Sprintf(`source "push" "app" {
  listen_address = %q
  %s
}
metric "pushed" {
  source = "app"
  extractor "expr" { bit = record.bad }
}
`, address, settings)
}

// startPush starts a sidecar in dir on a port of its own choice, and returns that address.
func startPush(t testing.TB, dir, settings string) (p *process, address string) {
	t.Helper()
	write(t, dir+"/config.hcl", pushConfig("127.0.0.1:0", settings))
	p = start(t, dir, "--web.enable-lifecycle")
	return p, p.await(takingRecords)
}

// postRecords returns the status, or 0 if there was no answer. Headers are written as "Name: value".
func postRecords(client *http.Client, url, body string, headers ...string) int {
	req, _ := http.NewRequest(http.MethodPost, url, strings.NewReader(body))
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		req.Header.Set(name, value)
	}
	resp, err := client.Do(req)
	if err != nil {
		return 0
	}
	defer resp.Body.Close()
	_, _ = io.Copy(io.Discard, resp.Body)
	return resp.StatusCode
}

// pushBatch returns records with consecutive ids, of which every tenth is bad.
func pushBatch(first, count int) string {
	var text strings.Builder
	for id := first; id < first+count; id++ {
		fmt.Fprintf(&text, `{"id":%d,"model":"v2","latency":0.031,"bad":%t}`+"\n", id, id%10 == 0)
	}
	return text.String()
}

func TestPushedRecordsCountOnceAcrossKills(t *testing.T) {
	t.Parallel()
	const senders, size = 4, 50
	dir, random := t.TempDir(), rand.New(rand.NewPCG(1, 1))
	var batches, acknowledged atomic.Int64
	unanswered := make([]string, senders)
	// send posts until a request fails, which it then keeps for the next process.
	send := func(address string, sender int, onlyRetry bool) {
		for unanswered[sender] != "" || !onlyRetry {
			if unanswered[sender] == "" {
				unanswered[sender] = pushBatch(int(batches.Add(1))*size, size)
			}
			if postRecords(http.DefaultClient, "http://"+address, unanswered[sender]) != http.StatusOK {
				return
			}
			unanswered[sender] = ""
			acknowledged.Add(size)
		}
	}
	for kill := 0; ; kill++ {
		p, address := startPush(t, dir, "id = record.id")
		if got, _ := totals(p.series(), "pushed"); got < int(acknowledged.Load()) || got%size != 0 {
			t.Fatalf("after %d kills, %d records are counted, want whole requests of %d and at least the %d acknowledged", kill, got, size, acknowledged.Load())
		}
		last := kill == *pushKills
		var sending sync.WaitGroup
		for sender := range senders {
			sending.Go(func() { send(address, sender, last) })
		}
		if !last {
			time.Sleep(time.Duration(random.Int64N(int64(150 * time.Millisecond))))
			p.kill()
		}
		sending.Wait()
		if last {
			want := int(batches.Load()) * size
			if got, ones := totals(p.series(), "pushed"); got != want || ones != want/10 {
				t.Errorf("after all retries there are %d ones in %d, want %d in %d", ones, got, want/10, want)
			}
			return
		}
	}
}

func TestPushRefusalsCostOtherSendersNothing(t *testing.T) {
	t.Parallel()
	const token = "Authorization: Bearer right"
	p, address := startPush(t, t.TempDir(), "bearer_token = \"right\"\nbody_limit = 100000\nread_timeout = \"1s\"\nid = record.id")
	stalled, err := net.Dial("tcp", address)
	check(t, err)
	defer stalled.Close()
	fmt.Fprintf(stalled, "POST / HTTP/1.1\r\nHost: localhost\r\n%s\r\nContent-Length: 9999\r\n\r\n%s", token, pushBatch(1000, 10))
	var bomb bytes.Buffer
	packer := gzip.NewWriter(&bomb)
	_, _ = packer.Write(make([]byte, 10<<20))
	check(t, packer.Close())
	for i, c := range []struct {
		name, body, header string
		want               int
	}{
		{"a wrong token", pushBatch(2000, 10), "Authorization: Bearer wrong", 401},
		{"no token", pushBatch(2000, 10), "Accept: */*", 401},
		{"an oversized body", pushBatch(2000, 2500), token, 413},
		{"a gzip bomb", bomb.String(), token, 413},
		{"a retry", pushBatch(0, 10), token, 200},
	} {
		if got := postRecords(http.DefaultClient, "http://"+address, c.body, c.header); got != c.want {
			t.Errorf("%s got %d, want %d", c.name, got, c.want)
		}
		if got := postRecords(http.DefaultClient, "http://"+address, pushBatch(10*i, 10), token); got != http.StatusOK {
			t.Errorf("after %s, a good request got %d, want 200", c.name, got)
		}
	}
	if line, err := bufio.NewReader(stalled).ReadString('\n'); !strings.Contains(line, " 408 ") {
		t.Errorf("a stalled sender got %q and the error %v, want 408", line, err)
	}
	if got, _ := totals(p.series(), "pushed"); got != 50 {
		t.Errorf("%d records are counted, want the 50 of the good requests", got)
	}
}

func TestPushGoesOnAcrossReloadsAndAShutdown(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	p, address := startPush(t, dir, "")
	reload := func(config string, succeeds bool) {
		t.Helper()
		write(t, dir+"/config.hcl", config)
		if status, body := p.request(http.MethodPost, "/-/reload", nil); (status == http.StatusOK) != succeeds {
			t.Fatalf("reloading\n%s\ngave %d %s, want success to be %t", config, status, body, succeeds)
		}
	}
	fixed := pushConfig(address, "")
	reload(fixed, true) // the new source needs the old one's address

	// A source that is wired first and then given up must hand the address back.
	occupied := strings.TrimPrefix(p.url, "http://")
	reload(pushConfig(address, "body_limit = 9999")+fmt.Sprintf(`source "push" "other" { listen_address = %q }`, occupied), false)
	p.await("address already in use; free that address")
	client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
	eventually(t, "the old config's listener", func() bool { return postRecords(client, "http://"+address, "") == http.StatusOK })

	var acknowledged atomic.Int64
	ended := make(chan struct{})
	go func() {
		defer close(ended)
		for postRecords(client, "http://"+address, pushBatch(0, 10)) == http.StatusOK {
			acknowledged.Add(10)
		}
	}()
	for range 5 {
		before := acknowledged.Load()
		reload(fixed, true)
		eventually(t, "two more requests without a failure", func() bool { return acknowledged.Load() > before+10 })
	}
	p.stop()
	<-ended
	p, _ = startPush(t, dir, "")
	if got, _ := totals(p.series(), "pushed"); got != int(acknowledged.Load()) {
		t.Errorf("after a restart %d records are counted, want the %d acknowledged", got, acknowledged.Load())
	}
}

// BenchmarkPush reports the sidecar's records per CPU second under 8 senders, beside scan's on the same records.
func BenchmarkPush(b *testing.B) {
	const senders, size, rounds = 8, 1000, 125
	for name, settings := range map[string]string{"plain": "", "id": "id = record.id"} {
		b.Run(name, func(b *testing.B) {
			perCPUSecond := func(p *process) float64 {
				return senders * size * rounds / (p.cmd.ProcessState.UserTime() + p.cmd.ProcessState.SystemTime()).Seconds()
			}
			for b.Loop() {
				dir := b.TempDir()
				p, address := startPush(b, dir, settings)
				var sending sync.WaitGroup
				for sender := range senders {
					sending.Go(func() {
						for round := range rounds {
							if status := postRecords(http.DefaultClient, "http://"+address, pushBatch((sender*rounds+round)*size, size)); status != http.StatusOK {
								b.Errorf("a request got %d, want 200", status)
							}
						}
					})
				}
				sending.Wait()
				p.stop()
				scanner := spawn(b, dir, "driftcar", "scan", "--config.file=config.hcl", write(b, dir+"/all.jsonl", pushBatch(0, senders*size*rounds)))
				<-scanner.exited
				b.ReportMetric(perCPUSecond(p), "pushed/cpu-s")
				b.ReportMetric(perCPUSecond(scanner), "scanned/cpu-s")
			}
		})
	}
}
