package main

import (
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/steledb/stele/internal/agg"
	"github.com/steledb/stele/internal/expr"
	"github.com/steledb/stele/internal/settings"
)

var (
	statementWords = strings.Fields(`ALTER BEGIN COMMIT COPY CREATE DELETE DESCRIBE DROP EXPLAIN INSERT RESET ROLLBACK
		SELECT SET SHOW START STOP TRUNCATE UPDATE USE VACUUM VALUES WITH`)
	objectWords = strings.Fields(`AGGREGATING DIMENSION ENGINE EXTERNAL FACT TABLE TENANT VIEW`)
	keywords    = strings.Fields(`ADD ALL AND AS ASC BETWEEN BIGINT BOOLEAN BY BYTEA CASE CAST COLUMN CROSS DATE DEFAULT DESC
		DISTINCT DOUBLE DROP ELSE END EXCEPT EXISTS FALSE FILTER FIRST FROM FULL GROUP HAVING IF ILIKE IN INDEX INNER INTEGER
		INTERSECT INTERVAL INTO IS JOIN LAST LEFT LIKE LIMIT NOT NULL NULLS NUMERIC OFFSET ON OR ORDER OUTER OVER PARTITION
		PRECISION PRIMARY REAL RENAME RIGHT SELECT SET SMALLINT TEXT THEN TIMESTAMP TIMESTAMPTZ TO TRUE UNION USING VALUES
		WHEN WHERE WITH`)
	copyWords = strings.Fields(`COMPRESSION CREDENTIALS CSV DATE_FORMAT DECIMAL_SEPARATOR DELIMITER ENCODING ERROR_FILE ESCAPE
		ESCAPE_FORMULAS HEADER JSON MAX_ERRORS_PER_FILE NULL_STRING ONLY_NEW_FILES PARQUET PATTERN QUOTE SHARD STDIN
		TIMESTAMP_FORMAT TSV TYPE`)
	tableFunctions = []string{"generate_series(", "read_csv(", "read_json(", "read_parquet("}

	sqlWord  = regexp.MustCompile(`(?:"[^"]*"|[\pL\pN_$.\\])+|\S`)
	lastWord = regexp.MustCompile(`(?:"[^"]*"\.)?[\pL\pN_$.\\]*$`)
)

// complete is a completer for a line that follows the earlier ones of its
// statement. tables has the columns of each table.
func complete(tables map[string][]string, earlier, before, after string) (start int, words []string) {
	if path, ok := strings.CutPrefix(before, `\i `); ok {
		return len(before) - len(path), completePath(path, "")
	}
	if quote := strings.LastIndexByte(before, '\''); quote >= 0 && strings.Count(earlier+before, "'")%2 == 1 {
		if strings.HasPrefix(after, "'") {
			return quote + 1, completePath(before[quote+1:], "")
		}
		return quote + 1, completePath(before[quote+1:], "'")
	}
	start = wordStart(before)
	context := earlier + before[:start]
	leading := sqlWord.FindAllString(strings.ToLower(context[strings.LastIndexByte(context, ';')+1:]), -1)
	word := before[start:]

	if names, ok := namesAfter(leading, word, tables); ok {
		return start, matching(word, names)
	}
	columns := columnsInReach(tables, earlier+before+after)
	if dot := strings.LastIndexByte(word, '.'); dot >= 0 {
		for table, own := range tables {
			if strings.EqualFold(table, word[:dot]) {
				columns = own
			}
		}
		return start + dot + 1, matching(word[dot+1:], columns)
	}
	if word == "" {
		return start, matching(word, columns)
	}
	general := keywords
	if leading[0] == "copy" {
		general = slices.Concat(keywords, copyWords)
	}
	// Functions come last: there are so many that one would often spoil a completion.
	if words = matching(word, slices.Concat(columns, inCaseOf(word, general))); len(words) == 0 {
		words = matching(word, functions())
	}
	return start, words
}

// wordStart returns where the name that text ends with begins. It may be within quotes.
func wordStart(text string) int {
	if strings.Count(text, `"`)%2 == 1 {
		text = text[:strings.LastIndexByte(text, '"')]
	}
	return lastWord.FindStringIndex(text)[0]
}

