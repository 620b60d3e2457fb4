//go:build !linux

package vfs

// syncData is F_FULLFSYNC on macOS, where nothing less reaches the medium.
func syncData(f osFile) error { return f.File.Sync() }
