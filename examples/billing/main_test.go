package main

import (
	"log"
	"strings"
	"testing"
	"testing/synctest"
)

func TestBothTenantsAreBilled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var out strings.Builder
		if err := run(t.Context(), "", log.New(&out, "", 0)); err != nil {
			t.Fatal(err)
		}
		for _, want := range []string{
			"globex is over its budget, and waits 100ms",
			"acme       21 RCU   7813 WCU  $3.95  (this run: 21 RCU, 7813 WCU)",
			"globex      3 RCU   1010 WCU  $0.51  (this run: 3 RCU, 1010 WCU)",
			"engine ingest   0.00089 FBU",
		} {
			if !strings.Contains(out.String(), want) {
				t.Errorf("%q is not in\n%s", want, &out)
			}
		}
	})
}
