package expr

import (
	"crypto/md5"
	"crypto/sha256"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/steledb/stele/internal/text"
	"github.com/steledb/stele/internal/vec"
)

func encodeFuncs() []Func {
	return []Func{
		{Name: "md5", takes: returns(varchar, varchar), kernel: building(appendMD5), traits: costly},
		{Name: "md5", takes: returns(varchar, bytea), kernel: building(appendMD5), traits: costly},
		{Name: "sha256", takes: returns(bytea, bytea), kernel: building(appendSHA256), traits: costly},
		{Name: "sha256", takes: returns(bytea, varchar), kernel: building(appendSHA256), traits: costly},
		{Name: "to_hex", takes: returns(varchar, bigint), kernel: building(appendHex), traits: costly},
		{Name: "encode", takes: returns(varchar, bytea, varchar), configure: encoder, settings: []int{1}, traits: costly},
		{Name: "decode", takes: returns(bytea, varchar, varchar), configure: decoder, settings: []int{1}, traits: costly},
		{Name: "convert_from", takes: returns(varchar, bytea, varchar), configure: recoder, settings: []int{1}, traits: costly},
		{Name: "convert_to", takes: returns(bytea, varchar, varchar), configure: recoder, settings: []int{1}, traits: costly},
	}
}

func appendMD5(dst []byte, r row) ([]byte, error) {
	sum := md5.Sum(r.bytes(0))
	return hex.AppendEncode(dst, sum[:]), nil
}

func appendSHA256(dst []byte, r row) ([]byte, error) {
	sum := sha256.Sum256(r.bytes(0))
	return append(dst, sum[:]...), nil
}

// appendHex shows a negative number in two's complement, of 32 bits unless it is a BIGINT.
func appendHex(dst []byte, r row) ([]byte, error) {
	n := uint64(r.word(0))
	if r.args[0].Type.Kind != vec.BigInt {
		n = uint64(uint32(n))
	}
	return strconv.AppendUint(dst, n, 16), nil
}

type codec struct {
	encode func(dst, src []byte) []byte
	decode func(dst, src []byte) ([]byte, error)
}

func findCodec(name string) (codec, error) {
	switch strings.ToLower(name) {
	case "hex":
		return codec{hex.AppendEncode, hex.AppendDecode}, nil
	case "base64":
		return codec{appendBase64, base64.StdEncoding.AppendDecode}, nil
	case "escape":
		return codec{appendEscapes, text.ParseEscapes}, nil
	}
	return codec{}, fmt.Errorf("unknown encoding %.60q; use 'hex', 'base64' or 'escape'", name)
}

// appendBase64 breaks lines after 76 characters, as PostgreSQL does.
func appendBase64(dst, src []byte) []byte {
	const lineBytes = 57
	for ; len(src) >= lineBytes; src = src[lineBytes:] {
		dst = append(base64.StdEncoding.AppendEncode(dst, src[:lineBytes]), '\n')
	}
	return base64.StdEncoding.AppendEncode(dst, src)
}

func appendEscapes(dst, src []byte) []byte {
	for _, c := range src {
		switch {
		case c == 0 || c >= 0x80:
			dst = append(dst, '\\', '0'+c>>6, '0'+c>>3&7, '0'+c&7)
		case c == '\\':
			dst = append(dst, c, c)
		default:
			dst = append(dst, c)
		}
	}
	return dst
}

func encoder(_ *Expr, settings []string) (kernel, error) {
	c, err := findCodec(settings[0])
	return building(func(dst []byte, r row) ([]byte, error) { return c.encode(dst, r.bytes(0)), nil }), err
}

func decoder(_ *Expr, settings []string) (kernel, error) {
	c, err := findCodec(settings[0])
	return building(func(dst []byte, r row) ([]byte, error) {
		dst, err := c.decode(dst, r.bytes(0))
		if err != nil {
			return nil, fmt.Errorf("decode: %.60q is not valid %s", r.bytes(0), settings[0])
		}
		return dst, nil
	}), err
}

// recoder passes bytes between TEXT and BYTEA as they are.
func recoder(_ *Expr, settings []string) (kernel, error) {
	if name := settings[0]; !strings.EqualFold(strings.ReplaceAll(name, "-", ""), "utf8") {
		return nil, fmt.Errorf("the encoding %.60q is not supported; only 'UTF8' is", name)
	}
	return building(func(dst []byte, r row) ([]byte, error) {
		if !utf8.Valid(r.bytes(0)) {
			return nil, errors.New("the bytes are not valid UTF-8, so they cannot be TEXT; keep them as BYTEA, or use encode()")
		}
		return append(dst, r.bytes(0)...), nil
	}), nil
}
