package parquet

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"

	pq "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

// A page is unpacked whole, so these bound the memory that a column takes.
// Writers aim for pages of 1 MiB, and DuckDB goes up to 100 MiB.
const (
	maxPageBytes  = 128 << 20
	maxPageValues = 16 << 20
)

// openPages returns a column's pages in a row group, unless one is too large to unpack.
func openPages(file *pq.File, group, column int) (pq.Pages, error) {
	chunk := file.RowGroups()[group].ColumnChunks()[column]
	meta := &file.Metadata().RowGroups[group].Columns[column].MetaData
	hasEmpty := false
	err := eachPage(file, meta, func(header *format.PageHeader, _ io.Reader) error {
		hasEmpty = hasEmpty || isEmptyV2(header)
		return nil
	})
	if err != nil {
		return nil, err
	}
	inFile, isInFile := chunk.(*pq.FileColumnChunk)
	needsMending := hasEmpty && meta.Codec == format.Snappy && meta.TotalCompressedSize <= maxPageBytes
	if !needsMending || !isInFile {
		return chunk.Pages(), nil
	}
	mended, err := withEmptyPagesUncompressed(file, meta)
	if err != nil {
		return nil, err
	}
	// PagesFrom takes the pages' place from the footer, so that describes the copy for a moment.
	original := *meta
	defer func() { *meta = original }()
	meta.DataPageOffset, meta.DictionaryPageOffset, meta.TotalCompressedSize = 0, 0, int64(len(mended))
	return inFile.PagesFrom(bytes.NewReader(mended)), nil
}

// isEmptyV2 reports whether a page has nothing but its levels, as when all its values are null.
func isEmptyV2(header *format.PageHeader) bool {
	v2 := &header.DataPageHeaderV2
	return v2.Valid && header.CompressedPageSize == v2.V.RepetitionLevelsByteLength+v2.V.DefinitionLevelsByteLength
}

// withEmptyPagesUncompressed copies a column's pages. Spark calls an empty page compressed, but no bytes are not valid Snappy.
func withEmptyPagesUncompressed(file io.ReaderAt, meta *format.ColumnMetaData) ([]byte, error) {
	var pages bytes.Buffer
	err := eachPage(file, meta, func(header *format.PageHeader, body io.Reader) error {
		if isEmptyV2(header) {
			header.DataPageHeaderV2.V.IsCompressed = thrift.New(false)
		}
		err := thrift.NewEncoder(new(thrift.CompactProtocol).NewWriter(&pages)).Encode(header)
		if err != nil {
			return err
		}
		_, err = pages.ReadFrom(body)
		return err
	})
	return pages.Bytes(), err
}

// eachPage visits a column's pages, and refuses one that is too large to unpack.
func eachPage(file io.ReaderAt, meta *format.ColumnMetaData, visit func(header *format.PageHeader, body io.Reader) error) error {
	start := meta.DataPageOffset
	if meta.DictionaryPageOffset != 0 {
		start = meta.DictionaryPageOffset
	}
	section := io.NewSectionReader(file, start, meta.TotalCompressedSize)
	in := bufio.NewReader(section)
	for {
		if _, err := in.Peek(1); errors.Is(err, io.EOF) {
			return nil
		}
		var header format.PageHeader
		err := thrift.NewDecoder(new(thrift.CompactProtocol).NewReader(in)).Decode(&header)
		if err != nil {
			return err
		}
		values := max(header.DataPageHeader.V.NumValues, header.DataPageHeaderV2.V.NumValues, header.DictionaryPageHeader.V.NumValues)
		if header.CompressedPageSize < 0 || max(header.CompressedPageSize, header.UncompressedPageSize) > maxPageBytes || values > maxPageValues {
			return fmt.Errorf("a page has more than %d MiB or %d values, so it needs smaller pages", maxPageBytes>>20, maxPageValues)
		}
		size := int64(header.CompressedPageSize)
		end, err := section.Seek(size-int64(in.Buffered()), io.SeekCurrent)
		if err != nil {
			return err
		}
		err = visit(&header, io.NewSectionReader(section, end-size, size))
		if err != nil {
			return err
		}
		in.Reset(section)
	}
}
