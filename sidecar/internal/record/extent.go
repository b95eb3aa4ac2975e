package record

import "unsafe"

// An Extent is some of a file's text, and its offset in that file. Its zero value holds nothing.
type Extent struct {
	Text   string
	Offset int64
}

// OffsetOf returns where the file has a record's text, if that is a view into the extent and no copy.
func (e Extent) OffsetOf(text string) (offset int64, ok bool) {
	from := uintptr(unsafe.Pointer(unsafe.StringData(text))) - uintptr(unsafe.Pointer(unsafe.StringData(e.Text)))
	return e.Offset + int64(from), from < uintptr(len(e.Text))
}
