package schema

// The tables that hold the ledger's old rows. They are stored and merged like
// any other, but have no name that a statement could use. Users' ids are odd.
const (
	UsageArchive  TableID = 2
	EngineArchive TableID = 4
)

// IsArchive reports whether id is one of the ledger's tables.
func (id TableID) IsArchive() bool { return id == UsageArchive || id == EngineArchive }
