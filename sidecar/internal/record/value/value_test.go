package value

import (
	"encoding/json"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func TestShortDecimalsRoundAsStrconvDoes(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 20_000 {
		text := strconv.FormatInt(random.Int64()>>random.IntN(63), 10)
		point := random.IntN(len(text) + 1)
		text = text[:point] + "." + text[point:]
		want, _ := strconv.ParseFloat(text, 64)
		if got, ok := ParseNumber(text); !ok || got != want {
			t.Fatalf("reading %s: got %v, %t, want %v", text, got, ok, want)
		}
	}
}

func FuzzPythonDict(f *testing.F) {
	f.Add(`{'a': (1,), 2: np.float32(0.5), 'b': <x>, 'c': b'\x00'}`)
	f.Fuzz(func(t *testing.T, text string) {
		PythonToJSON(nil, text) // any text must be survived
		new(Collections).Open(OfText(text))
		text = strings.ToValidUTF8(text, "?")
		literal := "'" + strings.NewReplacer(`\`, `\\`, `'`, `\'`).Replace(text) + "'"
		converted, _ := PythonToJSON(nil, literal)
		var got string
		if err := json.Unmarshal(converted, &got); err != nil || got != text {
			t.Errorf("converting %s gave %q (error %v), want %q", literal, got, err, text)
		}
	})
}
