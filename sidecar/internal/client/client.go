// Package client makes HTTP requests whose errors are safe to show. A URL often
// is, or holds, a secret, and Go's errors repeat it.
package client

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"syscall"

	"github.com/prometheus/common/version"

	"github.com/driftcar/driftcar/sidecar/internal/text"
)

// Do sends a request. Its error never contains the address.
func Do(ctx context.Context, c *http.Client, method, address string, header http.Header, body io.Reader) (*http.Response, error) {
	req, err := http.NewRequestWithContext(ctx, method, address, body)
	if err != nil {
		return nil, errors.New("the URL is not valid")
	}
	req.Header = header
	req.Header.Set("User-Agent", strings.TrimSuffix("driftcar/"+version.Version, "/"))
	resp, err := c.Do(req)
	return resp, Redact(err, req.URL)
}

// Redact returns the cause of a failed request without its address.
func Redact(err error, u *url.URL) error {
	var request *url.Error
	var dns *net.DNSError
	var op *net.OpError
	var timeout net.Error
	switch {
	case err == nil:
		return nil
	case errors.As(err, &timeout) && timeout.Timeout():
		return text.Fixed("no answer in time")
	case errors.As(err, &dns):
		return fmt.Errorf("%w: %s", text.Fixed("looking up the host"), dns.Err)
	case errors.Is(err, syscall.ECONNREFUSED):
		return text.Fixed("connection refused; check the URL, and that something listens there")
	case errors.As(err, &op) && op.Err != nil:
		err = op.Err
	case errors.As(err, &request):
		err = request.Err
	}
	return errors.New(strings.NewReplacer(u.String(), "<url>", u.Hostname(), "<host>").Replace(err.Error()))
}

// Status describes a reply that was not a success.
func Status(code int) string {
	reply := fmt.Sprintf("the reply was %d %s", code, http.StatusText(code))
	switch {
	case code/100 == 3:
		return reply + "; redirects are not followed, so use the final URL"
	case code == http.StatusUnauthorized || code == http.StatusForbidden:
		return reply + "; check the credentials"
	case code == http.StatusNotFound:
		return reply + "; check the URL"
	}
	return reply
}
