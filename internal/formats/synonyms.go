package formats

import (
	"cmp"
	"errors"
	"strings"

	"github.com/steledb/stele/internal/formats/output"
	"github.com/steledb/stele/internal/vec"
)

// synonyms are what Firebolt, PostgreSQL and DuckDB call the options.
var synonyms = map[string]string{
	"FORMAT":           "TYPE",
	"OBJECT_PATTERN":   "PATTERN",
	"SKIP_HEADER_ROWS": "HEADER",
	"INCLUDE_HEADER":   "HEADER",
	"FIELD_DELIMITER":  "DELIMITER",
	"QUOTE_CHARACTER":  "QUOTE",
	"ESCAPE_CHARACTER": "ESCAPE",
	"NULL":             "NULL_STRING",
}

// OptionName returns the one name of an option that was written as name.
func OptionName(name string) string {
	name = strings.ToUpper(name)
	return cmp.Or(synonyms[name], name)
}

// setTruth takes the spellings of TRUE and FALSE.
func setTruth(dst *bool, value vec.Value) error {
	switch word := strings.ToLower(value.Str); {
	case word == "true" || word == "false" || word == "on" || word == "off":
		*dst = word == "true" || word == "on"
	case (value.Type.Kind == vec.Boolean || value.Type.IsInteger()) && uint64(value.Word) <= 1:
		*dst = value.Word == 1
	default:
		return errors.New("must be TRUE or FALSE")
	}
	return nil
}

// checkCompression lets a reading repeat the option that wrote its files, which say for themselves how they are compressed.
func checkCompression(value vec.Value) error {
	if strings.EqualFold(value.Str, "AUTO") {
		return nil
	}
	_, err := output.ParseCodec(value.Str)
	return err
}
