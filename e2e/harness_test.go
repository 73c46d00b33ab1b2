// Package e2e tests the built binary against real servers and clients, all on loopback.
// Run "npm install" in this folder for the tests that need Node.js packages.
package e2e

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/sparqlsieve/sparqlsieve/internal/testkit/testenv"
)

// patience bounds every wait. It is generous, because nothing here is a test of speed.
const patience = 2 * time.Minute

// binary is the path of the gateway, which TestMain builds.
var binary string

func TestMain(m *testing.M) { os.Exit(buildAndRun(m)) }

func buildAndRun(m *testing.M) int {
	dir, err := os.MkdirTemp("", "sparqlsieve-e2e-")
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	defer os.RemoveAll(dir)
	binary = filepath.Join(dir, "sparqlsieve.exe") // Windows needs the ending, and others do not mind it.
	if output, err := exec.Command("go", "build", "-o", binary, "../cmd/proxy").CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "building the gateway: %v\n%s", err, output)
		return 1
	}
	return m.Run()
}

// process is a server that a test has started. It is stopped when the test ends.
type process struct {
	cmd    *exec.Cmd
	exited chan struct{}
	output syncBuffer
}

type syncBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *syncBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *syncBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}

// startProcess returns once readyURL answers 200.
func startProcess(t testing.TB, cmd *exec.Cmd, readyURL string) *process {
	t.Helper()
	p := &process{cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &p.output, &p.output, time.Second
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		_ = cmd.Wait() // ProcessState has the outcome.
		close(p.exited)
	}()
	t.Cleanup(func() {
		if p.stop(); t.Failed() {
			t.Logf("output of %s:\n%.4000s", cmd.Args, p.output.String())
		}
	})
	for deadline := time.After(patience); !answers(readyURL); {
		select {
		case <-p.exited:
			t.Fatalf("%s ended before it was ready", cmd.Args)
		case <-deadline:
			t.Fatalf("%s does not answer", readyURL)
		case <-time.After(20 * time.Millisecond):
		}
	}
	return p
}

func answers(url string) bool {
	client := http.Client{Timeout: 5 * time.Second, Transport: &http.Transport{DisableKeepAlives: true}}
	response, err := client.Get(url)
	if err != nil {
		return false
	}
	defer response.Body.Close()
	return response.StatusCode == http.StatusOK
}

// stop asks the process to end and waits for it. It returns the exit code, and may be called again.
func (p *process) stop() int {
	if p.cmd.Process.Signal(syscall.SIGTERM) == nil {
		select {
		case <-p.exited:
		case <-time.After(patience):
		}
	}
	p.kill()
	return p.cmd.ProcessState.ExitCode()
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill() // It may have ended already.
	<-p.exited
}

// gateway is a running "sparqlsieve serve".
type gateway struct {
	*process
	// url has no slash at the end.
	url string
	// config is the path of the configuration, and dataDir the folder of catalogs and capture.
	config, dataDir string
}

// startGateway serves a configuration that has neither listen nor data_dir, and waits until it is ready.
func startGateway(t testing.TB, config string) *gateway {
	t.Helper()
	dir, address := t.TempDir(), testenv.ReservePort(t).String()
	g := &gateway{url: "http://" + address, dataDir: filepath.Join(dir, "data")}
	g.config = writeFile(t, dir, "config.toml", fmt.Sprintf("listen = %q\ndata_dir = \"data\"\n%s", address, config))
	g.start(t)
	return g
}

// start also serves to start a gateway again, at the same address and with the same data.
func (g *gateway) start(t testing.TB) {
	t.Helper()
	g.process = startProcess(t, exec.Command(binary, "serve", "--config", g.config), g.url+"/readyz")
}

func writeFile(t testing.TB, dir, name, content string) (path string) {
	t.Helper()
	path = filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// outputOf runs a command that must succeed, and returns its standard output.
func outputOf(t testing.TB, cmd *exec.Cmd) []byte {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdout, cmd.Stderr = &stdout, &stderr
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	defer cancel()
	defer context.AfterFunc(ctx, func() { _ = cmd.Process.Kill() })()
	if err := cmd.Wait(); err != nil {
		t.Fatalf("%s: %v\n%s", cmd.Args, err, &stderr)
	}
	return stdout.Bytes()
}

// needNodePackages skips the test unless the packages are installed in this folder.
func needNodePackages(t testing.TB, names ...string) {
	t.Helper()
	testenv.Program(t, "node")
	for _, name := range names {
		if _, err := os.Stat(filepath.Join("node_modules", name, "package.json")); err != nil {
			testenv.Missing(t, "needs the npm package "+name+": run npm install in e2e")
		}
	}
}

// nodeCommand runs a script that can listen only on loopback, and that ends
// with an error if it connects to anything but the hosts of the allowed URLs.
func nodeCommand(allowed []string, script string, args ...string) *exec.Cmd {
	cmd := exec.Command("node", append([]string{"--require", "./testdata/confine.cjs", script}, args...)...)
	cmd.Env = append(os.Environ(), "ALLOWED_URLS="+strings.Join(allowed, " "), "NO_PROXY=*", "no_proxy=*")
	return cmd
}
