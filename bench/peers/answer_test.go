package main

import (
	"math"
	"math/big"
	"testing"

	"github.com/duckdb/duckdb-go/v2"
)

func TestOnlyEqualAnswersAgree(t *testing.T) {
	for _, c := range []struct {
		ours, theirs  answer
		ordered, want bool
	}{
		{answer{{numeric("1.50")}}, answer{{duckdb.Decimal{Width: 9, Scale: 1, Value: big.NewInt(15)}}}, true, true},
		{answer{{numeric("100")}}, answer{{big.NewInt(1)}}, true, false},
		{answer{{int64(1 << 60)}}, answer{{int64(1<<60 + 1)}}, true, false},
		{answer{{1 + 1e-12}}, answer{{int32(1)}}, true, true},
		{answer{{1 + 1e-6}}, answer{{1.0}}, true, false},
		{answer{{math.Inf(1)}}, answer{{1.0}}, true, false},
		{answer{{"1"}}, answer{{int64(1)}}, true, false},
		{answer{{"NULL"}}, answer{{nil}}, true, false},
		{answer{{0.0}}, answer{{nil}}, true, false},
		{answer{{"a"}, {nil}}, answer{{nil}, {"a"}}, false, true},
		{answer{{"a"}, {nil}}, answer{{nil}, {"a"}}, true, false},
		{answer{{"a"}, {"a"}}, answer{{"a"}}, false, false},
	} {
		if err := agree([2]answer{c.ours, c.theirs}, c.ordered); (err == nil) != c.want {
			t.Errorf("%v and %v, ordered %t: got %v", c.ours, c.theirs, c.ordered, err)
		}
	}
}
