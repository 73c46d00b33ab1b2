package e2e

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
)

// checkDemo starts the demo in an empty folder, and runs the curl line that it prints.
func checkDemo(t *testing.T, program string) {
	t.Helper()
	testenv.Program(t, "curl")
	address := testenv.ReservePort(t).String()
	command := exec.Command(program, "demo", "--listen", address)
	command.Dir = t.TempDir()
	demo := startProcess(t, command, "http://"+address+"/readyz")
	curl := regexp.MustCompile(`(?m)^ +curl .*$`)
	waitUntil(t, "the demo prints a curl line", func() bool { return curl.MatchString(demo.output.String()) })
	answer := string(outputOf(t, exec.Command(testenv.Program(t, "sh"), "-c", curl.FindString(demo.output.String())+" --noproxy '*' --fail --include")))
	if !regexp.MustCompile(`(?s)Sieve-Backends: \w+, \w+.*\r\n\r\n(.+\r\n){3}`).MatchString(answer) {
		t.Errorf("want rows from several backends, got:\n%s", answer)
	}
	if code := demo.stop(); code != 0 {
		t.Errorf("the demo ended with code %d", code)
	}
	if left, _ := os.ReadDir(command.Dir); len(left) > 0 {
		t.Errorf("the demo left %v", left)
	}
}

func TestDemo(t *testing.T) { checkDemo(t, binary) }

func TestDemoRunsFromTheArchive(t *testing.T) {
	if runtime.GOOS != "linux" {
		testenv.Missing(t, "needs Linux")
	}
	for _, program := range []string{"bash", "tar", "sha256sum"} {
		testenv.Program(t, program)
	}
	dir, name := t.TempDir(), "sparqlsieve_v1.2.3_linux_"+runtime.GOARCH
	release := exec.Command("../packaging/release", "v1.2.3", dir)
	release.Env = append(os.Environ(), "PLATFORMS=linux/"+runtime.GOARCH)
	if output, err := release.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
	archive, err := os.ReadFile(filepath.Join(dir, name+".tar.gz"))
	if err != nil {
		t.Fatal(err)
	}
	if sums, _ := os.ReadFile(filepath.Join(dir, "SHA256SUMS")); string(sums) != fmt.Sprintf("%x  %s.tar.gz\n", sha256.Sum256(archive), name) {
		t.Errorf("SHA256SUMS holds %q", sums)
	}
	outputOf(t, exec.Command("tar", "-C", dir, "-xzf", filepath.Join(dir, name+".tar.gz")))
	program := filepath.Join(dir, name, "sparqlsieve")
	if version := outputOf(t, exec.Command(program, "version")); !strings.Contains(string(version), "v1.2.3") {
		t.Errorf("the version is %q", version)
	}
	checkDemo(t, program)
}
