package cli

import (
	"os"
	"os/exec"
	"syscall"

	"github.com/rogpeppe/go-internal/testscript"
)

// processes are those that a script has started. Unlike testscript's own, their output can be read while they run.
type processes map[string]*exec.Cmd

func startProcess(ts *testscript.TestScript, _ bool, args []string) {
	output, err := os.Create(ts.MkAbs(args[0]))
	ts.Check(err)
	defer output.Close()
	process := exec.Command("sparqlsieve", args[1:]...) //nolint:gosec // The test binary itself.
	process.Dir, process.Env = ts.MkAbs("."), ts.Value("environment").(*testscript.Env).Vars
	process.Stdout, process.Stderr = output, output
	ts.Check(process.Start())
	ts.Value("processes").(processes)[args[0]] = process
	ts.Defer(func() {
		_ = process.Process.Kill()
		_ = process.Wait()
	})
}

func signalProcess(ts *testscript.TestScript, _ bool, args []string) {
	process := ts.Value("processes").(processes)[args[0]]
	if args[1] == "HUP" {
		ts.Check(process.Process.Signal(syscall.SIGHUP))
		return
	}
	ts.Check(process.Process.Signal(syscall.SIGTERM))
	ts.Check(process.Wait())
}
