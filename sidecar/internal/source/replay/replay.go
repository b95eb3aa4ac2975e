// Package replay reads files once from start to end, for scan and check.
package replay

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"slices"
	"sync/atomic"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/source"
	"github.com/driftcar/driftcar/sidecar/internal/source/lines"
	"github.com/driftcar/driftcar/sidecar/internal/source/parquet"
)

// smallestChunk is what each of very many logs is read in.
const smallestChunk = 32 << 10

// A Way says how several logs are read.
type Way int

// The ways.
const (
	SideBySide Way = iota // as the sink wants them, so that it can merge them
	OneByOne              // each to its end before the next
)

// A Reader replays files into a sink.
type Reader struct {
	Options lines.Options
	Want    source.Want
	// Records leads to the list of records in a JSON document.
	Records []string
	Inputs  *Inputs
	Way     Way
	// Limit, unless 0, is the most records to read.
	Limit uint64
	// Progress, if set, is written all bytes as they are read from the disk. It must be safe for concurrent use.
	Progress io.Writer
	// LeftOutColumns, if not nil, spares reading a table's columns only because all fields
	// may explain an alert. It is set to true if that leaves any out.
	LeftOutColumns *atomic.Bool

	taken uint64 // records
}

// A logReader is a log that is being read.
type logReader struct {
	log
	next  func() (source.Batch, error, bool)
	stop  func()
	ended bool
	files []source.File
}

// Read replays the files, each log as a stream. It returns what it found each file to be.
func (r *Reader) Read(ctx context.Context, paths []string, sink source.Sink) (files []source.File, err error) {
	logs := logsOf(paths)
	var readers []*logReader
	for _, l := range logs {
		readers = append(readers, &logReader{log: l})
	}
	atOnce := max(len(readers), 1)
	if r.Way == OneByOne {
		atOnce = 1
	}
	for group := range slices.Chunk(readers, atOnce) {
		for _, l := range group {
			l.next, l.stop = iter.Pull2(r.batches(l, min(len(logs), maxLogs)))
		}
		err = r.readSideBySide(ctx, group, sink)
		for _, l := range group {
			l.stop() // it notes the file that it was in
			files = append(files, l.files...)
			*l = logReader{}
		}
		if err != nil {
			break
		}
	}
	if errors.Is(err, errStopped) {
		return files, nil
	}
	return files, err
}

// readSideBySide goes round some logs until all have ended.
func (r *Reader) readSideBySide(ctx context.Context, logs []*logReader, sink source.Sink) error {
	var behind []string
	for _, l := range logs {
		behind = append(behind, l.name)
	}
	sink.Behind(behind)
	for len(behind) > 0 {
		for _, l := range logs {
			if l.ended {
				continue
			}
			if err := r.readWanted(ctx, l, sink); err != nil {
				return err
			}
			if l.ended {
				behind = slices.DeleteFunc(behind, func(name string) bool { return name == l.name })
				sink.Behind(behind)
			}
		}
	}
	return nil
}

// readWanted gives the sink as much of a log as it wants.
func (r *Reader) readWanted(ctx context.Context, l *logReader, sink source.Sink) error {
	for sink.Wants(l.name) {
		batch, err, more := l.next()
		if err != nil || !more {
			l.ended = true
			return err
		}
		if r.Limit > 0 {
			batch.Records = batch.Records[:min(uint64(len(batch.Records)), r.Limit-r.taken)]
		}
		// The batch may have ended ctx, and the next one from a pipe may be long in coming.
		if err := cmp.Or(sink.Take(ctx, batch), ctx.Err()); err != nil {
			return err
		}
		r.taken += uint64(len(batch.Records))
		if r.taken == r.Limit {
			return errStopped
		}
	}
	return nil
}

// A delivery takes a batch of a file, and fills in its stream and origin.
type delivery func(source.Batch) error

var errStopped = errors.New("no more is wanted")

// batches yields a log's records. The logs that are read at once share the memory of one.
func (r *Reader) batches(l *logReader, atOnce int) iter.Seq2[source.Batch, error] {
	return func(yield func(source.Batch, error) bool) {
		decoder := lines.NewDecoder(r.Options, r.Want)
		decoder.Chunk = max(decoder.Chunk/max(atOnce/4, 1), smallestChunk)
		var st lines.State
		for i, path := range l.paths {
			st = lines.State{Fragments: st.Fragments}
			file := record.NewFile(path)
			deliver := func(batch source.Batch) error {
				batch.Stream, batch.Origin = l.name, path
				batch.File = file
				if len(batch.Records) > 0 && !yield(batch, nil) {
					return errStopped
				}
				return nil
			}
			err := r.file(decoder, path, &st, deliver)
			if err == nil && i == len(l.paths)-1 {
				err = deliver(source.Batch{Records: decoder.Flush(&st, path)})
			}
			l.files = append(l.files, source.File{Path: path, Format: st.Format()})
			if err != nil {
				if !errors.Is(err, errStopped) {
					yield(source.Batch{}, err)
				}
				return
			}
		}
	}
}

func (r *Reader) file(decoder *lines.Decoder, path string, st *lines.State, deliver delivery) error {
	file, err := r.Inputs.open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	var in io.Reader = file
	if r.Progress != nil {
		in = io.TeeReader(in, r.Progress)
	}
	in, unpacker, err := decompress(in)
	if unpacker != nil {
		defer unpacker.Release()
	}
	plain, regular := file.(*os.File)
	if unpacker != nil && regular { // a pipe could keep the goroutine waiting for ever
		if !isSmall(plain) {
			ahead, stop := readAhead(in, decoder.Chunk)
			defer stop()
			in = ahead
		}
		plain = nil
	}
	if err == nil {
		content := bufio.NewReader(in)
		head, _ := content.Peek(source.MagicSize) // a failure shows again at the first read
		if isTable, _ := parquet.Begins(head); isTable {
			st.Layout = &record.Layout{Format: parquet.Format}
			err = r.table(record.NewFile(path), plain, content, decoder.Chunk, deliver)
		} else {
			keep := decoder.Keep
			err = decoder.Stream(st, path, decoder.Flatten(lines.Content(content), r.Records), func(records []record.Raw) error {
				return deliver(source.Batch{Records: records, Keep: keep})
			})
		}
	}
	if errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("%s is cut short; copy it again, or wait until it is complete", path)
	} else if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

// isSmall reports whether a file is too short to be worth the buffers of reading ahead.
func isSmall(file *os.File) bool {
	info, err := file.Stat()
	return err == nil && info.Size() < smallestChunk
}

// decompress returns r's content, and its unpacker if it is compressed.
func decompress(r io.Reader) (io.Reader, *source.Unpacker, error) {
	in := bufio.NewReader(r)
	head, _ := in.Peek(source.MagicSize) // a failure shows again at the first read
	kind, _ := source.CompressionOf(head)
	if kind == nil {
		return in, nil, nil
	}
	if !kind.Readable() {
		return nil, nil, fmt.Errorf("it is compressed with %s; unpack it first, or pipe it to standard input", kind.Name)
	}
	unpacker, err := kind.Open(in)
	return unpacker, unpacker, err
}
