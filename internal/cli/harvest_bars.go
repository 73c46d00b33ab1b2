package cli

import (
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/sparqlsieve/sparqlsieve/internal/catalogs/harvest"
)

// barTurn is how long one backend keeps the bar while several are harvested.
const barTurn = time.Second

// harvestBars shows progress as a bar on a terminal, and elsewhere as a line for each stage.
type harvestBars struct {
	out      io.Writer
	terminal bool

	mu           sync.Mutex
	stages       map[string]string
	bar          *progressbar.ProgressBar
	owner, stage string
	since        time.Time
}

func newHarvestBars(out io.Writer) *harvestBars {
	file, isFile := out.(*os.File)
	return &harvestBars{out: out, terminal: isFile && term.IsTerminal(int(file.Fd())), stages: map[string]string{}}
}

func (h *harvestBars) update(name string, progress harvest.Progress) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.terminal {
		if h.stages[name] != progress.Stage {
			h.stages[name] = progress.Stage
			fmt.Fprintf(h.out, "%s: %s\n", name, progress.Stage)
		}
		return
	}
	if name != h.owner && time.Since(h.since) < barTurn {
		return
	}
	total := progress.Total
	if total <= 0 || progress.Done > total {
		total = -1 // a spinner
	}
	if name != h.owner || progress.Stage != h.stage || total != h.bar.GetMax64() && total > 0 {
		h.erase()
		h.owner, h.stage, h.since = name, progress.Stage, time.Now()
		h.bar = progressbar.NewOptions64(total,
			progressbar.OptionSetWriter(h.out), progressbar.OptionSetDescription(name+": "+progress.Stage),
			progressbar.OptionShowCount(), progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
			progressbar.OptionSetSpinnerChangeInterval(0), progressbar.OptionSetRenderBlankState(true), progressbar.OptionThrottle(50*time.Millisecond))
	}
	_ = h.bar.Set64(progress.Done)
}

func (h *harvestBars) erase() {
	if h.bar != nil {
		fmt.Fprint(h.out, "\r\x1b[K")
	}
}

func (h *harvestBars) clear() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.erase()
}
