package push

import (
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	// turnTimeout is how long a request waits for its turn. It is below the 10 seconds after which OTLP's senders give up.
	turnTimeout = 8 * time.Second
	// writeTimeout drops a sender that does not read its answers.
	writeTimeout = 10 * time.Second
)

// A refusal is any answer but 200, with what the sender should do about it.
type refusal struct {
	status  int
	message string
}

func (r *refusal) Error() string { return r.message }

func refuse(status int, format string, args ...any) error {
	return &refusal{status, fmt.Sprintf(format, args...)}
}

func (r *receiver) ServeHTTP(w http.ResponseWriter, req *http.Request) {
	status, message := http.StatusOK, ""
	rejected, err := r.receive(req)
	if err != nil {
		// An error without a status of its own is about the body's content.
		status, message = http.StatusBadRequest, err.Error()
		if refused, ok := errors.AsType[*refusal](err); ok {
			status = refused.status
		}
		r.noteRefusal(req, status, message)
	}
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(writeTimeout))
	switch status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", "Bearer")
	case http.StatusMethodNotAllowed:
		w.Header().Set("Allow", http.MethodPost)
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
	}
	var body []byte
	switch {
	case req.URL.Path == otlpPath:
		status, body = otlpAnswer(w.Header(), mediaType(req.Header), status, message, rejected)
	case status != http.StatusOK:
		body = textAnswer(w.Header(), message)
	}
	answer(w, req, status, body)
}

func textAnswer(header http.Header, message string) []byte {
	header.Set("Content-Type", "text/plain; charset=utf-8")
	header.Set("X-Content-Type-Options", "nosniff")
	return []byte(message + "\n")
}

// answer sends a whole answer at once. It then reads the rest of a body that is too
// large, since a sender that is cut off while it writes never sees the status.
func answer(w http.ResponseWriter, req *http.Request, status int, body []byte) {
	control, isTooLarge := http.NewResponseController(w), status == http.StatusRequestEntityTooLarge
	if isTooLarge {
		_ = control.EnableFullDuplex()
		w.Header().Set("Connection", "close")
	}
	w.Header().Set("Content-Length", strconv.Itoa(len(body)))
	w.WriteHeader(status)
	_, _ = w.Write(body)
	if isTooLarge {
		_ = control.Flush()
		_, _ = io.Copy(io.Discard, req.Body) // read_timeout ends this
	}
}

// receive returns no error once a request's records are in a checkpoint.
func (r *receiver) receive(req *http.Request) (rejections, error) {
	if err := r.admit(req); err != nil {
		return rejections{}, err
	}
	counted, err := r.count(req)
	if err != nil {
		return rejections{}, err
	}
	// A checkpoint follows every Run, so this wait always ends.
	err = <-counted.saved
	switch {
	case err == nil:
	case r.spec.ID != nil:
		err = refuse(http.StatusServiceUnavailable, "the records were counted, but cannot be saved; send them again later")
	default: // without an id, each retry would count again
		err = refuse(http.StatusAccepted, "the records were counted, but cannot be saved; do not send them again")
	}
	return counted.rejected, err
}

// admit judges a request by its headers alone.
func (r *receiver) admit(req *http.Request) error {
	switch {
	case !r.authorized(req.Header.Get("Authorization")):
		return refuse(http.StatusUnauthorized, "the token is missing or wrong; send the header Authorization: Bearer TOKEN")
	case req.URL.Path != "/" && req.URL.Path != otlpPath:
		return refuse(http.StatusNotFound, "post records to /, or OTLP logs to %s", otlpPath)
	case req.Method != http.MethodPost:
		return refuse(http.StatusMethodNotAllowed, "use POST")
	case req.Header.Get("Origin") != "": // or any page in a browser could post to loopback
		return refuse(http.StatusForbidden, "web pages may not post records; send no Origin header")
	case req.ContentLength > int64(r.spec.BodyLimit):
		return tooLarge(r.spec.BodyLimit)
	}
	return nil
}

// authorized compares hashes, so that the time taken shows neither the token nor its length.
func (r *receiver) authorized(header string) bool {
	if r.spec.Token == "" {
		return true
	}
	scheme, token, _ := strings.Cut(header, " ")
	got, want := sha256.Sum256([]byte(strings.TrimSpace(token))), sha256.Sum256([]byte(r.spec.Token))
	return subtle.ConstantTimeCompare(got[:], want[:]) == 1 && strings.EqualFold(scheme, "Bearer")
}

// count reads a body and has Run count it.
func (r *receiver) count(req *http.Request) (*request, error) {
	body, err := r.readBody(req)
	if err != nil {
		return nil, err
	}
	defer r.buffers.release(body)
	queued := &request{header: req.Header, otlp: req.URL.Path == otlpPath, body: body.data, taken: make(chan error, 1), saved: make(chan error, 1)}
	err = r.awaitTurn(queued)
	queued.body = nil // the request is kept until its checkpoint
	return queued, err
}

// awaitTurn hands a request to Run, and returns nil if it was counted.
func (r *receiver) awaitTurn(req *request) error {
	timeout := time.NewTimer(turnTimeout)
	defer timeout.Stop()
	for {
		select {
		case r.requests <- req:
			if err := <-req.taken; !errors.Is(err, errInterrupted) {
				return err
			}
		case <-r.closed:
			return refuse(http.StatusServiceUnavailable, "the source is stopping; send the records again later")
		case <-timeout.C:
			return refuse(http.StatusServiceUnavailable, "the source is busy; send the records again later")
		}
	}
}

func (r *receiver) noteRefusal(req *http.Request, status int, message string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.status.Errors++
	if r.warn.Open(time.Now(), strconv.Itoa(status)) {
		r.log.Warn("A request was not acknowledged", "status", status, "reason", message, "sender", req.RemoteAddr, "so_far", r.status.Errors)
	}
}
