package webhook

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"regexp"
	"strconv"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/client"
)

// maxRetryAfter keeps a mistaken header from silencing a webhook for days.
const maxRetryAfter = time.Hour

// maxReplyBytes is enough for an error code, which is all that is read from a reply.
const maxReplyBytes = 4096

type statusError struct {
	code       int
	detail     string // Slack's error code, if any
	retryAfter time.Duration
}

func (e *statusError) Error() string { return client.Status(e.code) + e.detail }

// isRefusal reports whether a receiver has turned down the request's content, or
// is gone for good. Any other failure, such as a 401 or 404 during a deploy, may pass.
func isRefusal(err error) bool {
	failure, ok := errors.AsType[*statusError](err)
	if !ok {
		return false
	}
	switch failure.code {
	case http.StatusBadRequest, http.StatusGone, http.StatusRequestEntityTooLarge, http.StatusUnprocessableEntity:
		return true
	}
	return false
}

// slackErrorCode matches a reply such as channel_not_found. Any other body is
// left out of errors, since it may repeat the URL.
var slackErrorCode = regexp.MustCompile(`^[a-z]+(_[a-z]+){1,4}$`)

func (r *receiver) post(ctx context.Context, items []*item) error {
	header := http.Header{"Content-Type": {"application/json"}}
	body, err := r.format.encode(items, time.Now(), header)
	if err != nil {
		return err
	}
	resp, err := client.Do(ctx, r.cfg.Client, http.MethodPost, r.url, header, bytes.NewReader(body))
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	reply, _ := io.ReadAll(io.LimitReader(resp.Body, maxReplyBytes)) // only the status tells success from failure
	if resp.StatusCode/100 == 2 {
		return nil
	}
	failure := &statusError{code: resp.StatusCode}
	if r.cfg.Format == Slack && slackErrorCode.Match(reply) {
		failure.detail = " (" + string(reply) + ")"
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
