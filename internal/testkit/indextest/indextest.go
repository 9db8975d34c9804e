// Package indextest keeps the tests' indexes out of the user's cache folder.
package indextest

import (
	"log"
	"os"
	"testing"

	"navstream/internal/commands/operator/index"
)

// Main runs the tests with a temporary folder for their indexes, and their child processes'.
func Main(m *testing.M) {
	dir, err := os.MkdirTemp("", "navstream-index-")
	if err == nil {
		defer os.RemoveAll(dir)
		err = os.Setenv(index.DirVariable, dir)
	}
	if err != nil {
		log.Fatal(err)
	}
	m.Run()
}
