//go:build !linux && !darwin && !windows

package settings

func machineMemory() int64 { return 0 }
