package main

import (
	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
)

var (
	risingBytes  Mem // the bytes 0 to 63
	risingWords  Mem // the words 0 to 7
	fallingWords Mem // the words 3 to 0
	bitsOfByte   Mem // for each byte, the numbers of its set bits in 8 bytes
	keptLanes    Mem // for each 4-bit mask, in 8 bytes, the 32-bit halves of the lanes it keeps
)

func declareConstants() {
	risingBytes = words("risingBytes", 8, func(i int) uint64 { return 0x0706050403020100 + 0x0808080808080808*uint64(i) })
	risingWords = words("risingWords", 8, func(i int) uint64 { return uint64(i) })
	fallingWords = words("fallingWords", 4, func(i int) uint64 { return uint64(3 - i) })
	bitsOfByte = words("bitsOfByte", 256, setBits)
	keptLanes = words("keptLanes", 16, func(mask int) uint64 {
		halves := 0
		for lane := range 4 {
			halves |= (mask >> lane & 1) * 3 << (2 * lane)
		}
		return setBits(halves)
	})
}

func setBits(mask int) (numbers uint64) {
	for bit := 7; bit >= 0; bit-- {
		if mask>>bit&1 != 0 {
			numbers = numbers<<8 | uint64(bit)
		}
	}
	return numbers
}

func words(name string, n int, word func(int) uint64) Mem {
	data := GLOBL(name, RODATA|NOPTR)
	for i := range n {
		DATA(8*i, U64(word(i)))
	}
	return data
}

// address returns data in a form that can be indexed.
func address(data Mem) Mem {
	r := GP64()
	LEAQ(data, r)
	return Mem{Base: r}
}
