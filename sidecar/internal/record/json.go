package record

import (
	"strings"

	"github.com/driftcar/driftcar/sidecar/internal/record/jsonscan"
	"github.com/driftcar/driftcar/sidecar/internal/record/prefix"
	"github.com/driftcar/driftcar/sidecar/internal/record/value"
)

const errNotObject = syntaxError("it is not a JSON object; write one object on each line, or remove the format setting")

// parseJSON reads a JSON object or a Python dict, alone on its line or behind a prefix.
func (r *Record) parseJSON() error {
	text := r.Text
	if !strings.HasPrefix(text, "{") {
		var err error
		text, err = r.objectBehindPrefix()
		if err != nil {
			return err
		}
	}
	if len(text) > 1 && text[1] == '\'' {
		var ok bool
		r.converted, ok = value.PythonToJSON(r.converted[:0], text)
		if !ok {
			return errDict
		}
		text = View(r.converted)
	}
	r.hasEscapes = strings.IndexByte(text, '\\') >= 0
	scans := r.outline.Scans()
	err := r.outline.Read(text)
	if err != nil && strings.Contains(text, "Infinity") {
		err = r.outline.Read(shortenInfinity(text))
	}
	if r.outline.Scans() != scans {
		r.newShape()
	}
	return err
}

// shortenInfinity respells Python's Infinity as inf, which the scanner knows. Strings stay as they are.
func shortenInfinity(text string) string {
	var nesting jsonscan.Nesting
	short := make([]byte, 0, len(text))
	for text != "" {
		if rest, found := strings.CutPrefix(text, "Infinity"); found && !nesting.InString {
			short, text = append(short, "inf"...), rest
			continue
		}
		nesting.Step(text[0])
		short, text = append(short, text[0]), text[1:]
	}
	return View(short)
}

// objectBehindPrefix returns the line from the start of its first object. Later
// ones are never tried, since they may be parts of an object that was cut off.
func (r *Record) objectBehindPrefix() (string, error) {
	r.readPrefix()
	message := r.prefix.Message
	start := objectStart(message)
	switch {
	case start < 0:
		return "", errNotObject
	case start == 0:
		return message, nil
	case !r.prefix.Logged && prefix.IsTraceback(message):
		return "", errTraceback
	case !r.prefix.Logged && strings.TrimSpace(message[:start]) == "":
		return message[start:], nil
	case !r.prefix.Logged && (!r.Layout.AnyPrefix || !mayIntroduce(message[:start])):
		return "", errNotObject
	}
	// Some loggers put a note after the object.
	return message[start:max(start, strings.LastIndexByte(message, '}')+1)], nil
}

// objectStart returns the offset of the first brace that a key follows, or -1.
func objectStart(s string) int {
	for at := 0; ; at++ {
		i := strings.IndexByte(s[at:], '{')
		if i < 0 {
			return -1
		}
		at += i
		next := at + 1
		for next < len(s) && s[next] <= ' ' {
			next++
		}
		rest := s[next:]
		hasKey := strings.HasPrefix(rest, `"`) || strings.HasPrefix(rest, "'")
		isEmptyAndLast := strings.HasPrefix(rest, "}") && strings.TrimSpace(rest[1:]) == ""
		if hasKey || isEmptyAndLast {
			return at
		}
	}
}

// mayIntroduce tells words in front of an object from the remains of another object, or the cells of a row.
func mayIntroduce(words string) bool {
	return strings.IndexByte(" \t:=", words[len(words)-1]) >= 0 && !strings.ContainsAny(words, `"'`)
}

const errDict = syntaxError("it is not a whole Python dict; it may be cut off, or else log it with json.dumps")
