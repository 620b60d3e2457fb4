package slt

import (
	"fmt"
	"slices"
	"strings"
)

// A record is one statement or query, and what it should give.
type record struct {
	line int
	sql  string

	isQuery bool
	// Of a statement:
	fails bool
	words string // that the error must hold
	// Of a query:
	types string
	sort  string
	label string
	want  []string
}

// parse returns the records of text that apply to an engine of the given
// names, up to the first halt that does.
func parse(text string, names []string) ([]record, error) {
	var records []record
	lines := strings.Split(strings.ReplaceAll(text, "\r\n", "\n"), "\n")
	applies := true
	for at := 0; at < len(lines); at++ {
		fields := strings.Fields(lines[at])
		switch {
		case len(fields) == 0 || strings.HasPrefix(fields[0], "#"):
			continue
		case len(fields) > 1 && (fields[0] == "skipif" || fields[0] == "onlyif"):
			applies = applies && slices.Contains(names, fields[1]) == (fields[0] == "onlyif")
			continue
		case fields[0] == "halt" && applies:
			return records, nil
		case fields[0] == "halt", fields[0] == "hash-threshold":
			// A result says itself whether it is hashed.
		default:
			end := at + 1
			for end < len(lines) && strings.TrimSpace(lines[end]) != "" {
				end++
			}
			r, err := parseRecord(fields, lines[at+1:end])
			if err != nil {
				return nil, fmt.Errorf("line %d: %w", at+1, err)
			}
			if r.line = at + 1; applies {
				records = append(records, r)
			}
			at = end
		}
		applies = true
	}
	return records, nil
}

func parseRecord(header, body []string) (r record, err error) {
	switch {
	case len(header) == 2 && header[0] == "statement" && header[1] == "ok":
	case len(header) >= 2 && (header[0] == "statement" || header[0] == "query") && header[1] == "error":
		r.fails, r.words = true, strings.Join(header[2:], " ")
	case len(header) >= 2 && header[0] == "query" && strings.Trim(header[1], "IRT") == "":
		r.isQuery, r.types = true, header[1]
		for _, option := range header[2:] {
			if option == "nosort" || option == "rowsort" || option == "valuesort" {
				r.sort = option
			} else {
				r.label = option
			}
		}
		if rule := slices.Index(body, "----"); rule >= 0 {
			body, r.want = body[:rule], body[rule+1:]
		}
	default:
		return r, fmt.Errorf("%q starts no record", strings.Join(header, " "))
	}
	if r.sql = strings.Join(body, "\n"); r.sql == "" {
		return r, fmt.Errorf("%q has no SQL", strings.Join(header, " "))
	}
	return r, nil
}
