package config

import (
	"bytes"
	"regexp"
	"strings"

	"github.com/hashicorp/hcl/v2"
	"github.com/hashicorp/hcl/v2/hclsyntax"

	"github.com/driftcar/driftcar/sidecar/internal/record"
)

var secretName = regexp.MustCompile(`(?i)(token|secret|password|api_?key|url)$`)

// secret reports whether a setting may hold a secret, even if its name is misspelt.
func secret(name string) bool {
	if secretName.MatchString(name) {
		return true
	}
	return !strings.HasSuffix(name, "key") && record.Nearest(name, []string{"url", "urls", "secret", "bearer_token", "password", "headers", "env"}) != ""
}

// maskSecrets replaces the values of secret settings with asterisks, since errors
// quote the config and a failed reload logs them. It works on tokens, so that it also
// serves a file that does not parse.
func maskSecrets(src []byte) []byte {
	masked := bytes.Clone(src)
	tokens, _ := hclsyntax.LexConfig(src, "", hcl.InitialPos)
	masking, depth := false, 0
	for i, t := range tokens {
		switch t.Type {
		case hclsyntax.TokenOBrace, hclsyntax.TokenOBrack, hclsyntax.TokenOParen:
			depth++
		case hclsyntax.TokenCBrace, hclsyntax.TokenCBrack, hclsyntax.TokenCParen:
			depth--
		case hclsyntax.TokenNewline:
			if depth <= 0 {
				masking = false
			}
		case hclsyntax.TokenOQuote, hclsyntax.TokenCQuote, hclsyntax.TokenComma, hclsyntax.TokenEqual:
		default:
			isFunction := i+1 < len(tokens) && tokens[i+1].Type == hclsyntax.TokenOParen
			isField := i > 0 && tokens[i-1].Type == hclsyntax.TokenDot
			isName := t.Type == hclsyntax.TokenIdent && !isField
			switch {
			case masking && !isFunction, bytes.Contains(t.Bytes, []byte("://")):
				star(masked[t.Range.Start.Byte:t.Range.End.Byte])
			case !masking && isName && secret(string(t.Bytes)):
				masking = true
				depth = 0
			}
			// A comment's token includes the newline, so it ends the setting too.
			endsLine := t.Type == hclsyntax.TokenComment && bytes.HasSuffix(t.Bytes, []byte("\n"))
			if endsLine && depth <= 0 {
				masking = false
			}
		}
	}
	return masked
}

func star(text []byte) {
	for i, c := range text {
		if c != '\n' && c != '\r' {
			text[i] = '*'
		}
	}
}
