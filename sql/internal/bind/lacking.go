package bind

// lackingFuncs has what to use in place of functions that other databases have.
var lackingFuncs = map[string]string{
	"array_agg":             "string_agg",
	"array_to_string":       "string_agg",
	"json_agg":              "string_agg",
	"jsonb_agg":             "string_agg",
	"group_concat":          "string_agg",
	"listagg":               "string_agg",
	"string_to_array":       "split_part",
	"regexp_split_to_array": "split_part",
	"regexp_split_to_table": "split_part with generate_series",
	"regexp_match":          "regexp_extract",
	"regexp_matches":        "regexp_extract",
	"unnest":                "VALUES",
	"strftime":              "to_char",
	"date_format":           "to_char",
	"strptime":              "to_timestamp",
	"to_number":             "CAST, after replace",
	"nvl":                   "coalesce",
	"count_if":              "count(*) FILTER (WHERE ...)",
	"quantile_cont":         "percentile_cont",
	"arg_max":               "DISTINCT ON",
	"arg_min":               "DISTINCT ON",
	"clock_timestamp":       "now",
	"current_time":          "to_char(now(), 'HH24:MI:SS')",
	"localtime":             "to_char(now(), 'HH24:MI:SS')",
}
