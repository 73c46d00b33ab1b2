package main

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"
)

// workshop is a scratch folder with the built gateway in it.
type workshop struct{ dir, binary string }

func (w *workshop) write(name, text string) (path string, err error) {
	path = filepath.Join(w.dir, name)
	return path, os.WriteFile(path, []byte(text), 0o700)
}

func output(program string, args ...string) (string, error) {
	out, err := exec.Command(program, args...).CombinedOutput()
	if err != nil {
		err = fmt.Errorf("%s %s: %w\n%s", program, strings.Join(args, " "), err, out)
	}
	return string(out), err
}

func freeAddress() (string, error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	defer listener.Close()
	return listener.Addr().String(), nil
}

// server is a process of ours that answers HTTP.
type server struct {
	url     string
	command *exec.Cmd
}

// start runs a command, and waits until /readyz at address answers 200.
func start(address string, command ...string) (*server, error) {
	s := &server{"http://" + address, exec.Command(command[0], command[1:]...)}
	if err := s.command.Start(); err != nil {
		return nil, err
	}
	for range 600 {
		if response, err := http.Get(s.url + "/readyz"); err == nil {
			if response.Body.Close(); response.StatusCode == http.StatusOK {
				return s, nil
			}
		}
		time.Sleep(50 * time.Millisecond)
	}
	s.stop()
	return nil, fmt.Errorf("%s did not become ready", strings.Join(command, " "))
}

// startGateway serves the backends at urls. The launcher, if any, runs the binary.
func (w *workshop) startGateway(settings string, urls []string, launcher ...string) (*server, error) {
	address, err := freeAddress()
	if err != nil {
		return nil, err
	}
	config := fmt.Sprintf("listen = %q\ndata_dir = %q\n%s\n", address, "data"+strings.ReplaceAll(address, ":", "-"), settings)
	for i, url := range urls {
		config += fmt.Sprintf("[[backend]]\nname = \"b%d\"\nurl = %q\n", i, url)
	}
	path, err := w.write("config.toml", config)
	if err != nil {
		return nil, err
	}
	return start(address, append(launcher, w.binary, "serve", "--config", path)...)
}

func (s *server) stop() {
	_ = s.command.Process.Signal(syscall.SIGTERM) // It may have ended already.
	_ = s.command.Wait()
}

// peakMegabytes returns the most memory that the process has had resident.
func (s *server) peakMegabytes() (float64, error) {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.command.Process.Pid))
	if err != nil {
		return 0, err
	}
	kibibytes, err := numberAfter("VmHWM:", string(status))
	return kibibytes * 1024 / 1e6, err
}

func numberAfter(label, text string) (float64, error) {
	match := regexp.MustCompile(regexp.QuoteMeta(label) + `\s*([0-9.]+)`).FindStringSubmatch(text)
	if match == nil {
		return 0, errors.New("no " + label + " in\n" + text)
	}
	return strconv.ParseFloat(match[1], 64)
}
