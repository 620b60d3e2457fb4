package main

import (
	"os"
	"path/filepath"
	"strings"

	"github.com/peterh/liner"

	"github.com/steledb/stele/internal/history"
)

// maxEntryBytes keeps pasted data out of the history. It is under the length at which Redact cuts.
const maxEntryBytes = 8 << 10

// A historyFile is the path of a file with a statement a line, or empty for none.
// Shells that run side by side each add to it. It is a convenience, so its failures are ignored.
type historyFile string

func openHistory() historyFile {
	if path, set := os.LookupEnv("STELE_HISTORY"); set {
		return historyFile(path)
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return ""
	}
	return historyFile(filepath.Join(home, ".stele_history"))
}

// load returns the latest entries, and drops the others once they are as many.
func (h historyFile) load() (entries []string) {
	data, _ := os.ReadFile(string(h))
	for line := range strings.Lines(string(data)) {
		entries = append(entries, printable(strings.TrimRight(line, "\r\n")))
	}
	old := max(0, len(entries)-liner.HistoryLimit)
	if entries = entries[old:]; old >= liner.HistoryLimit {
		_ = os.WriteFile(string(h), []byte(strings.Join(entries, "\n")+"\n"), 0o600)
	}
	return entries
}

// add saves a statement, with its secrets masked.
func (h historyFile) add(text string) {
	if len(text) > maxEntryBytes {
		return
	}
	if file, err := os.OpenFile(string(h), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600); err == nil {
		say(file, "%s\n", oneLine(history.Redact(text)))
		_ = file.Close()
	}
}
