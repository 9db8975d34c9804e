// Package examples holds the example events, for the demo and for tests.
package examples

import "embed"

// Events holds events/*.json, one event a file. A correction or an annulment
// among them refers to an invoice in another of the files.
//
//go:embed events/*.json
var Events embed.FS
