package lines

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestContentEndsBeforeTheLastZeros(t *testing.T) {
	zeros := strings.Repeat("\x00", 10_000)
	for _, content := range []string{"", "a", "one\ntwo", zeros + "one\n" + zeros + "two\n", "a\x00b\x00\n\x00", "\xff\xfe\x00\x00\n\x00\x00\x00"} {
		for _, room := range []string{"", zeros} {
			for _, pace := range []func(io.Reader) io.Reader{iotest.OneByteReader, iotest.HalfReader, iotest.DataErrReader} {
				got, err := io.ReadAll(Content(pace(strings.NewReader(content + room))))
				if string(got) != content || err != nil {
					t.Errorf("with %d zeros after %.20q, got %d bytes and the error %v, want %d bytes", len(room), content, len(got), err, len(content))
				}
			}
		}
	}
}
