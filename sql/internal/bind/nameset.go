package bind

import "github.com/steledb/stele/internal/schema"

// A nameSet holds names regardless of letter case.
type nameSet map[string]bool

func (s nameSet) contains(name string) bool { return s[schema.Fold(name)] }

// add reports whether name is new.
func (s nameSet) add(name string) bool {
	isNew := !s.contains(name)
	s[schema.Fold(name)] = true
	return isNew
}
