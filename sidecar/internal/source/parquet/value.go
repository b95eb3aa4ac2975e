package parquet

import (
	"encoding/base64"
	"encoding/binary"
	"fmt"
	"math"
	"math/big"
	"strconv"
	"time"
	"unicode/utf8"

	pq "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/driftcar/driftcar/sidecar/internal/record"
	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
)

const (
	// maxScale is more decimal places than any database has. It keeps a damaged footer from asking for billions.
	maxScale = 1000
)

// A speller appends a value that is not null, as JSON.
type speller func(text []byte, v *pq.Value) []byte

// annotation returns a type's logical type, or nil.
func annotation(t pq.Type) format.LogicalTypeValue {
	if logical := t.LogicalType(); logical != nil {
		return logical.Value
	}
	return nil
}

func spellerOf(t pq.Type) speller {
	switch logical := annotation(t).(type) {
	case *format.TimestampType:
		return timestampSpeller(timeIn(logical.Unit), logical.IsAdjustedToUTC)
	case *format.TimeType:
		return layoutSpeller(timeIn(logical.Unit), timeOfDay)
	case *format.DateType:
		return layoutSpeller(dayTime, time.DateOnly)
	case *format.DecimalType:
		return decimalSpeller(int(min(max(logical.Scale, 0), maxScale)))
	case *format.IntType:
		if !logical.IsSigned {
			return spellUnsigned
		}
	case *format.UUIDType:
		return func(text []byte, v *pq.Value) []byte {
			b := v.ByteArray()
			return fmt.Appendf(text, `"%x-%x-%x-%x-%x"`, b[:4], b[4:6], b[6:8], b[8:10], b[10:])
		}
	case *format.Float16Type:
		return func(text []byte, v *pq.Value) []byte {
			return appendFloat(text, shortestHalf(binary.LittleEndian.Uint16(v.ByteArray())), 64)
		}
	}
	if t.Kind() == pq.Int96 {
		return timestampSpeller(julianTime, false)
	}
	return spellPhysical
}

func spellPhysical(text []byte, v *pq.Value) []byte {
	switch v.Kind() {
	case pq.Boolean:
		return strconv.AppendBool(text, v.Boolean())
	case pq.Int32, pq.Int64:
		return strconv.AppendInt(text, integer(v), 10)
	case pq.Float:
		return appendFloat(text, float64(v.Float()), 32)
	case pq.Double:
		return appendFloat(text, v.Double(), 64)
	case pq.ByteArray, pq.FixedLenByteArray:
		b := v.ByteArray()
		if utf8.Valid(b) {
			return jsonscan.AppendQuoted(text, record.View(b))
		}
		return append(base64.StdEncoding.AppendEncode(append(text, '"'), b), '"')
	}
	return append(text, "null"...)
}

func integer(v *pq.Value) int64 {
	if v.Kind() == pq.Int32 {
		return int64(v.Int32())
	}
	return v.Int64()
}

func spellUnsigned(text []byte, v *pq.Value) []byte {
	if v.Kind() == pq.Int32 {
		return strconv.AppendUint(text, uint64(v.Uint32()), 10)
	}
	return strconv.AppendUint(text, v.Uint64(), 10)
}

// appendFloat writes the shortest decimal that stands for a float of the given bits, so a float32's 0.9 is 0.9.
// It writes NaN as null, since that is how data frames mark a missing number.
func appendFloat(text []byte, f float64, bits int) []byte {
	// Beyond these sizes, JSON writers turn to exponents.
	const smallest, largest = 1e-6, 1e21
	switch size := math.Abs(f); {
	case math.IsNaN(f):
		return append(text, "null"...)
	case math.IsInf(f, 0):
		return jsonscan.AppendQuoted(text, strconv.FormatFloat(f, 'g', -1, 64))
	case size != 0 && (size < smallest || size >= largest):
		return strconv.AppendFloat(text, f, 'e', -1, bits)
	}
	return strconv.AppendFloat(text, f, 'f', -1, bits)
}

// shortestHalf returns the shortest decimal that is nearer to a 16-bit float than to its neighbours.
func shortestHalf(bits uint16) float64 {
	const mostDigits = 5
	exact := halfFloat(bits)
	gap := math.Abs(exact - halfFloat(bits-1)) // to the neighbour towards zero, which is never the farther one
	for digits := 1; digits <= mostDigits; digits++ {
		short, _ := strconv.ParseFloat(strconv.FormatFloat(exact, 'g', digits, 64), 64)
		if math.Abs(short-exact) < gap/2 {
			return short
		}
	}
	return exact
}

// halfFloat decodes IEEE 754's 16 bits: a sign, five of exponent and ten of fraction.
func halfFloat(bits uint16) float64 {
	sign, exponent, fraction := 1-2*float64(bits>>15), int(bits>>10&0x1f), float64(bits&0x3ff)
	switch {
	case exponent == 0:
		return sign * math.Ldexp(fraction, -24)
	case exponent < 0x1f:
		return sign * math.Ldexp(0x400+fraction, exponent-25)
	case fraction == 0:
		return math.Inf(int(sign))
	}
	return math.NaN()
}

// decimalSpeller writes every digit, since a float would round a long decimal.
func decimalSpeller(scale int) speller {
	divisor := new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(scale)), nil)
	return func(text []byte, v *pq.Value) []byte {
		unscaled := new(big.Int)
		if v.Kind() == pq.Int32 || v.Kind() == pq.Int64 {
			unscaled.SetInt64(integer(v))
		} else {
			b := v.ByteArray() // in two's complement
			unscaled.SetBytes(b)
			if len(b) > 0 && int8(b[0]) < 0 {
				unscaled.Sub(unscaled, new(big.Int).Lsh(big.NewInt(1), uint(8*len(b))))
			}
		}
		return append(text, new(big.Rat).SetFrac(unscaled, divisor).FloatString(scale)...)
	}
}
