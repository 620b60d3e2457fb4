package server_test

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/steledb/stele"
	"github.com/steledb/stele/server"
)

func TestWithoutUsersOnlyLoopbackNamesAreServed(t *testing.T) {
	c := serveOpenly(t)
	for _, host := range []string{"localhost", "LOCALHOST:4000", "127.0.0.1:1", "[::1]:4000"} {
		c.with("Host", host).sql("SELECT 1").want(200)
	}
	for _, host := range []string{"site.example", "localhost.site.example:4000", "127.0.0.1.site.example", "192.0.2.1"} {
		c.with("Host", host).sql("SELECT 1").wantDenied()
		c.with("Host", host).get("/").wantDenied()
	}
	serve(t, stele.Options{}, server.Options{Users: threeUsers(t)}).as("rita").with("Host", "db.example").sql("SELECT 1").want(200)
}

func TestWithoutUsersOnlyLoopbackAddressesAreServed(t *testing.T) {
	ctx := context.WithValue(t.Context(), http.LocalAddrContextKey, &net.TCPAddr{IP: net.IPv4(192, 0, 2, 1)})
	recorder := httptest.NewRecorder()
	serveOpenly(t).web.Config.Handler.ServeHTTP(recorder, httptest.NewRequestWithContext(ctx, http.MethodGet, "http://localhost/health", nil))
	if recorder.Code != http.StatusForbidden {
		t.Errorf("status %d", recorder.Code)
	}
}

func TestOtherOriginsAreRefused(t *testing.T) {
	for _, users := range []*server.Users{nil, threeUsers(t)} {
		c := serve(t, stele.Options{}, server.Options{Users: users}).as("ada")
		for _, foreign := range []*client{
			c.with("Origin", "http://site.example"), c.with("Origin", "null"), c.with("Origin", "http://127.0.0.1:1"),
			c.with("Sec-Fetch-Site", "same-site"), c.with("Sec-Fetch-Site", "cross-site").with("Sec-Fetch-Mode", "navigate"),
		} {
			foreign.sql("CREATE TABLE t (a INT)").wantDenied()
			foreign.get("/v1/sql?sql=SELECT+1").wantDenied()
			foreign.write("cpu v=1").want(403)
		}
		c.with("Origin", c.web.URL).with("Sec-Fetch-Site", "same-origin").sql("SHOW TABLES").wantRows("[]")
		c.with("Sec-Fetch-Site", "cross-site").with("Sec-Fetch-Mode", "navigate").get("/").want(200)
	}
}
