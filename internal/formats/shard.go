package formats

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"path"
	"strconv"
	"strings"

	"github.com/steledb/stele/internal/vec"
)

// A Shard is one of Count shares of some files, numbered from 1. The zero Shard is all of them.
type Shard struct{ Number, Count uint64 }

func (o *Options) setShard(value vec.Value) error {
	before, after, _ := strings.Cut(value.Str, "/")
	number, numberErr := strconv.ParseUint(strings.TrimSpace(before), 10, 31)
	count, countErr := strconv.ParseUint(strings.TrimSpace(after), 10, 31)
	if numberErr != nil || countErr != nil || number < 1 || number > count {
		return errors.New("must be a share in quotes, such as '2/4': one of '1/4' to '4/4'")
	}
	o.Shard = Shard{number, count}
	return nil
}

// has goes by a file's own path alone, so that processes agree even if files
// arrive between their listings. Processes of different versions must agree too:
// never change it.
//
// A hash would deal a few files unevenly. So Count paths that differ only in
// their last number, running up from a multiple of Count, go one to each shard.
func (s Shard) has(relative string) bool {
	if s.Count <= 1 {
		return true
	}
	const digits, mostDigits = "0123456789", 18
	end := strings.LastIndexAny(strings.TrimSuffix(relative, path.Ext(relative)), digits) + 1
	start := max(len(strings.TrimRight(relative[:end], digits)), end-mostDigits)
	number, _ := strconv.ParseUint(relative[start:end], 10, 64) // 0 if there is none
	sum := sha256.Sum256(fmt.Appendf(nil, "%s/%d/%s", relative[:start], number/s.Count, relative[end:]))
	return (binary.BigEndian.Uint64(sum[:])>>1+number)%s.Count == s.Number-1
}
