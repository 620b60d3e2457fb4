package server

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"fmt"
	"io/fs"
	"net/http"
	"path"
	"time"
)

//go:embed console
var consoleFiles embed.FS

// consolePolicy lets the page use its own files and the API, and nothing else.
// With Trusted Types and no policy, the browser refuses to turn any string into markup.
const consolePolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// contentTypes does not ask the system, whose table may be wrong about scripts.
var contentTypes = map[string]string{
	".html": "text/html; charset=utf-8",
	".js":   "text/javascript; charset=utf-8",
	".css":  "text/css; charset=utf-8",
	".svg":  "image/svg+xml",
	"":      "text/plain; charset=utf-8",
}

// addConsole adds a route for each of the console's files. Only the page asks
// for credentials, which the browser then sends with the page's queries.
func addConsole(routes map[string]*route, methods []string) error {
	return fs.WalkDir(consoleFiles, "console", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := consoleFiles.ReadFile(name)
		tag := fmt.Sprintf(`"%.12x"`, sha256.Sum256(content))
		at, isPage := "/"+name, name == "console/index.html"
		if isPage {
			at = "/"
		}
		routes[at] = &route{name: "console", methods: methods, public: !isPage, page: isPage, serve: func(q *request) error {
			header := q.w.Header()
			header.Set("Content-Type", contentTypes[path.Ext(name)])
			header.Set("Content-Security-Policy", consolePolicy)
			header.Set("Referrer-Policy", "same-origin")
			header.Set("Cache-Control", "private, no-cache")
			header.Set("ETag", tag)
			http.ServeContent(q.w, q.r, name, time.Time{}, bytes.NewReader(content))
			return nil
		}}
		return err
	})
}
