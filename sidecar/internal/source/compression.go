package source

import "strings"

// GzipMagic is how a gzip file begins.
const GzipMagic = "\x1f\x8b"

// ForeignCompression names the unsupported compression that a file's first six
// bytes show, or returns "". Read as text, such a file would give garbage records.
func ForeignCompression(head []byte) string {
	for magic, name := range map[string]string{
		"\x28\xb5\x2f\xfd": "zstd", "\xfd7zXZ": "xz", "BZh91A": "bzip2", "\x04\x22\x4d\x18": "lz4",
		"PK\x03\x04": "zip (if it is a spreadsheet, save it as CSV)",
	} {
		if strings.HasPrefix(string(head), magic) {
			return name
		}
	}
	return ""
}

// uncompressed returns the name that a file had before it was compressed.
func uncompressed(path string) string { return strings.TrimSuffix(path, ".gz") }
