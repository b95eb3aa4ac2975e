package record

import (
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record/prefix"
)

// Programs print an object as pairs in brackets, such as Prediction(id=1, scores=[0.1, 0.9]).

// cutByBrackets splits off the value that s begins with, where brackets may make it more or
// less than its first word. open counts the brackets around its pair.
func cutByBrackets(s, word string, open int) (value, rest string) {
	balance := bracketBalance(word)
	if balance > 0 {
		return cutBracketed(s, word)
	}
	if closed := min(-balance, open); closed > 0 {
		inner := strings.TrimRight(word, ",;.:")
		if bracketBalance(inner[len(inner)-closed:]) == -closed {
			word = inner[:len(inner)-closed]
		}
	}
	return word, s[len(word):]
}

// cutBracketed splits off a value whose first word leaves a bracket open: all of
// [0.1, 0.9], but of Result(label=1, score=2) just the name, since its pairs are fields too.
func cutBracketed(s, word string) (value, rest string) {
	depth := 0
	for i := 0; i < len(s) && s[i] != '='; i++ {
		depth += int(bracketChange[s[i]])
		if depth == 0 && i >= len(word) {
			return s[:i+1], s[i+1:]
		}
	}
	start := strings.IndexAny(word, openers)
	if key, _, isPair := strings.Cut(word[start+1:], "="); isPair && prefix.IsName(key) {
		return s[:start], s[start:]
	}
	return word, s[len(word):]
}

const openers = "([{<"

var bracketChange = [256]int8{'(': 1, '[': 1, '{': 1, '<': 1, ')': -1, ']': -1, '}': -1, '>': -1}

// hasOpener reports whether a line has an opening bracket. It is quicker than strings.ContainsAny.
func hasOpener(line string) bool {
	for i := range len(openers) {
		if strings.IndexByte(line, openers[i]) >= 0 {
			return true
		}
	}
	return false
}

// bracketBalance returns how many more brackets s opens than it closes.
func bracketBalance(s string) (n int) {
	for i := range len(s) {
		n += int(bracketChange[s[i]])
	}
	return n
}
