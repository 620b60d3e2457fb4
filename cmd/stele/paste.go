package main

import (
	"io"
	"strings"
	"sync"
	"time"
)

// A terminal in bracketed-paste mode puts these round what is pasted.
const pasteStart, pasteEnd = "\x1b[200~", "\x1b[201~"

const (
	// pastePause without a key ends a paste whose end mark was lost.
	pastePause = time.Second
	// enterWait is how long the editor gets to end a line at Enter, which it does not always do.
	enterWait = 200 * time.Millisecond
)

// A keyFilter stands between the terminal and the editor, for the sake of pasted text.
//
// It keeps a pasted tab from asking for completion, which would drop the tab and
// join the words on either side. And it takes no key beyond a line's end until
// the next prompt, so that Ctrl-C makes the terminal drop the rest of a paste.
type keyFilter struct {
	idle  sync.Mutex    // held between prompts
	ended chan struct{} // a prompt has ended
}

func newKeyFilter() *keyFilter {
	f := &keyFilter{ended: make(chan struct{}, 1)}
	f.idle.Lock()
	return f
}

// during lets keys pass for the length of a prompt.
func (f *keyFilter) during(prompt func()) {
	f.idle.Unlock()
	prompt()
	f.idle.Lock()
	select {
	case f.ended <- struct{}{}:
	default:
	}
}

// copy passes the marks of a paste on too: the editor ignores them.
func (f *keyFilter) copy(editor io.Writer, terminal io.Reader) {
	recent, pasting := "", false
	for key := make([]byte, 1); ; {
		asked := time.Now()
		if _, err := io.ReadFull(terminal, key); err != nil {
			return
		}
		pasting = pasting && time.Since(asked) < pastePause
		if recent = recent[max(0, len(recent)+1-len(pasteStart)):] + string(key); recent == pasteStart || recent == pasteEnd {
			pasting = recent == pasteStart
		}
		switch {
		case pasting && key[0] == '\t':
			say(editor, "%s", tabStandIn)
		case pasting && strings.HasSuffix(recent, "\r\n"):
		case key[0] == '\r' || key[0] == '\n':
			f.endLine(editor, key)
		default:
			say(editor, "%s", key)
		}
	}
}

func (f *keyFilter) endLine(editor io.Writer, key []byte) {
	select {
	case <-f.ended: // an earlier one, by Ctrl-C
	default:
	}
	say(editor, "%s", key)
	select {
	case <-f.ended:
	case <-time.After(enterWait):
	}
	f.idle.Lock()
	defer f.idle.Unlock()
}
