package push

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"sync"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/descriptors"
)

const (
	// maxHeaderBytes is ample for a token and a CloudEvent's attributes.
	maxHeaderBytes = 32 << 10
	// headerTimeout is short, since a sender has not shown its token before its headers end.
	headerTimeout = 10 * time.Second
	// idleTimeout is longer than the 90 seconds of Go's clients, so that they are the ones to hang up.
	idleTimeout = 2 * time.Minute
	// closeGrace lets answers that are ready go out, without a stalled sender holding up a shutdown.
	closeGrace = time.Second
	// listenRetryDelay spaces the attempts to get a released address back.
	listenRetryDelay = time.Second
)

// senders is shared by all push sources, since the descriptor limit is the process's.
var senders = sync.OnceValue(func() *descriptors.Connections {
	return descriptors.NewConnections(descriptors.OfProcess().Senders)
})

// TLS names a server's files. With a ClientCAFile, senders need a certificate that it has signed.
type TLS struct {
	CertFile, KeyFile, ClientCAFile string
}

// Load reads the files.
func (t TLS) Load() (*tls.Config, error) {
	certificate, err := tls.LoadX509KeyPair(t.CertFile, t.KeyFile)
	if err != nil {
		return nil, fmt.Errorf("cannot use cert_file and key_file: %w", err)
	}
	cfg := &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}
	if t.ClientCAFile == "" {
		return cfg, nil
	}
	authorities, err := os.ReadFile(t.ClientCAFile)
	if err != nil {
		return nil, fmt.Errorf("cannot read client_ca_file: %w", err)
	}
	cfg.ClientAuth, cfg.ClientCAs = tls.RequireAndVerifyClientCert, x509.NewCertPool()
	if !cfg.ClientCAs.AppendCertsFromPEM(authorities) {
		return nil, fmt.Errorf("%s holds no certificate in PEM form", t.ClientCAFile)
	}
	return cfg, nil
}

func (r *receiver) newServer() *http.Server {
	return &http.Server{
		Handler:           r,
		ReadHeaderTimeout: min(headerTimeout, r.spec.ReadTimeout),
		ReadTimeout:       r.spec.ReadTimeout,
		IdleTimeout:       idleTimeout,
		ConnState:         senders().Track,
		MaxHeaderBytes:    maxHeaderBytes,
		// Anyone can cause a failed handshake, so those must not fill the log.
		ErrorLog: slog.NewLogLogger(r.log.Handler(), slog.LevelDebug),
	}
}

// listen takes the address and serves it in the background.
func (r *receiver) listen() error {
	listener, err := net.Listen("tcp", r.spec.Address)
	if err != nil {
		return fmt.Errorf("cannot take records: %w; free that address, or change listen_address", err)
	}
	listener = senders().Limit(listener)
	if r.spec.TLS.CertFile != "" {
		listener = tls.NewListener(listener, &tls.Config{GetConfigForClient: r.tlsConfig})
	}
	r.listener = listener
	r.serving.Go(func() { _ = r.server.Serve(listener) }) // it ends when the listener is closed
	r.log.Info("Taking records", "address", listener.Addr().String())
	return nil
}

// tlsConfig reads the files again for each connection, so that certificates can be rotated.
func (r *receiver) tlsConfig(*tls.ClientHelloInfo) (*tls.Config, error) {
	cfg, err := r.spec.TLS.Load()
	r.setProblem(err)
	return cfg, err
}

// listenAgain gets back an address that was released for a config which was then refused.
func (r *receiver) listenAgain(ctx context.Context) {
	for r.listener == nil && ctx.Err() == nil {
		err := r.listen()
		r.setProblem(err)
		if err != nil {
			select {
			case <-ctx.Done():
			case <-time.After(listenRetryDelay):
			}
		}
	}
}

// setProblem notes why no sender can connect, or with nil that they can.
func (r *receiver) setProblem(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.status.Problem = ""
	if err == nil {
		return
	}
	r.status.Problem = err.Error()
	if r.warn.Open(time.Now(), "connect") {
		r.log.Error("Senders cannot connect", "err", err)
	}
}

// Release implements [source.Listener].
func (r *receiver) Release() {
	if r.listener != nil {
		_ = r.listener.Close()
		r.listener = nil
		r.serving.Wait()
	}
}

// Close implements [source.Source]. Requests that have not been counted are told to come again.
func (r *receiver) Close() {
	r.Release()
	close(r.closed)
	ctx, cancel := context.WithTimeout(context.Background(), closeGrace)
	defer cancel()
	_ = r.server.Shutdown(ctx)
	_ = r.server.Close()
}
