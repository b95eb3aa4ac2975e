package config

import "strings"

// definition returns the settings that say what an extractor counts, as they
// were written. A plugin's settings may hold secrets, so only its name is given.
func (b *block) definition() (settings []string) {
	if b.plugins[b.name()] != nil {
		return []string{"plugin " + b.name()}
	}
	for _, nested := range b.syntax.Body.Blocks {
		settings = append(settings, nested.Type+" "+strings.Join(nested.Labels, " "))
	}
	for _, name := range []string{"bit", "value", "confidence", "ones", "total", "for_each", "where", "default_truth"} {
		if attr := b.syntax.Body.Attributes[name]; attr != nil {
			at := attr.Expr.Range()
			settings = append(settings, name+" = "+string(at.SliceBytes(b.files[at.Filename].Bytes)))
		}
	}
	return settings
}
