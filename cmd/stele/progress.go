package main

import (
	"fmt"
	"io"
	"strings"
	"sync"
	"time"

	"github.com/mattn/go-runewidth"

	"github.com/steledb/stele/internal/flow"
)

const (
	// A statement that ends within progressDelay shows no bar.
	progressDelay = 500 * time.Millisecond
	progressTick  = 100 * time.Millisecond
	maxBarCells   = 30
)

// showProgress keeps a bar on a terminal's last line until stop, which wipes it, is called.
func showProgress(screen io.Writer, progress *flow.Progress) (stop func()) {
	start, stopped, wiped := time.Now(), make(chan struct{}), make(chan struct{})
	timer := time.AfterFunc(progressDelay, func() {
		defer close(wiped)
		ticks := time.NewTicker(progressTick)
		defer ticks.Stop()
		for {
			rows, share := progress.Read()
			width := terminalWidth(screen)
			say(screen, "\r%-*s", width-1, progressLine(rows, share, time.Since(start), width))
			select {
			case <-ticks.C:
			case <-stopped:
				say(screen, "\r%*s\r", width-1, "")
				return
			}
		}
	})
	return sync.OnceFunc(func() {
		if close(stopped); !timer.Stop() {
			<-wiped
		}
	})
}

// progressLine shows a percentage only while there is reading left: how long
// the rest takes, such as a sort or the writing of tablets, is not known.
func progressLine(rows int64, share float64, elapsed time.Duration, width int) string {
	figures := fmt.Sprintf("%.1f s", elapsed.Seconds())
	if rows > 0 {
		figures = fmt.Sprintf("%s rows, %s rows/s, %s", abridged(float64(rows)), abridged(float64(rows)/elapsed.Seconds()), figures)
	}
	const widestFigures = len("[] 100% 999.9M rows, 999.9M rows/s, 999.9 s ")
	cells := min(maxBarCells, width-widestFigures)
	known := rows > 0 && share < 1
	if known {
		figures = fmt.Sprintf("%2.0f%% %s", min(100*share, 99), figures)
	}
	if cells >= 5 {
		before, filled := 0, int(share*float64(cells))
		if !known {
			swing := 2 * (cells - 3)
			at := int(elapsed/progressTick) % swing
			before, filled = min(at, swing-at), 3
		}
		figures = "[" + strings.Repeat(" ", before) + strings.Repeat("=", filled) + strings.Repeat(" ", cells-before-filled) + "] " + figures
	}
	return runewidth.Truncate(figures, width-1, "")
}

func abridged(n float64) string {
	if n < 1000 {
		return fmt.Sprintf("%.0f", n)
	}
	unit := 0
	for n /= 1000; n >= 999.95 && unit < 3; n /= 1000 {
		unit++
	}
	return fmt.Sprintf("%.1f%c", n, "kMBT"[unit])
}
