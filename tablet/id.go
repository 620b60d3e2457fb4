package tablet

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"strings"
	"time"
)

// An ID names a tablet and its file. It is 8 bytes of rising time in
// nanoseconds, then the id of the Store that wrote it, so IDs order by creation
// and processes that share a database never pick the same one.
type ID [16]byte

const fileSuffix = ".tablet"

// Compare orders IDs by creation.
func (id ID) Compare(o ID) int { return bytes.Compare(id[:], o[:]) }

// String returns id in hexadecimal.
func (id ID) String() string { return hex.EncodeToString(id[:]) }

// Time returns when the tablet was begun.
func (id ID) Time() time.Time { return time.Unix(0, int64(binary.BigEndian.Uint64(id[:8]))) }

// Writer returns the WriterID of the Store that made id.
func (id ID) Writer() uint64 { return binary.BigEndian.Uint64(id[8:]) }

// FileName returns the name of the tablet's file in an object store.
func (id ID) FileName() string { return id.String() + fileSuffix }

// ParseFileName returns the ID whose FileName is name, or false if there is none.
func (*Store) ParseFileName(name string) (ID, bool) {
	var id ID
	raw, err := hex.DecodeString(strings.TrimSuffix(name, fileSuffix))
	copy(id[:], raw)
	if err != nil || id.FileName() != name {
		return ID{}, false
	}
	return id, true
}
