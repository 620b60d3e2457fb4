package json

import "github.com/steledb/stele/internal/fault"

// unlistedKey stands for every key that came after a dictionary was full.
const unlistedKey = -1

// keys numbers the keys that one worker meets, in order of their first appearance.
type keys struct {
	names   []string
	numbers map[string]int32
	// links has one for the start of an object, and then one for each key.
	links []link
}

// A link predicts the next key. Rows mostly repeat the keys of the row before,
// so one comparison takes the place of parsing and looking up.
type link struct {
	// text is all that led from the last value to the next one: `, "key": `.
	text string
	next int32
	// lead is the text that last led to this key's own value.
	lead string
	// object is the serial number of the last object that had this key.
	object int64
}

// number returns the number of a key, or unlistedKey.
func (k *keys) number(name []byte) int32 {
	if n, ok := k.numbers[string(name)]; ok {
		return n
	}
	if len(k.names) > 2*fault.MaxColumns {
		return unlistedKey
	}
	if k.numbers == nil {
		k.numbers = map[string]int32{}
	}
	n := int32(len(k.names))
	k.names, k.links = append(k.names, string(name)), append(k.links, link{})
	k.numbers[k.names[n]] = n
	return n
}

// intern returns text, which leads to the value of key, as a string. Rows whose
// keys vary change links all the time, and should not allocate for it.
func (k *keys) intern(text []byte, key int32) string {
	if key == unlistedKey {
		return ""
	}
	own := &k.links[key+1]
	if own.lead != string(text) {
		own.lead = string(text)
	}
	return own.lead
}
