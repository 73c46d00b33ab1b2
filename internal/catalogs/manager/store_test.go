package manager

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

const (
	saverVariable = "SPARQLSIEVE_TEST_SAVER"
	savedSize     = 1 << 20
)

// The test runs itself as a process that saves again and again, and kills that.
func TestAKillDuringASaveLosesNothing(t *testing.T) {
	if dir := os.Getenv(saverVariable); dir != "" {
		for i := range 2000 {
			if err := Dir(dir).Save(t.Context(), "key", bytes.Repeat([]byte{byte(i)}, savedSize)); err != nil {
				t.Fatal(err)
			}
			fmt.Println("saved")
		}
		return
	}
	dir := Dir(t.TempDir())
	for round := range 10 {
		killSaver(t, dir, time.Duration(round)*300*time.Microsecond)
		data, err := dir.Load(t.Context(), "key")
		if err != nil || len(data) != savedSize || bytes.Count(data, data[:1]) != savedSize {
			t.Fatalf("round %d left %d bytes: %v", round, len(data), err)
		}
	}
}

func killSaver(t *testing.T, dir Dir, delay time.Duration) {
	saver := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^"+t.Name()+"$")
	saver.Env = append(os.Environ(), saverVariable+"="+string(dir))
	out, err := saver.StdoutPipe()
	if err == nil {
		err = saver.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	if line, err := bufio.NewReader(out).ReadString('\n'); line != "saved\n" {
		t.Fatalf("the saver said %q: %v", line, err)
	}
	time.Sleep(delay)
	_ = saver.Process.Kill() // It may have ended by itself.
	_ = saver.Wait()
}

func TestSaveSweepsUpAfterAKill(t *testing.T) {
	dir := t.TempDir()
	leftover := filepath.Join(dir, "key.123.tmp")
	if err := os.WriteFile(leftover, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := os.Chtimes(leftover, time.Time{}, time.Now().Add(-time.Hour)); err != nil {
		t.Fatal(err)
	}
	if err := Dir(dir).Save(t.Context(), "key", nil); err != nil {
		t.Fatal(err)
	}
	if entries, _ := os.ReadDir(dir); len(entries) != 1 {
		t.Errorf("left %v", entries)
	}
}

func TestKeysAreSafeFileNames(t *testing.T) {
	if got := keyOf("../A b", catalogKey); got != "=2e=2e=2f=41=20b.catalog" {
		t.Errorf("got %q", got)
	}
}
