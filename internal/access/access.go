// Package access says what a remote user may do. The server gives each
// request's session a Grant, and the engine holds every statement to it.
package access

import (
	"errors"
	"fmt"
)

// A Role includes the roles below it.
type Role uint8

// The roles, from least to most.
const (
	Read Role = iota + 1
	Write
	Admin
)

var roleNames = [...]string{Read: "read", Write: "write", Admin: "admin"}

func (r Role) String() string { return roleNames[r] }

// ParseRole returns the role that String names so.
func ParseRole(name string) (Role, bool) {
	for role := Read; role <= Admin; role++ {
		if name == role.String() {
			return role, true
		}
	}
	return 0, false
}

// A Grant bounds a session. It never changes.
type Grant struct {
	Role Role
	// Tenant pays for the session's statements, and no statement changes that.
	// If empty, nobody signed in, and the session is any tenant that it says.
	Tenant string
	// OnlyReads, if not empty, says why no statement may change the database, whatever the role.
	OnlyReads string
	// AllowFile is asked about each path or URL, in addition to the database's file_access.
	AllowFile func(path string) error
}

// ErrDenied marks a statement that the session's Grant does not cover.
var ErrDenied = errors.New("permission denied")

// Deniedf returns an ErrDenied.
func Deniedf(format string, args ...any) error {
	return fmt.Errorf("%w: %s", ErrDenied, fmt.Sprintf(format, args...))
}
