package record

func (r *Record) parseRegex() error {
	match := r.Layout.Pattern.FindStringSubmatchIndex(r.Text)
	if match == nil {
		return syntaxError("it does not match the pattern")
	}
	r.keys = r.keys[:0]
	for i, name := range r.Layout.Pattern.SubexpNames() {
		// Alternatives may share a name, so groups that took no part are left out.
		if name != "" && match[2*i] >= 0 {
			r.keys, r.values = append(r.keys, name), append(r.values, r.Text[match[2*i]:match[2*i+1]])
		}
	}
	r.names = r.keys
	return nil
}
