package sidecar

import (
	"github.com/driftcar/driftcar/sidecar/internal/config"
	"github.com/driftcar/driftcar/sidecar/internal/record"
)

// Formats returns the choices of the format setting, with the default first.
func Formats() []string { return record.FormatNames() }

// Extractors returns the names of the built-in extractors, which no plugin may take.
func Extractors() []string { return config.BuiltInExtractors() }
