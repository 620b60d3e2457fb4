package fault

import (
	"strings"
	"testing"
)

func TestOnlyALikelyNameIsSuggested(t *testing.T) {
	for _, c := range []struct{ name, known, want string }{
		{"naem", "id name", `; did you mean "name"?`},
		{"PLAYER_ID", "GameID PlayerID", `; did you mean "PlayerID"?`},
		{"b", "a", `; did you mean "a"?`},
		{"qty", "id quantity", `; did you mean "quantity"?`},
		{"history", "tables engine_query_history", `; did you mean "engine_query_history"?`},
		{"größe", "grösse id", `; did you mean "grösse"?`},
		{"zzz", "monitor monitor", `; there is only "monitor"`},
		{"nope", "Airport cpu", `; there is only "cpu", "Airport"`},
		{"nope", "a b c d e f g h i", ""},
		{"", "abc", `; there is only "abc"`},
		{"nope", "", ""},
	} {
		if got := Suggest(c.name, strings.Fields(c.known)); got != c.want {
			t.Errorf("%q among %s: got %s, want %s", c.name, c.known, got, c.want)
		}
	}
}
