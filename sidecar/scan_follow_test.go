package sidecar_test

import (
	"bufio"
	"context"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/driftcar/driftcar/sidecar"
)

func TestAScanOfAnOpenPipeTellsOfAlertsAtOnce(t *testing.T) {
	t.Parallel()
	stdin, input := io.Pipe()
	output, stdout := io.Pipe()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	context.AfterFunc(ctx, func() { output.Close() })
	go func() {
		_, err := sidecar.Scan(ctx, sidecar.ScanOptions{Metric: sidecar.Metric{Bit: "record.w"}, Files: []string{"-"}, Stdin: stdin, Output: stdout})
		stdout.CloseWithError(err)
	}()
	_, _ = io.WriteString(input, strings.Repeat("w=0\n", 1000)+strings.Repeat("w=1\n", 100)) // a failure shows in the output
	lines := bufio.NewReader(output)
	first, err := lines.ReadString('\n')
	input.Close()
	if !strings.HasPrefix(first, "FIRING") {
		t.Errorf("while the pipe was open, the scan wrote %q (error %v), want the alert", first, err)
	}
	rest, err := io.ReadAll(lines)
	if want := "INCIDENT  rate: 0% to 100%, from observation 1,001, for 100 observations so far; still firing."; !strings.Contains(string(rest), want) {
		t.Errorf("at its end, the scan wrote %q (error %v), want %q", rest, err, want)
	}
}