// namesAfter returns all that can follow the leading words, where they settle it.
func namesAfter(leading []string, word string, tables map[string][]string) (names []string, settled bool) {
	if len(leading) == 0 {
		return slices.Concat(inCaseOf(word, statementWords), commandNames), true
	}
	first, previous := leading[0], leading[len(leading)-1]
	switch {
	case first == `\format`:
		return slices.Collect(maps.Keys(formats)), true
	case previous == "from" && first == "copy":
		return inCaseOf(word, []string{"STDIN"}), true
	case previous == "from" || previous == "join":
		if names = tableNames(tables, word); len(matching(word, names)) == 0 {
			names = tableFunctions
		}
		return names, true
	case slices.Contains([]string{"into", "update", "table", "view", "describe", "truncate", "vacuum", "copy", `\d`, `\dt`}, previous):
		return tableNames(tables, word), true
	case previous == "explain" || previous == "analyze":
		return inCaseOf(word, strings.Fields("ANALYZE COPY CREATE DELETE INSERT SELECT UPDATE WITH")), true
	case len(leading) > 1:
		return nil, false
	case first == "create" || first == "drop" || first == "alter":
		return inCaseOf(word, objectWords), true
	case first == "show":
		names = inCaseOf(word, strings.Fields("ALL ENGINES INDEXES TABLES"))
		fallthrough
	case first == "set" || first == "reset":
		for _, setting := range settings.All {
			names = append(names, setting.Name)
		}
		return names, true
	}
	return nil, false
}

// tableNames offers the system's tables as one name until that has been typed.
func tableNames(tables map[string][]string, word string) (names []string) {
	const system = "information_schema."
	for name := range tables {
		if strings.HasPrefix(name, system) && !hasPrefixFold(word, system) {
			name = system
		}
		names = append(names, name)
	}
	return names
}

// columnsInReach returns the columns of the tables that text names, or if it names none, of all users' tables.
func columnsInReach(tables map[string][]string, text string) []string {
	words := sqlWord.FindAllString(text, -1)
	var named, all []string
	for table, columns := range tables {
		if slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(word, table) }) {
			named = append(named, columns...)
		} else if !strings.HasPrefix(table, "information_schema.") {
			all = append(all, columns...)
		}
	}
	if named != nil {
		return named
	}
	return all
}

func functions() (names []string) {
	for _, name := range slices.Concat(expr.FunctionNames(), agg.Names()) {
		names = append(names, name+"(")
	}
	return names
}

// inCaseOf returns keywords in the letter case of what was typed, each with a space after it.
func inCaseOf(typed string, keywords []string) []string {
	words := make([]string, len(keywords))
	for i, keyword := range keywords {
		if words[i] = keyword + " "; typed != strings.ToUpper(typed) {
			words[i] = strings.ToLower(words[i])
		}
	}
	return words
}

// matching returns the candidates that start with typed, in any letter case
// and with or without a quote. The editor replaces typed with what they all
// start with, so if there are several, each starts with typed as it stands.
func matching(typed string, candidates []string) []string {
	var bare, quoted []string
	for _, c := range candidates {
		switch {
		case printable(c) != c:
		case hasPrefixFold(c, typed):
			bare = append(bare, c)
		case hasPrefixFold(c, `"`+typed):
			quoted = append(quoted, c)
		}
	}
	if len(bare) == 0 {
		bare, typed = quoted, `"`+typed
	}
	slices.SortFunc(bare, func(a, b string) int { return strings.Compare(strings.ToLower(a), strings.ToLower(b)) })
	bare = slices.CompactFunc(bare, func(a, b string) bool { return strings.EqualFold(a, strings.TrimSuffix(b, " ")) || a == b })
	if slices.ContainsFunc(bare, func(c string) bool { return !strings.HasPrefix(c, bare[0][:len(typed)]) }) {
		for i := range bare {
			bare[i] = typed + bare[i][len(typed):]
		}
	}
	return bare
}

func hasPrefixFold(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}

// completePath puts closing after the name of a file, and a separator after that of a folder.
func completePath(typed, closing string) (paths []string) {
	dir, prefix := filepath.Split(typed)
	entries, _ := os.ReadDir(filepath.Clean(dir)) // What cannot be read has nothing to offer.
	for _, entry := range entries {
		name := entry.Name()
		if !strings.HasPrefix(name, prefix) || name[0] == '.' && prefix == "" || printable(name) != name || strings.Contains(name, "'") {
			continue
		}
		if info, err := os.Stat(dir + name); err == nil && info.IsDir() {
			paths = append(paths, dir+name+string(filepath.Separator))
		} else {
			paths = append(paths, dir+name+closing)
		}
	}
	return paths
}
