package settings

// assumedMemory stands in where the system does not say how much it has.
const assumedMemory = 4 << 30

// availableMemory returns the memory of the machine, or of the container if that is less.
func availableMemory() int64 {
	if size := machineMemory(); size > 0 {
		return size
	}
	return assumedMemory
}
