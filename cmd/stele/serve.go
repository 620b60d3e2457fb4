package main

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/spf13/pflag"

	"github.com/steledb/stele"
	"github.com/steledb/stele/internal/settings"
	"github.com/steledb/stele/server"
)

const serveUsage = `Usage:
  stele serve LOCATION [--listen 127.0.0.1:4000] [--users FILE] [--file-access PATH]...

Serves SQL, InfluxDB line protocol, Prometheus metrics and the console over HTTP.
Without --users it listens on loopback only.

Flags:
`

// A serveCommand is what the arguments of stele serve ask for.
type serveCommand struct {
	location        string
	listen          string
	usersFile       string
	fileAccess      []string
	tlsCert, tlsKey string
	timeout, grace  time.Duration
	database        settings.Values
}

func runServe(args []string, stdout, stderr io.Writer) int {
	var cmd serveCommand
	flags := cmd.flags()
	switch err := cmd.parse(flags, args); {
	case errors.Is(err, pflag.ErrHelp):
		say(stdout, "%s%s", serveUsage, flags.FlagUsages())
		return exitOK
	case err != nil:
		say(stderr, "stele: %v\nRun stele serve --help for the usage.\n", err)
		return exitUsage
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer stop()
	context.AfterFunc(ctx, stop) // a second signal kills
	if err := cmd.serve(ctx, stderr); err != nil {
		report(stderr, err)
		return exitFailed
	}
	return exitOK
}

func (c *serveCommand) flags() *pflag.FlagSet {
	flags := newFlagSet("stele serve")
	flags.StringVar(&c.listen, "listen", "127.0.0.1:4000", "listen on `HOST:PORT`")
	flags.StringVar(&c.usersFile, "users", "", "require a user of `FILE`, whose lines are name:role:password")
	flags.StringArrayVar(&c.fileAccess, "file-access", nil, "let SQL name files under `PATH`, a folder or s3://bucket/prefix; may be repeated")
	flags.StringVar(&c.tlsCert, "tls-cert", "", "serve HTTPS with the PEM certificate chain in `FILE`")
	flags.StringVar(&c.tlsKey, "tls-key", "", "the certificate's PEM private key, in `FILE`")
	flags.DurationVar(&c.timeout, "timeout", 10*time.Minute, "cancel a request after this long; 0 is never")
	flags.DurationVar(&c.grace, "shutdown-timeout", 10*time.Second, "how long running requests get to finish at shutdown")
	flags.BoolVar(&c.database.ReadOnly, "read-only", false, "refuse every write")
	setting := func(name string) func(string) error {
		return func(value string) error {
			found, err := settings.Find(name)
			if err != nil {
				return err
			}
			return found.Set(&c.database, value)
		}
	}
	flags.Func("memory-limit", "the database's memory_limit, a `SIZE` such as 2GB", setting("memory_limit"))
	flags.Func("threads", "give a statement at most `N` workers", setting("threads"))
	flags.Func("max-rcu", "refuse statements that cost more than `N` RCU", setting("max_rcu"))
	return flags
}

func (c *serveCommand) parse(flags *pflag.FlagSet, args []string) error {
	if err := flags.Parse(args); err != nil {
		return err
	}
	switch c.location = flags.Arg(0); {
	case flags.NArg() != 1:
		return errors.New(`serve needs one location: a directory, s3://bucket/prefix, or "" for memory`)
	case flags.Changed("users") && c.usersFile == "":
		return errors.New("--users needs the name of a file")
	case (c.tlsCert == "") != (c.tlsKey == ""):
		return errors.New("--tls-cert and --tls-key go together")
	case c.timeout < 0 || c.grace < 0:
		return errors.New("a time-out cannot be negative")
	}
	return nil
}

// serve runs until ctx ends. It opens the database last, so that a mistake in a flag creates none.
func (c *serveCommand) serve(ctx context.Context, stderr io.Writer) (err error) {
	logger := slog.New(slog.NewTextHandler(stderr, nil))
	options := server.Options{FileAccess: c.fileAccess, Timeout: c.timeout, Logger: logger}
	if c.timeout == 0 {
		options.Timeout = -1
	}
	if options.Users, err = c.readUsers(); err != nil {
		return err
	}
	web := &http.Server{
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       time.Minute, // the handler extends it while a body keeps arriving
		IdleTimeout:       2 * time.Minute,
		ErrorLog:          slog.NewLogLogger(logger.Handler(), slog.LevelWarn),
	}
	if web.TLSConfig, err = c.tlsConfig(); err != nil {
		return err
	}
	listener, err := c.bind()
	if err != nil {
		return err
	}
	defer listener.Close() //nolint:errcheck // once it has served, it is closed already

	c.database.FileAccess, c.database.Logger = append([]string{}, c.fileAccess...), logger
	db, err := stele.Open(ctx, c.location, stele.Options(c.database))
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	if web.Handler, err = server.New(db, options); err != nil {
		return err
	}
	scheme := "http"
	if web.TLSConfig != nil {
		scheme = "https"
	}
	say(stderr, "Stele is listening on %s://%s\n", scheme, listener.Addr())
	c.warn(logger, listener.Addr().(*net.TCPAddr))
	return serveUntil(ctx, web, listener, c.grace)
}

func (c *serveCommand) readUsers() (users *server.Users, err error) {
	if c.usersFile == "" {
		return nil, nil
	}
	text, err := os.ReadFile(c.usersFile)
	if err != nil {
		return nil, fmt.Errorf("--users: %w", err)
	}
	if users, err = server.ParseUsers(bytes.NewReader(text)); err != nil {
		return nil, fmt.Errorf("%s: %w", c.usersFile, err)
	}
	return users, nil
}

func (c *serveCommand) tlsConfig() (*tls.Config, error) {
	if c.tlsCert == "" {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(c.tlsCert, c.tlsKey)
	if err != nil {
		return nil, fmt.Errorf("--tls-cert and --tls-key: %w", err)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}, MinVersion: tls.VersionTLS12}, nil
}

// bind resolves the address first, so that a server without users is never reachable from outside, even briefly.
func (c *serveCommand) bind() (net.Listener, error) {
	address, err := net.ResolveTCPAddr("tcp", c.listen)
	if err != nil {
		return nil, fmt.Errorf("--listen: %w", err)
	}
	if c.usersFile == "" && !address.IP.IsLoopback() {
		return nil, fmt.Errorf("without --users anyone who reaches %q could do anything; give --users FILE, or listen on loopback, as in 127.0.0.1:%d", c.listen, address.Port)
	}
	return net.ListenTCP("tcp", address)
}

func (c *serveCommand) warn(logger *slog.Logger, address *net.TCPAddr) {
	if c.tlsCert == "" && !address.IP.IsLoopback() {
		logger.Warn("passwords cross the network in the clear; give --tls-cert and --tls-key, or serve behind a proxy with TLS")
	}
	files, err := c.database.Complete()
	for _, path := range []string{c.usersFile, c.tlsKey, c.location} {
		if err == nil && path != "" && files.AllowFile(path) == nil {
			logger.Warn("users can reach this through SQL; keep it outside --file-access", "path", path)
		}
	}
}

// serveUntil serves until ctx ends. Running requests then have grace to finish,
// and five seconds more to answer that they were cancelled.
func serveUntil(ctx context.Context, web *http.Server, listener net.Listener, grace time.Duration) error {
	requests, cancelRequests := context.WithCancel(context.Background())
	defer cancelRequests()
	web.BaseContext = func(net.Listener) context.Context { return requests }
	ended := make(chan error, 1)
	go func() {
		if web.TLSConfig != nil {
			ended <- web.ServeTLS(listener, "", "")
		} else {
			ended <- web.Serve(listener)
		}
	}()
	select {
	case err := <-ended:
		return errors.Join(err, web.Close())
	case <-ctx.Done():
	}
	defer time.AfterFunc(grace, cancelRequests).Stop()
	last, cancel := context.WithTimeout(context.Background(), grace+5*time.Second)
	defer cancel()
	err := web.Shutdown(last)
	if errors.Is(err, context.DeadlineExceeded) {
		err = web.Close()
	}
	if ending := <-ended; !errors.Is(ending, http.ErrServerClosed) {
		return errors.Join(err, ending)
	}
	return err
}
