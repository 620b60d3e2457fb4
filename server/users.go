package server

import (
	"bufio"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"errors"
	"fmt"
	"io"
	"runtime"
	"strings"
	"sync/atomic"

	"golang.org/x/crypto/bcrypt"

	"github.com/steledb/stele/internal/access"
	"github.com/steledb/stele/internal/schema"
)

// Users are the accounts of a server. A user's name is the tenant that pays for its statements.
type Users struct {
	byName map[string]*user
	salt   string
	// decoy is a hash that an unknown name is checked against, so that the time
	// of a refusal does not tell which names exist. It is nil if no user has one.
	decoy []byte
	// hashing has a token for each bcrypt run, so that wrong passwords cannot take every core.
	hashing chan struct{}
}

type digest = [sha256.Size]byte

type user struct {
	role access.Role
	hash []byte // nil for a plain password
	// known is the digest of the password, once it is known: bcrypt is too slow for every request.
	known atomic.Pointer[digest]
}

// ParseUsers reads lines of name:role:password. The role is read, write or
// admin, and the password is plain or a bcrypt hash. Blank lines and those
// that start with # are skipped. An error never quotes a password.
func ParseUsers(r io.Reader) (*Users, error) {
	users := &Users{byName: map[string]*user{}, salt: rand.Text(), hashing: make(chan struct{}, max(1, runtime.GOMAXPROCS(0)/2))}
	taken := map[string]bool{}
	scanner := bufio.NewScanner(r)
	for number := 1; scanner.Scan(); number++ {
		line := strings.TrimSpace(strings.TrimPrefix(scanner.Text(), "\uFEFF"))
		if line == "" || line[0] == '#' {
			continue
		}
		name, account, err := users.parseUser(line)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", number, err)
		}
		if taken[schema.Fold(name)] {
			return nil, fmt.Errorf("line %d: the name %q is taken by an earlier line", number, name)
		}
		users.byName[name], taken[schema.Fold(name)] = account, true
	}
	if err := scanner.Err(); err != nil {
		return nil, err
	}
	if len(users.byName) == 0 {
		return nil, errors.New("there are no users; each line is name:role:password")
	}
	return users, nil
}

func (u *Users) parseUser(line string) (string, *user, error) {
	parts := strings.SplitN(line, ":", 3)
	if len(parts) < 3 || parts[0] == "" || parts[2] == "" {
		return "", nil, errors.New("expected name:role:password, none of them empty")
	}
	name, password := strings.ToValidUTF8(parts[0], "\uFFFD"), parts[2]
	role, ok := access.ParseRole(parts[1])
	if !ok {
		return "", nil, errors.New("the role must be read, write or admin")
	}
	account := &user{role: role}
	if !isBcrypt(password) {
		account.known.Store(u.digest(password))
		return name, account, nil
	}
	const hashLength = 60
	if _, err := bcrypt.Cost([]byte(password)); err != nil || len(password) != hashLength {
		return "", nil, errors.New("the password starts like a bcrypt hash, but is not a whole one")
	}
	account.hash, u.decoy = []byte(password), []byte(password)
	return name, account, nil
}

func isBcrypt(password string) bool {
	return len(password) > 3 && strings.HasPrefix(password, "$2") && password[3] == '$'
}

func (u *Users) digest(password string) *digest {
	sum := sha256.Sum256([]byte(u.salt + password))
	return &sum
}

// verify returns the role of the user with that name and password, or 0.
func (u *Users) verify(ctx context.Context, name, password string) (access.Role, error) {
	account, given := u.byName[name], u.digest(password)
	isKnown := func() bool {
		if account == nil {
			return false
		}
		known := account.known.Load()
		return known != nil && subtle.ConstantTimeCompare(known[:], given[:]) == 1
	}
	if isKnown() {
		return account.role, nil
	}
	if u.decoy == nil {
		return 0, nil
	}
	select {
	case u.hashing <- struct{}{}:
		defer func() { <-u.hashing }()
	case <-ctx.Done():
		return 0, ctx.Err()
	}
	switch {
	case account == nil || account.hash == nil:
		_ = bcrypt.CompareHashAndPassword(u.decoy, []byte(password))
	case isKnown(), bcrypt.CompareHashAndPassword(account.hash, []byte(password)) == nil:
		account.known.Store(given)
		return account.role, nil
	}
	return 0, nil
}
