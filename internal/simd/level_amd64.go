//go:build amd64 && !purego

package simd

import "golang.org/x/sys/cpu"

// level is the instruction set in use. Only tests change it; a program can
// lower it with GODEBUG=cpu.avx512f=off or cpu.avx2=off.
var level = detectLevel()

func detectLevel() instructionSet {
	x := &cpu.X86
	switch {
	case !x.HasAVX2 || !x.HasBMI1 || !x.HasBMI2 || !x.HasPOPCNT:
		return plain
	case x.HasAVX512F && x.HasAVX512BW && x.HasAVX512DQ && x.HasAVX512VL && x.HasAVX512VBMI && x.HasAVX512VBMI2:
		return avx512
	}
	return avx2
}
