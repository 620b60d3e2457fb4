// Package sealed keeps outside programs from implementing an exported interface,
// so that a release may add methods to it.
package sealed

// An Interface is embedded in each such interface.
type Interface interface{ sealed() }

// A Member is embedded in each of their implementations.
type Member struct{}

func (Member) sealed() {}
