package cli

import (
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/schollz/progressbar/v3"
)

const (
	// quietFor keeps quick work from showing any progress.
	quietFor  = 500 * time.Millisecond
	lineEvery = 2 * time.Second
)

// progress shows long work on standard error: a bar on a terminal, and elsewhere a line now and then. It is safe for
// concurrent use.
type progress struct {
	label string
	start time.Time

	mu       sync.Mutex
	bar      *progressbar.ProgressBar
	lastLine time.Time
}

func newProgress(label string) *progress {
	return &progress{label: label, start: time.Now()}
}

// set reports that done of total steps are finished.
func (p *progress) set(done, total int) {
	p.mu.Lock()
	defer p.mu.Unlock()
	elapsed := time.Since(p.start)
	if elapsed < quietFor || done <= 0 || total <= 0 {
		return
	}
	done = min(done, total)
	left := (time.Duration(float64(elapsed) * float64(total-done) / float64(done))).Round(time.Second)
	if !isTerminal(os.Stderr) {
		if done < total && time.Since(p.lastLine) >= lineEvery {
			p.lastLine = time.Now()
			fmt.Fprintf(os.Stderr, "%s: %d of %d, about %s left\n", p.label, done, total, left)
		}
		return
	}
	if p.bar == nil {
		p.bar = progressbar.NewOptions(total, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionShowCount(),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
			progressbar.OptionThrottle(100*time.Millisecond), progressbar.OptionClearOnFinish(), progressbar.OptionSetWidth(30))
	}
	p.bar.ChangeMax(total)
	p.bar.Describe(fmt.Sprintf("%s, about %s left", p.label, left))
	_ = p.bar.Set(done) // A bar that cannot be drawn is no reason to stop.
}

// end takes the bar off the screen. Call it before printing the result.
func (p *progress) end() {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.bar != nil {
		_ = p.bar.Finish()
	}
}
