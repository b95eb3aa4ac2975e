package source

import (
	"bytes"
	"io"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
)

// pack compresses text with a real program.
func pack(t testing.TB, text string, command ...string) []byte {
	t.Helper()
	if _, err := exec.LookPath(command[0]); err != nil && os.Getenv("CI") == "" {
		t.Skipf("%s is not installed", command[0])
	}
	cmd := exec.CommandContext(t.Context(), command[0], command[1:]...)
	cmd.Stdin = strings.NewReader(text)
	packed, err := cmd.Output()
	if err != nil {
		t.Fatalf("running %v: %v", command, err)
	}
	return packed
}

func unpack(to io.Writer, packed []byte) (int64, error) {
	kind, _ := CompressionOf(packed[:min(len(packed), MagicSize)])
	if kind == nil || !kind.Readable() {
		return 0, io.ErrNoProgress
	}
	content, err := kind.Open(bytes.NewReader(packed))
	if err != nil {
		return 0, err
	}
	return io.Copy(to, io.LimitReader(content, 64<<20))
}

func TestJoinedFilesAreReadAndCutOnesAreNot(t *testing.T) {
	const text = "one\ntwo\n"
	for _, program := range []string{"gzip", "zstd", "bzip2", "xz"} {
		packed := pack(t, text, program, "-1")
		var got strings.Builder
		_, err := unpack(&got, bytes.Join([][]byte{pack(t, "", program, "-1"), packed, packed}, nil))
		if err != nil || got.String() != text+text {
			t.Errorf("unpacking three %s streams gave %q and %v, want %q", program, &got, err, text+text)
		}
		for n := range len(packed) {
			if _, err := unpack(io.Discard, packed[:n]); err == nil {
				t.Errorf("unpacking %d of %d bytes of %s gave no error, want one", n, len(packed), program)
			}
		}
	}
}

func TestMemoryDoesNotGrowWithTheContent(t *testing.T) {
	text := strings.Repeat("a", 16<<20)
	for _, program := range []string{"gzip", "zstd", "bzip2", "xz"} {
		packed := pack(t, text, program, "-1")
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		n, err := unpack(io.Discard, packed)
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err != nil || n != int64(len(text)) || used > 4<<20 {
			t.Errorf("unpacking %s gave %d bytes and %v, and allocated %d; want %d bytes within 4 MiB", program, n, err, used, len(text))
		}
	}
}

func TestHugeWindowIsRefused(t *testing.T) {
	_, err := unpack(io.Discard, []byte("\x28\xb5\x2f\xfd\x00\xa0\x01\x00\x00")) // an empty frame with a window of 1 GiB
	if err == nil || !strings.Contains(err.Error(), "smaller window") {
		t.Errorf("unpacking with a window of 1 GiB gave %v, want an error with the remedy", err)
	}
}

func FuzzUnpack(f *testing.F) {
	for _, program := range []string{"gzip", "zstd", "bzip2", "xz"} {
		f.Add(pack(f, "one\ntwo\n", program, "-1"))
	}
	f.Fuzz(func(t *testing.T, packed []byte) {
		first, _ := unpack(io.Discard, packed)
		if second, _ := unpack(io.Discard, packed); first != second {
			t.Errorf("unpacking twice gave %d and %d bytes, want the same", first, second)
		}
	})
}
