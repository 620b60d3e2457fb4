//go:build !linux

package ingest

func newSlab() []byte { return make([]byte, slabSize) }

func freeSlab([]byte) {}
