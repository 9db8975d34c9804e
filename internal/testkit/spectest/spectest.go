// Package spectest gives tests NAV's published schemas and samples, which are
// not part of this repository.
package spectest

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// Dir returns the folder with NAV's xsd/ and samples/: NAV_SPEC_DIR, or
// ../shared/nav. A relative path starts at the module's root.
func Dir(t testing.TB) string {
	t.Helper()
	dir := os.Getenv("NAV_SPEC_DIR")
	if dir == "" {
		dir = filepath.Join("..", "shared", "nav")
	}
	if !filepath.IsAbs(dir) {
		dir = filepath.Join(Root(t), dir)
	}
	if _, err := os.Stat(filepath.Join(dir, "xsd", "all.xsd")); err != nil {
		missing(t, fmt.Sprintf("NAV's schemas are not in %s: run scripts/nav-spec.sh, or set NAV_SPEC_DIR", dir))
	}
	return dir
}

// UBLDir returns the folder with the UBL examples that CEN/TC 434 has published: ubl, beside Dir.
func UBLDir(t testing.TB) string {
	t.Helper()
	dir := filepath.Join(filepath.Dir(Dir(t)), "ubl")
	if _, err := os.Stat(filepath.Join(dir, "ubl-tc434-example1.xml")); err != nil {
		missing(t, "the UBL examples of EN 16931 are not in "+dir+": run scripts/nav-spec.sh")
	}
	return dir
}

// File returns the content of a file from outside the project, which an environment variable names, or else lies at path.
func File(t testing.TB, variable, path, remedy string) []byte {
	t.Helper()
	path = cmp.Or(os.Getenv(variable), path)
	if !filepath.IsAbs(path) {
		path = filepath.Join(Root(t), path)
	}
	content, err := os.ReadFile(path)
	if err != nil {
		missing(t, fmt.Sprintf("%s cannot be read: %s, or set %s", path, remedy, variable))
	}
	return content
}

// Root returns the module's root folder.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
	}
	t.Fatal("no go.mod above the working directory")
	return ""
}

// Need returns the path of a program that the test cannot do without.
func Need(t testing.TB, program string) string {
	t.Helper()
	path, err := exec.LookPath(program)
	if err != nil {
		missing(t, program+" is not installed")
	}
	return path
}

// ValidateXML fails the test unless xmllint accepts every document against NAV's schemas.
func ValidateXML(t testing.TB, documents ...[]byte) {
	t.Helper()
	if len(documents) == 0 {
		t.Fatal("no documents to validate")
	}
	args := []string{"--nonet", "--noout", "--huge", "--schema", filepath.Join(Dir(t), "xsd", "all.xsd")}
	xmllint, dir := Need(t, "xmllint"), t.TempDir()
	for i, document := range documents {
		name := fmt.Sprintf("%d.xml", i)
		if err := os.WriteFile(filepath.Join(dir, name), document, 0o600); err != nil {
			t.Fatal(err)
		}
		args = append(args, name)
	}
	command := exec.CommandContext(t.Context(), xmllint, args...)
	command.Dir = dir
	output, err := command.CombinedOutput()
	if err == nil {
		return
	}
	for line := range strings.Lines(string(output)) {
		if !strings.HasSuffix(line, " validates\n") {
			t.Log(strings.TrimSpace(line))
		}
	}
	t.Fatalf("xmllint: %v", err)
}

func missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(what)
	}
	t.Skip(what)
}
