// Package replay reads files once from start to end, for scan and check.
package replay

import (
	"bufio"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
)

// Stdin is the file name that stands for standard input.
const Stdin = "-"

// A Reader replays files into a sink.
type Reader struct {
	Decoder *lines.Decoder
	// Records leads to the list of records in a JSON document.
	Records []string
	Stdin   io.Reader
	// Progress, if set, is written all bytes as they are read from the disk.
	Progress io.Writer
	Sink     source.Sink
}

// Order returns the paths with the files of each rotated log together, oldest
// first. Apart from that they stay as given.
func Order(paths []string) []string {
	rank, families, ages := map[string]int{}, map[string]string{}, map[string]source.Age{}
	for i, path := range slices.Backward(paths) {
		families[path], ages[path] = source.Family(path), source.AgeOf(path)
		rank[families[path]] = i
	}
	return slices.SortedStableFunc(slices.Values(paths), func(a, b string) int {
		if order := rank[families[a]] - rank[families[b]]; order != 0 {
			return order
		}
		// Numbers as in app.1.log mean rotation only if app.log itself is there, and run either way.
		_, hasLive := ages[families[a]]
		if order := ages[a].Compare(ages[b]); order != 0 || !hasLive {
			return order
		}
		return modified(a).Compare(modified(b))
	})
}

func modified(path string) time.Time {
	info, err := os.Stat(path)
	if err != nil {
		return time.Time{} // reading it will say why
	}
	return info.ModTime()
}

// Read replays the files, and returns what it found each to be.
func (r *Reader) Read(ctx context.Context, paths []string) ([]source.File, error) {
	var files []source.File
	paths = Order(paths)
	var carried lines.Fragments
	for i, path := range paths {
		st := lines.State{Fragments: carried}
		deliver := func(records []record.Raw) error {
			return r.Sink.Take(ctx, source.Batch{Records: records, Origin: path})
		}
		err := r.file(path, &st, deliver)
		if last := i == len(paths)-1 || source.Family(paths[i+1]) != source.Family(path); err == nil && last {
			err = deliver(r.Decoder.Flush(&st, path))
		}
		files, carried = append(files, source.File{Path: path, Format: st.Format()}), st.Fragments
		if err != nil {
			return files, err
		}
	}
	return files, nil
}

func (r *Reader) file(path string, st *lines.State, deliver func([]record.Raw) error) error {
	in := r.Stdin
	if path != Stdin {
		f, err := os.Open(path)
		if err != nil {
			return err
		}
		defer f.Close()
		if info, err := f.Stat(); err == nil && info.IsDir() {
			return fmt.Errorf("%s is a folder; name the files in it", path)
		}
		in = f
	}
	if r.Progress != nil {
		in = io.TeeReader(in, r.Progress)
	}
	in, err := decompress(in)
	if err == nil {
		err = r.Decoder.Stream(st, path, r.Decoder.Flatten(in, r.Records), deliver)
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%s is cut short; copy it again, or wait until it is complete", path)
	} else if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func decompress(r io.Reader) (io.Reader, error) {
	in := bufio.NewReader(r)
	head, _ := in.Peek(6) // a failure shows again at the first read
	if name := source.ForeignCompression(head); name != "" {
		return nil, fmt.Errorf("it is compressed with %s; unpack it first, or pipe it to standard input", name)
	}
	if len(head) >= 2 && string(head[:2]) == source.GzipMagic {
		return gzip.NewReader(in)
	}
	return in, nil
}
