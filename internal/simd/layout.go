package simd

// A layout tells assembly where a group of packed values lies: 64 bytes that
// order the group's bytes into lanes, then 64 that shift each lane into place.
type layout = [128]byte

// The layouts of each width, for the instruction sets that the processor has.
var unpackLayouts, testLayouts, packLayouts = makeLayouts()

func makeLayouts() (unpack, test [avx512 + 1][]layout, pack []layout) {
	for set := avx2; set <= level; set++ {
		spread := spreadInHalves
		if set == avx512 {
			spread, pack = spreadInWords, make([]layout, 65)
		}
		unpack[set], test[set] = make([]layout, 65), make([]layout, 65)
		for width := uint(1); width <= 64; width++ {
			spread(&unpack[set][width], width, 64)
			spread(&test[set][width], width, narrowestLane(set, width))
			if set == avx512 {
				collect(&pack[width], width)
			}
		}
	}
	return unpack, test, pack
}

// vectorWidth reports whether a lane holds a value wherever in a byte it starts.
func vectorWidth(width uint) bool { return width >= 1 && width <= 56 || width == 64 }

// narrowestLane returns the bits of the smallest lane in which values can be
// compared: the more lanes, the more values an instruction.
func narrowestLane(set instructionSet, width uint) uint {
	switch {
	case set == avx512 && width <= 8:
		return 8
	case set == avx512 && width <= 16:
		return 16
	case width <= 25, set == avx512 && width <= 30, width == 32:
		return 32
	}
	return 64
}

// spreadInWords is for AVX-512: each word gets the bytes of all its lanes, and
// each of its bytes is then picked from any bit of it.
func spreadInWords(l *layout, width, lane uint) {
	laneBytes := lane / 8
	for i := range uint(64) {
		start, at := i/8*(64/lane)*width, i%8
		l[i] = byte(start/8 + at)
		l[64+i] = byte(start%8 + at/laneBytes*width + at%laneBytes*8)
	}
}

// spreadInHalves is for AVX2: each 16 bytes are loaded from where their first
// value starts, and each lane is shifted whole.
func spreadInHalves(l *layout, width, lane uint) {
	laneBytes, perHalf := lane/8, 128/lane
	for value := range uint(8) {
		start, loaded := value*width, value/perHalf*perHalf*width/8
		for at := range laneBytes {
			l[value*laneBytes+at] = byte(start/8 - loaded + at)
		}
		l[64+value*laneBytes] = byte(start % 8)
	}
}

// collect is for packing: it names each packed byte's source among the even
// values, and then among the odd.
func collect(l *layout, width uint) {
	const none = 0x80
	for i := range l {
		l[i] = none
	}
	for value := range uint(8) {
		start := value * width / 8
		for at := start; at*8 < (value+1)*width; at++ {
			l[value%2*64+at] = byte(value*8 + at - start)
		}
	}
}
