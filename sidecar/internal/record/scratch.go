package record

import "unsafe"

// alignedSize is the size in bytes from which Go gives each allocation whole cache lines.
const alignedSize = 512

// Scratch returns an empty slice that shares no cache line with anything else. It is for
// what is written for every record, since two cores that write to one line slow each other down.
// That saves up to a tenth of the CPU time of a scan of CSV on two cores, and nothing that shows for JSON.
func Scratch[T any]() []T {
	var element T
	return make([]T, 0, alignedSize/unsafe.Sizeof(element)+1)
}

// Reserve gives r its [Scratch] space, so that it runs at full speed beside other cores.
func (r *Record) Reserve() {
	r.values, r.keys = Scratch[string](), Scratch[string]()
	r.cellEnds, r.scratch = Scratch[int32](), Scratch[byte]()
	r.found = Scratch[foundField]()
	r.outline.Reserve(alignedSize)
}
