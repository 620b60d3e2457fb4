package server_test

import (
	"cmp"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/steledb/stele"
	"github.com/steledb/stele/server"
)

func TestConsoleForbidsOtherSources(t *testing.T) {
	c := serveOpenly(t)
	page := c.get("/").want(200)
	policy := page.header.Get("Content-Security-Policy")
	if !strings.HasPrefix(policy, "default-src 'none';") || strings.Contains(policy, "unsafe") || strings.Contains(page.body, "//") {
		t.Errorf("the policy is %q, and the page:\n%s", policy, page.body)
	}
	c.with("If-None-Match", page.header.Get("ETag")).get("/").want(304)
	c.get("/console/uplot/LICENSE").want(200, "MIT")
}

// TestConsoleInChromium sets the scene that testdata/console.cjs checks. .ci/console installs what it needs.
func TestConsoleInChromium(t *testing.T) {
	chromium, err := exec.LookPath(cmp.Or(os.Getenv("STELE_CHROMIUM"), "chromium"))
	if err != nil || testing.Short() || exec.Command("node", "-e", "require.resolve('playwright-core')").Run() != nil {
		t.Skip("needs Chromium, Node.js and playwright-core; run .ci/console")
	}
	const markup = `<img src=x onerror=alert(1)>'"`
	users, err := server.ParseUsers(strings.NewReader("rita:read:secret\nada:admin:secret"))
	check(t, err)
	var minutes atomic.Int64
	clock := func() time.Time { return time.Date(2030, 1, 2, 9, int(minutes.Load()), 0, 0, time.UTC) }
	c := serve(t, stele.Options{Clock: clock, DisableAutoMerge: true}, server.Options{Users: users})
	run := func(tenant, text string) {
		_, err := c.db.Exec(stele.WithTenant(t.Context(), tenant), text)
		check(t, err)
	}
	table := `"` + strings.ReplaceAll(markup, `"`, `""`) + `"`
	run("ada", "CREATE TABLE "+table+" (a BIGINT); INSERT INTO "+table+" SELECT i FROM generate_series(1, 1280) g(i)") // 10 WCU
	minutes.Store(120)
	run("ada", "CREATE ENGINE loads WITH TYPE = S NODES = 2")
	run(markup, "INSERT INTO "+table+" SELECT i FROM generate_series(1281, 1600) g(i)") // 3 WCU
	minutes.Store(130)
	run("ada", "DELETE FROM "+table+" WHERE a <= 400") // 1 RCU, 4 WCU
	minutes.Store(135)
	run("ada", "STOP ENGINE loads") // 4 FBU
	run("rita", "SELECT sum(a % 3) FROM "+table+"; SELECT sum(a % 5) FROM "+table)

	script := exec.CommandContext(t.Context(), "node", "testdata/console.cjs", chromium, c.web.URL, serveOpenly(t).web.URL, markup)
	if output, err := script.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, output)
	}
}
