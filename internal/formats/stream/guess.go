package stream

import (
	"bytes"
	"encoding/binary"
	"io"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// guessBytes is how much text, from its first byte outside ASCII, decides the encoding.
const guessBytes = 64 << 10

// A guesser reads text that does not say its encoding. It puts off the choice
// between UTF-8 and Windows-1252 until a byte needs it, however late that is.
// Text that is neither passes unchanged, to be refused as UTF-8.
type guesser struct {
	src              io.Reader
	before           byte // the last one read
	decided, western bool
}

func (g *guesser) Read(p []byte) (int, error) {
	n, err := g.src.Read(p)
	if g.decided {
		return n, err
	}
	plain := asciiPrefix(p[:n])
	if plain > 0 {
		g.before = p[plain-1]
	}
	if plain == n {
		return n, err
	}
	ahead := bytes.NewBuffer(bytes.Clone(p[plain:n]))
	if err == nil {
		_, err = io.CopyN(ahead, g.src, int64(max(guessBytes-ahead.Len(), 0)))
	}
	g.decided, g.western = true, isWestern(g.before, ahead.Bytes()[:min(ahead.Len(), guessBytes)])
	if g.src = io.MultiReader(ahead, &stickyReader{g.src, err}); g.western {
		g.src = newDecodingReader(g.src, decodeWestern)
	}
	if plain == 0 {
		return g.src.Read(p)
	}
	return plain, nil
}

// asciiPrefix returns how many ASCII bytes data starts with.
func asciiPrefix(data []byte) int {
	const highBits = 0x8080808080808080
	rest, le := data, binary.LittleEndian
	for ; len(rest) >= 64; rest = rest[64:] {
		b := (*[64]byte)(rest)
		low := le.Uint64(b[0:]) | le.Uint64(b[8:]) | le.Uint64(b[16:]) | le.Uint64(b[24:])
		high := le.Uint64(b[32:]) | le.Uint64(b[40:]) | le.Uint64(b[48:]) | le.Uint64(b[56:])
		if (low|high)&highBits != 0 {
			break
		}
	}
	for len(rest) > 0 && rest[0] < utf8.RuneSelf {
		rest = rest[1:]
	}
	return len(data) - len(rest)
}

// isWestern reports whether text, which follows the byte before, is not UTF-8
// and reads as a Western language in Windows-1252.
func isWestern(before byte, text []byte) bool {
	var sequences, strays int
	for rest := text; len(rest) > 0 && (len(text) < guessBytes || utf8.FullRune(rest)); {
		r, size := utf8.DecodeRune(rest)
		if rest = rest[size:]; size > 1 {
			sequences++
		} else if r == utf8.RuneError {
			strays++
		}
	}
	if strays <= sequences {
		return false
	}
	var high, odd, run int
	for i, b := range text {
		if b < utf8.RuneSelf {
			before, run = b, 0
			continue
		}
		after := byte(' ')
		if i+1 < len(text) {
			after = text[i+1]
		}
		// Other scripts are nothing but such bytes; Western words have two in a row at most.
		if high, run = high+1, run+1; run > 2 && b != before || isOdd(before, b, after) {
			odd++
		}
		before = b
	}
	return odd*8 < high
}

// isOdd reports whether Western text would hardly have b between its neighbours.
func isOdd(before, b, after byte) bool {
	isLetter := func(b byte) bool { return unicode.IsLetter(charmap.Windows1252.DecodeByte(b)) }
	switch r := charmap.Windows1252.DecodeByte(b); {
	case r == utf8.RuneError, strings.ContainsRune("ƒˆ˜ÿ¤¦¨¬¯¸", r), r == 'Ã' && !isLetter(after):
		return true
	case unicode.IsLetter(r):
		return unicode.IsUpper(r) && (before-'a' < 26 || before-'A' < 26 && after-'a' < 26)
	default:
		return isLetter(before) && isLetter(after) && !strings.ContainsRune("’‘´·–—…®™°\u00a0\u00ad", r)
	}
}

// decodeWestern is Windows-1252 for a guess. It refuses the sequences that are
// far likelier to be UTF-8, as when two files were joined.
func decodeWestern(dst, src []byte, last bool) ([]byte, int) {
	const commonLeads = "\xc2\xc3\xc4\xc5\xd0\xd1\xe2\xe3\xe4\xe5\xe6\xe7\xef\xf0"
	for at := 0; ; at++ {
		plain := asciiPrefix(src[at:])
		dst, at = append(dst, src[at:at+plain]...), at+plain
		if at == len(src) || !last && !utf8.FullRune(src[at:]) {
			return dst, at
		}
		r := charmap.Windows1252.DecodeByte(src[at])
		if _, size := utf8.DecodeRune(src[at:]); r == utf8.RuneError || size > 1 && strings.IndexByte(commonLeads, src[at]) >= 0 {
			dst = append(dst, invalid)
		} else {
			dst = utf8.AppendRune(dst, r)
		}
	}
}
