package main

import (
	"testing"

	"github.com/steledb/stele/internal/pages"
)

func TestMain(m *testing.M) {
	pages.Scribble = true
	m.Run()
}
