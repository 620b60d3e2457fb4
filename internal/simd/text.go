package simd

import (
	"bytes"
	"encoding/binary"
	"math/bits"
	"math/rand/v2"
)

// ViewLenBits is the low part of a view, which holds a text's length. The rest is its offset.
const ViewLenBits = 27

// Texts are handled in pieces, and long ones in rounds of pieces. Assembly
// reads a whole piece of a short text, so it takes only those that have one of
// capacity after them, and leaves the last few of a buffer to the plain loop.
const (
	pieceBytes  = 32
	roundPieces = 4
)

func textOf(data []byte, view int64) []byte {
	offset := uint64(view) >> ViewLenBits
	return data[offset : offset+uint64(view)&(1<<ViewLenBits-1)]
}

// roomy reports whether assembly takes a text.
func roomy(text []byte) bool { return level >= avx2 && cap(text)-len(text) >= pieceBytes }

func whole(data []byte) []byte { return data[:cap(data)] }

// hashKeys differ by process, so that no input is slow everywhere.
var hashKeys = func() (keys [roundPieces * pieceBytes / 4]uint32) {
	for i := range keys {
		keys[i] = rand.Uint32()
	}
	return keys
}()

// HashTexts sets dst[i] to a hash of the text that views[i] names. It holds for this process only.
func HashTexts(dst, views []int64, data []byte) {
	dst = first(dst, len(views))
	for i := 0; i < len(views); {
		if text := textOf(data, views[i]); roomy(text) {
			i += hashTextsFast(dst[i:], views[i:], whole(data), &hashKeys)
		} else {
			dst[i] = int64(hashText(text))
			i++
		}
	}
}

func hashText(text []byte) uint64 {
	hash := uint64(len(text))
	if len(text) <= pieceBytes {
		var piece [pieceBytes]byte
		copy(piece[:], text)
		return fold(hash + hashPiece(&piece, 0))
	}
	for at := 0; at < len(text); at += roundPieces * pieceBytes {
		for i := range roundPieces {
			hash += hashPiece((*[pieceBytes]byte)(text[min(at+i*pieceBytes, len(text)-pieceBytes):]), i)
		}
		hash = fold(hash)
	}
	return hash
}

// hashPiece sums the products of neighbouring half words, each plus a key: the NH function of UMAC.
func hashPiece(piece *[pieceBytes]byte, place int) (sum uint64) {
	keys := (*[pieceBytes / 4]uint32)(hashKeys[place*pieceBytes/4:])
	for i := 0; i < len(keys); i += 2 {
		word := binary.LittleEndian.Uint64(piece[4*i:])
		sum += uint64(uint32(word)+keys[i]) * uint64(uint32(word>>32)+keys[i+1])
	}
	return sum
}

func fold(sum uint64) uint64 {
	hi, lo := bits.Mul64(sum, 0xd6e8feb86665fd93)
	return hi ^ lo
}

// MatchTexts returns how many of the texts, from the first on, equal the other in their place.
func MatchTexts(views []int64, data []byte, others []int64, otherData []byte) int {
	others = first(others, len(views))
	for i := 0; i < len(views); {
		text, other := textOf(data, views[i]), textOf(otherData, others[i])
		if !bytes.Equal(text, other) {
			return i
		}
		if i++; roomy(text) && roomy(other) && i < len(views) {
			i += matchTextsFast(views[i:], whole(data), others[i:], whole(otherData))
		}
	}
	return len(views)
}

// CopyTexts copies the parts of data that views name to dst, end to end from at
// on, and points the views there. It may overwrite the rest of dst, but not its spare capacity.
func CopyTexts(dst []byte, at int, views []int64, data []byte) {
	for i := 0; i < len(views); {
		text := textOf(data, views[i])
		if roomy(text) && len(dst[at:])-len(text) >= pieceBytes {
			i += copyTextsFast(dst, at, views[i:], whole(data))
			at = int(views[i-1]>>ViewLenBits + views[i-1]&(1<<ViewLenBits-1))
			continue
		}
		views[i] = int64(at)<<ViewLenBits | int64(len(text))
		at += copy(first(dst[at:], len(text)), text)
		i++
	}
}

// Suspects marks the places where data may hold all of needle, which is not
// empty: those at which its first, middle and last bytes are right.
func Suspects(masks []uint64, data, needle []byte) {
	middle, last := len(needle)/2, len(needle)-1
	n := max(len(data)-last, 0)
	masks = masks[:maskWords(n)]
	done := fastPart(avx2, n, wordValues)
	if done > 0 {
		threeBytesFast(masks[:done/64], data, middle, last, needle[0], needle[middle], needle[last])
	}
	clear(masks[done/64:])
	for i := done; i < n; i++ {
		masks[i/64] |= bit(data[i] == needle[0] && data[i+middle] == needle[middle] && data[i+last] == needle[last]) << (i % 64)
	}
}

// Expand decodes the front of some FSST codes into dst, as far as it can be
// quick: the caller's plain loop does the rest. A code below symbols stands for
// up to eight bytes of its word, and 255 for the byte after it. It may overwrite all of dst.
func Expand(dst, codes []byte, words *[256]uint64, lengths *[256]uint32, symbols uint8) (read, written int) {
	if level < avx2 {
		return 0, 0
	}
	return expandFast(dst, codes, words, lengths, int(symbols))
}

// Walk runs an automaton over codes, and returns its last state. A state is the low
// six bits of steps[code] shifted right by the state before; states gets each one's byte.
func Walk(states, codes []byte, steps *[256]uint64, state uint64) uint64 {
	states = first(states, len(codes))
	n := fastPart(avx2, len(codes), stepValues)
	if n > 0 {
		state = walkFast(states, codes[:n], steps, state)
	}
	for i := n; i < len(codes); i++ {
		state = steps[codes[i]] >> (state % 64)
		states[i] = byte(state)
	}
	return state
}
