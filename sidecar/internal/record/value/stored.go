package value

import (
	"encoding/binary"
	"math"
)

// floatSize is how many bytes a stored number takes.
const floatSize = 8

// unquotedFlag is added to the stored kind of a value that is Unquoted.
const unquotedFlag = 0x80

// Append appends a value in its stored form.
func Append(buf []byte, v Value) []byte {
	kind := byte(v.Kind)
	if v.Unquoted {
		kind |= unquotedFlag
	}
	buf = append(buf, kind)
	buf = binary.AppendUvarint(buf, uint64(len(v.Text)))
	buf = append(buf, v.Text...)
	if v.Kind == Number || v.Kind == Bool {
		buf = binary.BigEndian.AppendUint64(buf, math.Float64bits(v.Num))
	}
	return buf
}

// Cut returns the value that [Append] wrote at the start of data, and the rest.
func Cut(data []byte) (v Value, rest []byte) {
	length, n := binary.Uvarint(data[1:])
	end := 1 + n + int(length)
	v = Value{Kind: Kind(data[0] &^ unquotedFlag), Unquoted: data[0]&unquotedFlag != 0, Text: view(data[1+n : end])}
	rest = data[end:]
	if v.Kind == Number || v.Kind == Bool {
		v.Num, rest = math.Float64frombits(binary.BigEndian.Uint64(rest)), rest[floatSize:]
	}
	return v, rest
}
