package parse

import "strings"

// reserved words are names only in quotes, after a dot or after AS.
var reserved = wordSet(`all and as case distinct else except false from group having in intersect into is
	join limit not null on or order select then true union using when where with`)

// clauseWords may name a column or a table, but are an alias only after AS,
// since they can also continue the statement.
var clauseWords = wordSet(`anti asof between collate cross end escape fetch filter for full ilike inner isnull
	lateral left like natural notnull offset outer over pivot positional qualify returning right semi set similar
	tablesample unpivot window`)

// special words mean something else where a column's name or definition could stand.
var special = wordSet(`check constraint current_date current_time current_timestamp default foreign lateral like
	localtime localtimestamp primary table unique values`)

// lacking maps a word that begins a clause which Stele lacks to the clause's name.
var lacking = map[string]string{
	"anti":        "ANTI JOIN (use NOT EXISTS)",
	"asof":        "ASOF JOIN",
	"collate":     "COLLATE (text compares by bytes)",
	"for":         "FOR UPDATE or FOR SHARE",
	"into":        "SELECT INTO (use CREATE TABLE AS)",
	"overlaps":    "OVERLAPS",
	"pivot":       "PIVOT",
	"positional":  "POSITIONAL JOIN",
	"qualify":     "QUALIFY (filter a subquery)",
	"returning":   "RETURNING",
	"semi":        "SEMI JOIN (use EXISTS)",
	"similar":     "SIMILAR TO (use LIKE or ~)",
	"tablesample": "TABLESAMPLE",
	"unpivot":     "UNPIVOT",
	"[":           "an array or a subscript",
	"->":          "the JSON operator ->",
	"->>":         "the JSON operator ->>",
	"`":           `a name in backquotes (use "name")`,
}

// lackingStatements begin statements that Stele lacks.
var lackingStatements = wordSet(`analyze attach call checkpoint close cluster comment deallocate declare detach
	discard do execute export fetch grant import install listen load lock merge notify pragma prepare refresh
	reindex release replace revoke savepoint upsert`)

var statementWords = strings.Fields(`ALTER BEGIN COMMIT COPY CREATE DELETE DESCRIBE DROP EXPLAIN INSERT RESET
	ROLLBACK SELECT SET SHOW START STOP TRUNCATE UPDATE USE VACUUM VALUES WITH`)

func wordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}
