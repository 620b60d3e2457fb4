package s3test

import (
	"regexp"
	"time"
)

// Age makes every object that exists seem d older in listings, as if that time had passed.
func (s *Server) Age(d time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.aged += d
}

func (s *Server) noteWritten(key string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.aged > 0 {
		s.agedAtWrite[key] = s.aged
	}
}

var (
	listedObject = regexp.MustCompile(`(?s)<Contents>.*?</Contents>`)
	listedKey    = regexp.MustCompile(`<Key>(.*?)</Key>`)
	listedTime   = regexp.MustCompile(`<LastModified>(.*?)</LastModified>`)
)

// backdate applies Age to the body of a listing.
func (s *Server) backdate(listing []byte) []byte {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.aged == 0 {
		return listing
	}
	return listedObject.ReplaceAllFunc(listing, func(object []byte) []byte {
		agedAtWrite := s.agedAtWrite[string(listedKey.FindSubmatch(object)[1])]
		modified, err := time.Parse(time.RFC3339, string(listedTime.FindSubmatch(object)[1]))
		if err != nil {
			s.t.Error(err)
		}
		modified = modified.Add(agedAtWrite - s.aged)
		return listedTime.ReplaceAllLiteral(object, []byte("<LastModified>"+modified.Format(time.RFC3339)+"</LastModified>"))
	})
}
