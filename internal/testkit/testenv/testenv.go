// Package testenv finds what some tests need from outside the repository.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// strictVariable turns every skip into a failure. The CI script sets it.
const strictVariable = "SPARQLSIEVE_TEST_STRICT"

// Missing skips the test with the reason, or fails it in CI.
func Missing(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv(strictVariable) != "" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// Root returns the folder that holds go.mod.
func Root(t testing.TB) string {
	t.Helper()
	dir, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir
		}
		parent := filepath.Dir(dir)
		if parent == dir {
			t.Fatal("no go.mod above the working directory")
		}
		dir = parent
	}
}

// Shared returns a path in the folder of test data beside the repository.
func Shared(t testing.TB, elements ...string) string {
	t.Helper()
	relative := filepath.Join(append([]string{"..", "shared"}, elements...)...)
	path := filepath.Join(Root(t), relative)
	if _, err := os.Stat(path); err != nil {
		Missing(t, "needs "+relative+" beside the repository")
	}
	return path
}

// Program returns the path of an installed program.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, "needs the program "+name)
	}
	return path
}
