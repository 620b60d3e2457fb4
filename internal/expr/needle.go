package expr

import "slices"

// A Needle is some bytes without which a text fails a condition.
type Needle struct {
	Text []byte
	// FoldsCase says that Text is lower-case ASCII, and stands for any case.
	FoldsCase bool
}

// Needle returns the longest needle of a search of a column for a constant, if e is one.
func (e *Expr) Needle() (n Needle, ok bool) {
	if e.Op != OpCall || len(e.Args) < 2 || e.Args[0].Op != OpColumn || !allConst(e.Args[1:]) || slices.ContainsFunc(e.Args, (*Expr).isNullConst) {
		return n, false
	}
	var settings []string
	for _, arg := range e.Args[1:] {
		settings = append(settings, arg.Value.Str)
	}
	switch e.Func.Name {
	case "contains", "starts_with", "ends_with":
		n.Text = []byte(settings[0])
	case "like", "ilike":
		n.FoldsCase = e.Func.Name == "ilike"
		if pattern, err := compileLike(settings, n.FoldsCase); err == nil {
			n.Text = longestLiteral(pattern.segments)
		}
	}
	return n, len(n.Text) > 0 && (!n.FoldsCase || isASCII(n.Text))
}
