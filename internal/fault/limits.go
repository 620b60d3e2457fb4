package fault

// The fixed limits. Each bounds the memory or stack that one input can take.
const (
	MaxStatementBytes = 64 << 20
	MaxValueBytes     = 64 << 20 // one value, or one CSV record
	MaxNesting        = 1000
	MaxColumns        = 4096
	MaxPartitions     = 10000 // written by one statement
)
