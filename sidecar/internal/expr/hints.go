package expr

import "fmt"

// hints are what one comparison may say of a doubtful result. They are written
// when it is compiled, since every record may need one.
type hints struct {
	letterCase, form, order, list, prose, bits, numbers, versions string
}

func hintsFor(x *Expr, operator string, y *Expr) hints {
	say := func(format string) string { return fmt.Sprintf(format, x, operator, y) }
	return hints{
		letterCase: say("%[1]s and %[3]s differ only in letter case, which counts as different; " +
			"if it should not, write lower(%[1]s) %[2]s lower(%[3]s)"),
		form: say("%[1]s and %[3]s differ only by a full stop or in the form of a character, such as its width, " +
			"which counts as different; mend the value where it is written, or pick its word with regex()"),
		order: say("%[1]s and %[3]s have the same elements in another order, which counts as different; " +
			"if it should not, write sort(%[1]s) %[2]s sort(%[3]s)"),
		list: say("%s %s %s compares a list with a single value, which counts as different; " +
			"pick an element with [0] or argmax(), search with contains(), or use for_each"),
		prose: say("%s %s %s compares a word with the same word in brackets, which counts as different; " +
			"if that side is a list, put it in tolist()"),
		bits: say("%[1]s and %[3]s are equal only as bits, like t and 1, which counts as different; " +
			"if they are bits, write !%[1]s %[2]s !%[3]s, and if they are characters, put one in tostring()"),
		numbers: say("%[1]s and %[3]s are equal only as numbers, like 007 and 7 or 1.10 and 1.1, which counts as the same; " +
			"if they are codes or versions, put one in tostring(), and if they are numbers, in tonumber()"),
		versions: say("%s %s %s orders its sides as numbers, so 1.10 comes before 1.9; " +
			`if they are versions, compare the parts that split(text, ".") gives, and if not, leave out the quotes`),
	}
}
