package wire

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"

	"github.com/steledb/stele/internal/fault"
)

// A Format is a kind of file that is read whole: magic number, version, body,
// and a checksum of all three.
type Format struct {
	Name    string // for messages
	Magic   string // eight bytes
	Version uint32
}

// SealOverhead is what Seal adds to a body.
const SealOverhead = 16

// ErrNewer marks a file that a later release wrote.
var ErrNewer = errors.New("upgrade Stele to open it")

// Seal returns the file that holds body.
func (f Format) Seal(body []byte) []byte {
	w := Writer{Buf: append(make([]byte, 0, len(body)+SealOverhead), f.Magic...)}
	w.Uint32(f.Version)
	w.Raw(body)
	w.Uint32(Checksum(w.Buf))
	return w.Buf
}

// Unseal returns the body of data, the contents of file. The error is ErrNewer,
// fault.ErrCorrupt, or both where damage cannot be told from a new layout.
func (f Format) Unseal(file string, data []byte) ([]byte, error) {
	if len(data) < SealOverhead || !bytes.HasPrefix(data, []byte(f.Magic)) {
		return nil, fault.Corruptf(file, 0, "not a Stele %s", f.Name)
	}
	version, end := binary.LittleEndian.Uint32(data[8:]), len(data)-4
	intact := Checksum(data[:end]) == binary.LittleEndian.Uint32(data[end:])
	if version > f.Version {
		err := fmt.Errorf("%s has format version %d, newer than this release's %d: %w", f.Name, version, f.Version, ErrNewer)
		if intact {
			return nil, fmt.Errorf("%s: %w", file, err)
		}
		return nil, fault.Corruptf(file, 8, "damaged, or the %w", err)
	}
	if !intact {
		return nil, fault.Corruptf(file, 0, "the %s fails its checksum", f.Name)
	}
	return data[12:end:end], nil
}
