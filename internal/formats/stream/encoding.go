package stream

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode/utf32"
	"golang.org/x/text/transform"
)

const (
	utf8Name = "UTF-8"
	utf8Mark = "\ufeff"
	// invalid stands for what is no character. It is never part of UTF-8.
	invalid = 0xff
)

// An Encoding is how a file writes characters. The zero Encoding is to be detected.
type Encoding struct {
	name    string
	decoder func() decoder // nil for UTF-8
}

// IsStated reports whether e is other than the zero Encoding.
func (e Encoding) IsStated() bool { return e.name != "" }

// A decoder appends the UTF-8 for src, and returns how much of src that took.
// It may leave a few bytes for the next call, unless these are the last.
type decoder func(dst, src []byte, last bool) (out []byte, used int)

var (
	utf16LE = Encoding{"UTF-16LE", func() decoder { return utf16Decoder(binary.LittleEndian) }}
	utf16BE = Encoding{"UTF-16BE", func() decoder { return utf16Decoder(binary.BigEndian) }}
	utf32LE = fromLibrary("UTF-32LE", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM))
	utf32BE = fromLibrary("UTF-32BE", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM))
)

// aliases has the names that Windows and Python use and the registries lack.
var aliases = map[string]string{
	"ansi": "windows-1252", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5",
	"cp874": "windows-874", "macroman": "macintosh", "eucjp": "euc-jp", "euckr": "euc-kr", "latin9": "iso-8859-15",
}

// FindEncoding returns the encoding that has a name, in any of its usual spellings.
func FindEncoding(name string) (Encoding, error) {
	bare := strings.NewReplacer("-", "", "_", "", " ", "").Replace(strings.ToLower(name))
	switch bare {
	case "auto":
		return Encoding{}, nil
	case "utf8", "utf8sig", "utf8bom", "ascii", "usascii":
		return Encoding{name: utf8Name}, nil
	case "utf16":
		return Encoding{"UTF-16", utf16LE.decoder}, nil
	case "utf16le":
		return utf16LE, nil
	case "utf16be":
		return utf16BE, nil
	case "utf32", "utf32le":
		return utf32LE, nil
	case "utf32be":
		return utf32BE, nil
	}
	page := "windows-" + strings.TrimPrefix(strings.TrimPrefix(bare, "win"), "dows")
	for _, spelling := range []string{aliases[bare], name, bare, page} {
		found, err := htmlindex.Get(spelling)
		if err != nil {
			found, err = ianaindex.IANA.Encoding(spelling)
		}
		if err == nil && found != nil && found != encoding.Replacement {
			return fromLibrary(name, found), nil
		}
	}
	return Encoding{}, errors.New("must name an encoding, such as 'UTF-8', 'UTF-16', 'windows-1252', 'latin2' or 'shift_jis'")
}

func markedEncoding(start []byte) (Encoding, bool) {
	for _, kind := range []struct {
		mark     string
		encoding Encoding
	}{
		{utf8Mark, Encoding{name: utf8Name}}, {"\xff\xfe\x00\x00", utf32LE}, {"\x00\x00\xfe\xff", utf32BE}, {"\xff\xfe", utf16LE}, {"\xfe\xff", utf16BE},
	} {
		if bytes.HasPrefix(start, []byte(kind.mark)) {
			return kind.encoding, true
		}
	}
	return Encoding{}, false
}

// unmarkedUTF16 knows UTF-16 by its ASCII characters, each of which has a zero on the same side.
func unmarkedUTF16(start []byte) (Encoding, bool) {
	var zeros [2]int
	for i, b := range start {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch enough := max(len(start)/4, 2); {
	case zeros[1] >= max(enough, 8*zeros[0]):
		return utf16LE, true
	case zeros[0] >= max(enough, 8*zeros[1]):
		return utf16BE, true
	}
	return Encoding{}, false
}

func isBinary(start []byte) bool {
	zeros := bytes.Count(start, []byte{0})
	return zeros >= 2 && zeros >= len(start)/3
}

// fromLibrary undoes the library's habit of putting U+FFFD for what it cannot decode.
func fromLibrary(name string, e encoding.Encoding) Encoding {
	return Encoding{name, func() decoder {
		transformer := e.NewDecoder()
		return func(dst, src []byte, last bool) ([]byte, int) {
			room := append(dst, make([]byte, utf8.UTFMax*len(src))...)[len(dst):]
			n, used, err := transformer.Transform(room, src, last)
			if room = room[:n]; bytes.ContainsRune(room, utf8.RuneError) {
				room = bytes.ReplaceAll(room, []byte("\ufffd"), []byte{invalid})
			}
			if dst = append(dst, room...); err != nil && (last || !errors.Is(err, transform.ErrShortSrc)) {
				return append(dst, invalid), len(src)
			}
			return dst, used
		}
	}}
}

// utf16Decoder is ours because UTF-16 can hold a true U+FFFD, which is no fault.
func utf16Decoder(order binary.ByteOrder) decoder {
	low := 0
	if order == binary.BigEndian {
		low = 1
	}
	return func(dst, src []byte, last bool) ([]byte, int) {
		unitAt := func(at int) rune { return rune(src[at+low]) | rune(src[at+1-low])<<8 }
		at := 0
		for at+4 <= len(src) || last && at+2 <= len(src) {
			unit := unitAt(at)
			if at += 2; !utf16.IsSurrogate(unit) {
				dst = utf8.AppendRune(dst, unit)
				continue
			}
			pair := utf8.RuneError
			if at+2 <= len(src) {
				pair = utf16.DecodeRune(unit, unitAt(at))
			}
			if pair == utf8.RuneError {
				dst = append(dst, invalid)
			} else {
				dst, at = utf8.AppendRune(dst, pair), at+2
			}
		}
		if last && at < len(src) {
			return append(dst, invalid), len(src)
		}
		return dst, at
	}
}

// decodeBytes is how much a decodingReader converts at once.
const decodeBytes = 32 << 10

type decodingReader struct {
	src     io.Reader
	decode  decoder
	err     error
	raw     []byte // read and not yet decoded
	decoded []byte
	pending []byte // the end of decoded
}

func newDecodingReader(src io.Reader, decode decoder) *decodingReader {
	return &decodingReader{src: src, decode: decode, raw: make([]byte, 0, decodeBytes)}
}

func (r *decodingReader) Read(p []byte) (int, error) {
	for len(r.pending) == 0 {
		if r.err != nil {
			return 0, r.err
		}
		var n int
		n, r.err = r.src.Read(r.raw[len(r.raw):cap(r.raw)])
		r.raw = r.raw[:len(r.raw)+n]
		r.decoded, n = r.decode(r.decoded[:0], r.raw, errors.Is(r.err, io.EOF))
		r.raw, r.pending = r.raw[:copy(r.raw, r.raw[n:])], r.decoded
	}
	n := copy(p, r.pending)
	r.pending = r.pending[n:]
	return n, nil
}
