package simd

import (
	"bytes"
	"slices"
	"testing"
)

// texts returns views of any length, in any order, that reach both ends of their data.
func (tr *trial) texts() (views []int64, data []byte) {
	data = guarded(tr, tr.IntN(600), func(int) byte { return "ab\x00\xff"[tr.IntN(4)] })
	longest := []int{3, 33, 130, 600}[tr.IntN(4)]
	return guarded(tr, min(tr.n, 100), func(int) int64 {
		size := tr.IntN(min(longest, len(data)) + 1)
		return int64(tr.IntN(len(data)-size+1))<<ViewLenBits | int64(size)
	}), data
}

func TestTextsHashByTheirBytesAlone(t *testing.T) {
	forAll(t, 20, func(tr *trial) {
		views, data := tr.texts()
		hashes, seen := tr.values(len(views)), map[int64][]byte{}
		HashTexts(hashes, views, data)
		same(tr, "HashTexts", hashes, listOf(len(views), func(i int) int64 { return int64(hashText(textOf(data, views[i]))) }))
		for i, hash := range hashes {
			if other, ok := seen[hash]; ok && !bytes.Equal(other, textOf(data, views[i])) {
				tr.Fatalf("%q and %q have one hash", other, textOf(data, views[i]))
			}
			seen[hash] = textOf(data, views[i])
		}
	})
}

func TestCopiesOfTextsMatchUntilOneByteChanges(t *testing.T) {
	forAll(t, 30, func(tr *trial) {
		views, data := tr.texts()
		at := tr.IntN(3)
		want := make([]byte, at)
		for _, view := range views {
			want = append(want, textOf(data, view)...)
		}
		copies, dst := slices.Clone(views), guarded(tr, len(want)+40*tr.IntN(2), func(int) byte { return 0 })
		CopyTexts(dst, at, copies, data)
		same(tr, "CopyTexts", dst[:len(want)], want)
		same(tr, "MatchTexts", []int{MatchTexts(views, data, copies, dst)}, []int{len(views)})
		if len(views) == 0 {
			return
		}
		row := tr.IntN(len(views))
		if text := textOf(dst, copies[row]); len(text) == 0 {
			return
		} else if tr.IntN(4) > 0 {
			text[tr.IntN(len(text))] ^= 1 << tr.IntN(8)
		} else {
			copies[row]--
		}
		same(tr, "MatchTexts after a change", []int{MatchTexts(views, data, copies, dst)}, []int{row})
	})
}

func TestSuspectsHaveThreeBytesOfTheNeedle(t *testing.T) {
	forAll(t, 20, func(tr *trial) {
		pick := func(int) byte { return "a\xff"[tr.IntN(2)] }
		needle, mask := listOf(1+tr.IntN(70), pick), tr.dirtyMask()
		middle, last := len(needle)/2, len(needle)-1
		data := guarded(tr, tr.n+last, pick)
		Suspects(mask, data, needle)
		same(tr, "Suspects", mask, maskOf(tr.n, func(i int) bool {
			return data[i] == needle[0] && data[i+middle] == needle[middle] && data[i+last] == needle[last]
		}))
	})
}

func TestExpandDecodesWholeCodesAndStopsAtABadOne(t *testing.T) {
	forAll(t, 30, func(tr *trial) {
		var words [256]uint64
		var lengths [256]uint32
		symbols, odd := 1+tr.IntN(255), 1+tr.IntN(200)
		for code := range symbols {
			words[code], lengths[code] = tr.Uint64(), min(1+tr.Uint32N(12), 8)
		}
		codes := guarded(tr, tr.n, func(int) byte {
			if tr.IntN(odd) == 0 {
				return byte(255 - tr.IntN(10)/9)
			}
			return byte(tr.IntN(symbols))
		})
		dst := guarded(tr, tr.IntN(8*tr.n+1), func(int) byte { return 0 })
		read, written := Expand(dst, codes, &words, &lengths, uint8(symbols))
		var want []byte
		for i := 0; i < read; i++ {
			if code := codes[i]; code == 255 {
				i++
				want = append(want, codes[:read][i])
			} else if int(code) >= symbols {
				tr.Fatalf("code %d of %d was decoded", code, symbols)
			} else {
				want = append(want, listOf(int(lengths[code]), func(b int) byte { return byte(words[code] >> (8 * b)) })...)
			}
		}
		same(tr, "Expand", dst[:written], want)
	})
}

func TestAWalkTakesEachStepFromTheOneBefore(t *testing.T) {
	forAll(t, 10, func(tr *trial) {
		steps := (*[256]uint64)(listOf(256, func(int) uint64 { return uint64(tr.value()) }))
		codes, states := guarded(tr, tr.n, func(int) byte { return byte(tr.value()) }), guarded(tr, tr.n, func(int) byte { return 7 })
		state := uint64(tr.value())
		last := Walk(states, codes, steps, state)
		same(tr, "Walk", states, listOf(tr.n, func(i int) byte {
			state = steps[codes[i]] >> (state % 64)
			return byte(state)
		}))
		same(tr, "Walk's last state", []uint64{last}, []uint64{state})
	})
}
