package sql

import "context"

// Each runs the statements of script in order, and has read take the rows of
// each. It stops at the first failure. If the session's grant refuses any of
// the statements, none runs.
func (s *Session) Each(ctx context.Context, script *Script, read func(*Cursor) error) (total Outcome, err error) {
	if err := s.enter(); err != nil {
		return total, err
	}
	defer s.leave()
	if err := s.vet(script, nil); err != nil {
		return total, err
	}
	for _, stmt := range script.statements {
		if err := s.permit(stmt.Body); err != nil {
			return total, err
		}
	}
	for _, stmt := range script.statements {
		c := s.newCursor(ctx, stmt, nil)
		if err = c.start(); err == nil {
			err = read(c)
			c.end(err)
		}
		total.add(c.Outcome())
		if err != nil {
			break
		}
	}
	return total, err
}
