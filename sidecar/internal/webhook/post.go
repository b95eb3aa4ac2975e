package webhook

import (
	"bytes"
	"context"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/alert"
	"github.com/driftcar/driftcar/sidecar/internal/client"
)

// maxRetryAfter keeps a mistaken header from silencing a webhook for days.
const maxRetryAfter = time.Hour

type statusError struct {
	code       int
	word       string // Slack's explanation
	retryAfter time.Duration
}

func (e *statusError) Error() string { return client.Status(e.code) + e.word }

func (e *statusError) retry() bool {
	return e.code >= 500 || e.code == http.StatusTooManyRequests || e.code == http.StatusRequestTimeout
}

// Other bodies are left out of errors, since they often repeat the URL.
var errorWord = regexp.MustCompile(`^[a-z]+(_[a-z]+){1,4}$`)

func (r *receiver) post(ctx context.Context, events []*alert.Event) error {
	header := http.Header{"Content-Type": {"application/json"}}
	body, err := r.format.encode(events, time.Now(), header)
	if err != nil {
		return err
	}
	resp, err := client.Do(ctx, r.cfg.Client, http.MethodPost, r.url, header, bytes.NewReader(body))
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	reply, _ := io.ReadAll(io.LimitReader(resp.Body, 4096)) // the status decides
	if resp.StatusCode/100 == 2 {
		return nil
	}
	failure := &statusError{code: resp.StatusCode}
	if r.cfg.Format == Slack && errorWord.Match(reply) {
		failure.word = " (" + string(reply) + ")"
	}
	after := resp.Header.Get("Retry-After")
	if seconds, err := strconv.ParseInt(after, 10, 32); err == nil {
		failure.retryAfter = time.Duration(seconds) * time.Second
	} else if date, err := http.ParseTime(after); err == nil {
		failure.retryAfter = time.Until(date)
	}
	failure.retryAfter = min(failure.retryAfter, maxRetryAfter)
	return failure
}
