package config

import (
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/expr"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/push"
)

const (
	// defaultPushBodyLimit is what OTLP advises. Vector fills a batch to 10,000,000 bytes.
	defaultPushBodyLimit = 64 << 20
	// maxPushBodyLimit keeps the sums of sizes far from overflowing.
	maxPushBodyLimit = 1 << 30
	// defaultReadTimeout lets Vector's largest batch arrive at 2.7 Mbit/s.
	defaultReadTimeout = 30 * time.Second
)

func (s *Source) push(b *block) source.Spec {
	s.records(b)
	s.recordsPath(b)
	spec := &push.Spec{
		Options: s.Lines, Records: s.Records, ID: b.expr("id", expr.Record),
		BodyLimit: b.count("body_limit", defaultPushBodyLimit), ReadTimeout: b.duration("read_timeout", defaultReadTimeout),
	}
	if spec.BodyLimit > maxPushBodyLimit {
		b.invalid("body_limit", "It must be at most %d bytes. Send smaller batches.", maxPushBodyLimit)
		spec.BodyLimit = defaultPushBodyLimit
	}
	// By default that is room for ten of Vector's batches, or for the largest body with others beside it.
	spec.BufferLimit = b.count("buffer_limit", max(spec.BodyLimit, defaultPushBodyLimit)*3/2)
	if spec.BufferLimit <= spec.BodyLimit {
		b.invalid("buffer_limit", "It must be more than body_limit, which is %d.", spec.BodyLimit)
	}
	if b.offline {
		b.ignore("listen_address", "bearer_token", "tls", "allow_unauthenticated")
		return spec
	}
	// A token from file() ends in a newline, which no header can hold.
	spec.Token = strings.TrimSpace(b.text("bearer_token", ""))
	if spec.Token == "" && b.has("bearer_token") {
		b.invalid("bearer_token", "It is empty, so it would protect nothing. Give it a value, or remove it.")
	}
	spec.TLS = b.serverTLS()
	spec.Address = b.listenAddress(b.has("bearer_token") || spec.TLS.ClientCAFile != "")
	return spec
}

// listenAddress refuses an address that strangers could post to, unless the config says that this is meant.
func (b *block) listenAddress(authenticated bool) string {
	b.require("listen_address")
	address, meant := b.text("listen_address", ""), b.flag("allow_unauthenticated")
	host, port, err := net.SplitHostPort(address)
	if err == nil {
		_, err = strconv.ParseUint(port, 10, 16)
	}
	isLoopback := host == "localhost" || net.ParseIP(host).IsLoopback()
	switch {
	case err != nil:
		b.invalid("listen_address", `It must be a host and a port, such as "127.0.0.1:9481".`)
	case !authenticated && !meant && !isLoopback:
		b.invalid("listen_address", "Anyone who can reach this address could post records. Set bearer_token, or client_ca_file in a tls block, or else allow_unauthenticated = true.")
	}
	return address
}

func (b *block) serverTLS() push.TLS {
	tls := b.one("tls")
	files := push.TLS{
		CertFile:     b.path(tls.text("cert_file", "")),
		KeyFile:      b.path(tls.text("key_file", "")),
		ClientCAFile: b.path(tls.text("client_ca_file", "")),
	}
	tls.done()
	if len(tls.syntax.Body.Attributes) == 0 {
		return files
	}
	if files.CertFile == "" || files.KeyFile == "" {
		b.fail(tls.syntax.TypeRange, "Bad TLS settings", "It needs both cert_file and key_file.")
	} else if _, err := files.Load(); err != nil {
		b.fail(tls.syntax.TypeRange, "Bad TLS settings", "%s", sentence(err))
	}
	return files
}
