//go:build !amd64 || purego

package simd

var level = plain

const noAssembly = "simd: this build has no assembly"
