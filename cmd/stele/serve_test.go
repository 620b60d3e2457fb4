package main

import (
	"bufio"
	"context"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"io"
	"net"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// startServing returns the server's URL, and a function that shuts it down as a signal would.
func startServing(t *testing.T, args ...string) (address string, stop func()) {
	t.Helper()
	var cmd serveCommand
	if err := cmd.parse(cmd.flags(), append(args, "--listen", "127.0.0.1:0")); err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	messages, stderr := io.Pipe()
	ended := make(chan error, 1)
	go func() {
		err := cmd.serve(ctx, stderr)
		_ = stderr.CloseWithError(err)
		ended <- err
	}()
	first, err := bufio.NewReader(messages).ReadString('\n')
	if err != nil {
		t.Fatal(err)
	}
	_ = messages.Close()
	return strings.TrimSpace(strings.TrimPrefix(first, "Stele is listening on")), func() {
		cancel()
		if err := <-ended; err != nil {
			t.Error(err)
		}
	}
}

// postSQL returns the reply's status and body, or the error.
func postSQL(client *http.Client, address, text string) string {
	defer client.CloseIdleConnections()
	response, err := client.PostForm(address, url.Values{"sql": {text}})
	if err != nil {
		return err.Error()
	}
	defer response.Body.Close()
	body, _ := io.ReadAll(response.Body)
	return response.Status + " " + string(body)
}

func saveFile(t *testing.T, name string, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, content, 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestServeKeepsWhatItAcknowledged(t *testing.T) {
	dir, file := t.TempDir(), saveFile(t, "a.csv", []byte("a\n7\n"))
	address, stop := startServing(t, dir)
	wantWords(t, postSQL(http.DefaultClient, address+"/v1/sql", "COPY t FROM '"+file+"'"), "403", "file_access")
	stop()
	address, stop = startServing(t, "--file-access", filepath.Dir(file), dir)
	wantWords(t, postSQL(http.DefaultClient, address+"/v1/sql", "COPY t FROM '"+file+"'"), "200 OK")
	stop()
	out, _ := invoke(t, exitOK, "", dir, "--format", "csv", "-c", "SELECT * FROM t")
	wantText(t, out, "a\n7\n")
}

func TestServeSpeaksTLS(t *testing.T) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		t.Fatal(err)
	}
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate, certErr := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	private, keyErr := x509.MarshalPKCS8PrivateKey(key)
	if certErr != nil || keyErr != nil {
		t.Fatal(certErr, keyErr)
	}
	certPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate})
	address, stop := startServing(t, "", "--users", saveFile(t, "users", []byte("ada:admin:secret")), "--max-rcu", "5",
		"--tls-cert", saveFile(t, "cert", certPEM), "--tls-key", saveFile(t, "key", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})))
	defer stop()
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM(certPEM)
	client := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	wantWords(t, address, "https://")
	wantWords(t, postSQL(client, address+"/v1/sql", "SELECT 1"), "401")
	wantWords(t, postSQL(client, address+"/v1/sql?u=ada&p=secret", "SHOW tenant; SHOW max_rcu"), `[["ada"]]`, `[["5"]]`)
}

func TestShutdownFinishesRequestsOrCancelsThem(t *testing.T) {
	for grace, want := range map[time.Duration]string{time.Hour: "finished", 0: "cancelled"} {
		ctx, shutDown := context.WithCancel(t.Context())
		release := make(chan struct{})
		web := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			shutDown()
			select {
			case <-release:
				say(w, "finished")
			case <-r.Context().Done():
				say(w, "cancelled")
			}
		})}
		if grace > 0 {
			web.RegisterOnShutdown(func() { close(release) })
		}
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		answer := make(chan string)
		go func() { answer <- postSQL(http.DefaultClient, "http://"+listener.Addr().String(), "") }()
		if err := serveUntil(ctx, web, listener, grace); err != nil {
			t.Error(err)
		}
		wantWords(t, <-answer, want)
	}
}

func TestServeRefusesBadArguments(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "db")
	for _, test := range []struct {
		code int
		want string
		args []string
	}{
		{exitUsage, "one location", nil},
		{exitUsage, "go together", []string{dir, "--tls-key", "key"}},
		{exitUsage, "--users needs", []string{dir, "--users", ""}},
		{exitUsage, "memory_limit", []string{dir, "--memory-limit", "lots"}},
		{exitFailed, "--users", []string{dir, "--listen", ":0"}},
		{exitFailed, "--users", []string{dir, "--listen", "0.0.0.0:0"}},
		{exitFailed, "line 1: the role", []string{dir, "--users", saveFile(t, "users", []byte("a:boss:x"))}},
	} {
		_, stderr := invoke(t, test.code, "", append([]string{"serve"}, test.args...)...)
		wantWords(t, stderr, test.want)
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("a refused command made a database")
	}
}
