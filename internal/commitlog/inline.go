package commitlog

// maxInlineBytes bounds what the tablets of one write put in its commit record.
const maxInlineBytes = 8 << 20

// InlineBelow returns the size under which each of so many tablets, written together, may ride in the log.
func InlineBelow(each, tablets int) int { return min(each, maxInlineBytes/max(tablets, 1)) }
