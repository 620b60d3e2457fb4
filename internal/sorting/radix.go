package sorting

import "math/bits"

const (
	// insertionWords is the most words that are cheaper to insert than to count.
	insertionWords = 24
	// digitBits keeps a pass's counters, and the lines that it writes, in the nearest caches.
	digitBits = 11
	// smallDigitBits is for small groups, whose cost is that of clearing the counters.
	smallDigitBits = 7
	// Two passes sort wide keys by spareBits more bits than it takes to number the words.
	spareBits = 2
	// cachedWords is the most words that stay in the second-level cache with their copy.
	cachedWords = 1 << 16
)

// radixSort sorts words that differ and whose row numbers rise. Its passes are
// stable, so none is spent on the row numbers.
func (s *Sorter) radixSort(words, spare []int64) {
	if len(words) <= insertionWords {
		insertWords(words)
		return
	}
	// Rows often come in the order of the last key, a time, and so leave the first passes sorted.
	var differ, falls int64
	for from, to := range s.stretches(len(words)) {
		moreDiffer, moreFalls := steps(words[max(from-1, 0):to])
		differ, falls = differ|moreDiffer, falls|moreFalls
	}
	if falls >= 0 {
		return
	}
	low := s.rowBits + uint(bits.TrailingZeros64(uint64(differ>>s.rowBits)))
	high := uint(bits.Len64(uint64(differ)))
	if digit := uint(bits.Len(uint(len(words)))); digit <= smallDigitBits+1 {
		var counts [1 << smallDigitBits]int32
		s.splitWords(words, spare, counts[:1<<min(digit, smallDigitBits)], low, high)
	} else {
		s.radixSortLarge(words, spare, low, high)
	}
}

// steps returns the bits in which words differ, and a number that is negative if one is below the one before.
func steps(words []int64) (differ, falls int64) {
	before := words[0]
	for _, word := range words {
		differ, falls, before = differ|(word^before), falls|(word-before), word
	}
	return differ, falls
}

// radixSortLarge is a function of its own so that only large groups pay for large counters.
func (s *Sorter) radixSortLarge(words, spare []int64, low, high uint) {
	var counts [1 << digitBits]int32
	digit, width := min(uint(bits.Len(uint(len(words)))), digitBits), high-low
	if width <= digit || len(words) > cachedWords {
		s.splitWords(words, spare, counts[:1<<digit], low, high)
		return
	}
	if width > 2*digit { // That leaves hardly any two alike.
		width = min(uint(bits.Len(uint(len(words))))+spareBits, 2*digit)
	}
	half := counts[:1<<((width+1)/2)]
	s.scatter(spare, words, half, high-width)
	clear(half)
	s.scatter(words, spare, half, high-width+(width+1)/2)
	if high-width > low && s.err == nil {
		s.sortTies(words, spare, high-width)
	}
}

// sortTies sorts words that are in the order of their bits from shift up.
func (s *Sorter) sortTies(words, spare []int64, shift uint) {
	shift &= 63
	done := 0
	for at := 0; at+insertionWords < len(words); {
		from, to, top := at, at+insertionWords, words[at]>>shift
		if at = to; words[to]>>shift != top {
			continue
		}
		for from > done && words[from-1]>>shift == top {
			from--
		}
		for to < len(words) && words[to]>>shift == top {
			to++
		}
		insertWords(words[done:from])
		s.radixSort(words[from:to], spare[from:to])
		done, at = to, to
	}
	insertWords(words[done:])
}

// splitWords sorts words, whose keys differ only in the bits from low up to
// high, by their top digit and then each bucket by the rest.
func (s *Sorter) splitWords(words, spare []int64, counts []int32, low, high uint) {
	digit := min(uint(bits.TrailingZeros(uint(len(counts)))), high-low)
	counts = counts[:1<<digit]
	s.scatter(spare, words, counts, high-digit)
	for from, to := range s.stretches(len(words)) {
		copy(words[from:to], spare[from:to])
	}
	if high-digit == low || s.err != nil {
		return
	}
	// Neighbouring small buckets are inserted together: no word leaves its bucket.
	var small, from int32
	for _, to := range counts {
		if to-from > insertionWords {
			insertWords(words[small:from])
			s.radixSort(words[from:to], spare[from:to])
			small = to
		}
		from = to
	}
	insertWords(words[small:])
}

// scatter copies src to dst in the order of the digit at shift. counts has a
// zero for each value of the digit, and is left holding where each bucket ends.
func (s *Sorter) scatter(dst, src []int64, counts []int32, shift uint) {
	mask := int64(len(counts) - 1)
	shift &= 63
	for from, to := range s.stretches(len(src)) {
		for _, word := range src[from:to] {
			counts[word>>shift&mask]++
		}
	}
	var start int32
	for i, n := range counts {
		counts[i] = start
		start += n
	}
	for from, to := range s.stretches(len(src)) {
		for _, word := range src[from:to] {
			next := &counts[word>>shift&mask]
			dst[*next] = word
			*next++
		}
	}
}

func insertWords(words []int64) {
	for i := 1; i < len(words); i++ {
		word, j := words[i], i
		for ; j > 0 && words[j-1] > word; j-- {
			words[j] = words[j-1]
		}
		words[j] = word
	}
}
