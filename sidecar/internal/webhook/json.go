package webhook

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"net/http"
	"strconv"
	"strings"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

// The Standard Webhooks specification sets these bounds on a signing key.
const (
	minKeyBytes = 24
	maxKeyBytes = 64
)

// jsonFormat sends each event as it is.
type jsonFormat struct {
	secret string
}

func (jsonFormat) limit() int                    { return 1 }
func (jsonFormat) pause(time.Time) time.Duration { return 0 }

func (f jsonFormat) encode(items []*item, now time.Time, header http.Header) ([]byte, error) {
	e := items[0].Event
	header.Set(standardwebhooks.HeaderWebhookID, e.ID)
	header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	body, err := json.Marshal(e)
	if err != nil || f.secret == "" {
		return body, err
	}
	signer, err := standardwebhooks.NewWebhook(f.secret)
	if err != nil {
		return nil, err
	}
	signature, err := signer.Sign(e.ID, now, body)
	header.Set(standardwebhooks.HeaderWebhookSignature, signature)
	return body, err
}

// CheckSecret reports whether a signing secret is well formed, without repeating it.
func CheckSecret(secret string) error {
	key, err := base64.StdEncoding.DecodeString(strings.TrimPrefix(secret, "whsec_"))
	if err != nil || len(key) < minKeyBytes || len(key) > maxKeyBytes {
		return errors.New("a secret is whsec_ followed by 24 to 64 random bytes in base64; make one with: echo whsec_$(openssl rand -base64 32)")
	}
	return nil
}
