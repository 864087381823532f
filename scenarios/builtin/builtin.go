// Package builtin holds the built-in scenarios.
package builtin

import "embed"

// Files holds one YAML file for each scenario.
//
//go:embed *.yaml
var Files embed.FS
