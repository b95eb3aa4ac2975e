package config

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	promconfig "github.com/prometheus/common/config"
)

func clientSettings() []string {
	return []string{"bearer_token", "bearer_token_file", "basic_auth", "tls", "headers", "timeout"}
}

// client reads the settings that webhooks and polled sources share. Files are
// read again for each request, so secrets and certificates can be rotated.
func (b *block) client(timeout time.Duration) *http.Client {
	cfg := promconfig.HTTPClientConfig{
		// A redirected POST arrives without its body, and would look like a success.
		FollowRedirects: false,
		EnableHTTP2:     true,
		ProxyConfig:     promconfig.ProxyConfig{ProxyFromEnvironment: true},
		BearerToken:     promconfig.Secret(b.text("bearer_token", "")),
		BearerTokenFile: b.path(b.text("bearer_token_file", "")),
	}
	if auth := b.one("basic_auth"); len(auth.syntax.Body.Attributes) > 0 {
		auth.require("username")
		cfg.BasicAuth = &promconfig.BasicAuth{
			Username:     auth.text("username", ""),
			Password:     promconfig.Secret(auth.text("password", "")),
			PasswordFile: b.path(auth.text("password_file", "")),
		}
		auth.done()
	}
	tls := b.one("tls")
	cfg.TLSConfig = promconfig.TLSConfig{
		CAFile:             b.path(tls.text("ca_file", "")),
		CertFile:           b.path(tls.text("cert_file", "")),
		KeyFile:            b.path(tls.text("key_file", "")),
		ServerName:         tls.text("server_name", ""),
		InsecureSkipVerify: tls.flag("insecure_skip_verify"),
	}
	tls.done()
	cfg.HTTPHeaders = &promconfig.Headers{Headers: map[string]promconfig.Header{}}
	for name, value := range b.textMap("headers") {
		if scheme, credentials, _ := strings.Cut(value, " "); strings.EqualFold(name, "Authorization") {
			cfg.Authorization = &promconfig.Authorization{Type: scheme, Credentials: promconfig.Secret(credentials)}
		} else {
			cfg.HTTPHeaders.Headers[name] = promconfig.Header{Secrets: []promconfig.Secret{promconfig.Secret(value)}}
		}
	}
	timeout = b.duration("timeout", timeout)

	err := cfg.Validate()
	var client *http.Client
	if err == nil {
		client, err = promconfig.NewClientFromConfig(cfg, "driftcar")
	}
	if err != nil {
		b.fail(b.syntax.TypeRange, "Bad client settings", "%s", sentence(err))
		return nil
	}
	client.Timeout = timeout
	return client
}

func (b *block) url() string {
	b.require("url")
	address := b.text("url", "")
	b.checkURL("url", address)
	return address
}

func (b *block) checkURL(setting, address string) {
	u, err := url.Parse(address)
	if err != nil || u.Host == "" || !slices.Contains([]string{"http", "https"}, u.Scheme) {
		b.invalid(setting, "It must be a whole address, with the scheme http or https and a host.")
	}
}
