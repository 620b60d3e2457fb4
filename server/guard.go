package server

import (
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/steledb/stele/internal/access"
)

// guard refuses what a page on another site could make a visitor's browser
// send, and, on a server without users, whatever is not from this machine.
func (q *request) guard() error {
	if q.options.Users == nil {
		// A host program may have mounted the handler on any address.
		if local, ok := q.r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr); ok && !local.IP.IsLoopback() {
			return access.Deniedf("a server without users answers only on loopback")
		}
		// Anyone can point a name of theirs at 127.0.0.1, and so be its origin.
		if !isLoopbackName(q.r.Host) {
			return access.Deniedf("a server without users answers only to localhost or a loopback address, not to %.100q", q.r.Host)
		}
	}
	// Users are no shield here: a browser adds the password that it remembers.
	if q.isCrossOrigin() {
		return access.Deniedf("requests from pages of another origin are refused")
	}
	return nil
}

func isLoopbackName(hostPort string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	address, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && address.IsLoopback()
}

// isCrossOrigin covers GET too, unlike http.CrossOriginProtection, since reading costs a tenant money.
func (q *request) isCrossOrigin() bool {
	site, origin := q.r.Header.Get("Sec-Fetch-Site"), q.r.Header.Get("Origin")
	switch {
	case site == "same-origin" && q.options.Users != nil:
		return false // even if a proxy has rewritten Host
	case origin != "":
		if parsed, err := url.Parse(origin); err != nil || !strings.EqualFold(parsed.Host, q.r.Host) {
			return true
		}
	}
	followsLink := q.route.page && q.r.Header.Get("Sec-Fetch-Mode") == "navigate"
	return site != "" && site != "same-origin" && site != "none" && !followsLink
}
