// Package driftcar embeds the files of this repository that the driftcar
// command needs wherever it is installed. It is here only because go:embed
// cannot reach above a package's folder.
//
// The libraries are detector, plugins and sidecar.
package driftcar

import "embed"

// Files holds the sample config.hcl, and the sources that a new plugin project starts from.
//
//go:embed config.hcl go.mod go.sum plugins/*.go plugins/protocol/*.go plugins/python/*.py*
var Files embed.FS
