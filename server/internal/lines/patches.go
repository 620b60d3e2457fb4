package lines

// patches are texts to be written over the body. They wait until all of it has been read.
type patches struct {
	text   []byte
	places []place
}

// A place is where the next so many bytes of the text go.
type place struct{ at, size int32 }

func (p *patches) add(at int, text []byte) {
	p.text = append(p.text, text...)
	if last := len(p.places) - 1; last >= 0 && int(p.places[last].at+p.places[last].size) == at {
		p.places[last].size += int32(len(text))
	} else {
		p.places = append(p.places, place{int32(at), int32(len(text))})
	}
}

func (p *patches) join(next *patches) {
	p.text, p.places = append(p.text, next.text...), append(p.places, next.places...)
}

func (p *patches) apply(body []byte) {
	text := p.text
	for _, place := range p.places {
		text = text[copy(body[place.at:], text[:place.size]):]
	}
}
