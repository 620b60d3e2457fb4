package stele_test

import (
	"flag"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "record what is new in api.txt")

// engineOnly matches a declaration that outside programs cannot use, as it needs a type of these internal packages.
var engineOnly = regexp.MustCompile(`\b(commitlog|sealed)\.`)

// TestAPI fails when a released declaration is gone or has changed, or a new one is not recorded.
func TestAPI(t *testing.T) {
	var current []string
	for _, dir := range []string{".", "arrowio", "objstore", "objstore/s3", "server", "sqldriver"} {
		for _, line := range exportsOf(t, dir) {
			if !engineOnly.MatchString(line) {
				current = append(current, path.Join("stele", dir)+": "+line)
			}
		}
	}
	slices.Sort(current)
	current = slices.Compact(current)
	recorded := strings.FieldsFunc(readFile(t, "api.txt"), func(r rune) bool { return r == '\n' || r == '\r' })
	for _, line := range recorded {
		if !slices.Contains(current, line) {
			t.Errorf("programs may depend on this, and it is gone: %s", line)
		}
	}
	if *update && !t.Failed() {
		check(t, os.WriteFile("api.txt", []byte(strings.Join(current, "\n")+"\n"), 0o644))
		return
	}
	for _, line := range current {
		if !slices.Contains(recorded, line) {
			t.Errorf("unexport this, or promise it for good with -update: %s", line)
		}
	}
}

// TestEnginePartsNeedInternalTypes keeps programs from coming to depend on the packages that
// promise nothing: each of their functions takes a type of internal/, a struct that holds
// one, or what another such function made.
func TestEnginePartsNeedInternalTypes(t *testing.T) {
	ground, err := os.ReadDir("internal")
	check(t, err)
	closed := map[string]bool{} // packages and types, by their bare names
	for _, entry := range ground {
		closed[entry.Name()] = true
	}
	word := regexp.MustCompile(`\w+`)
	isClosed := func(types string) bool {
		return slices.ContainsFunc(word.FindAllString(types, -1), func(name string) bool { return closed[name] })
	}
	field, function := regexp.MustCompile(`^field (\w+)\.\w+ (.*)`), regexp.MustCompile(`^func \w+\((.*?)\)(?: \((?:\*(\w+))?.*)?$`)
	for _, dir := range []string{"meter", "tablet", "index", "mvcc", "compaction", "sql"} {
		lines := exportsOf(t, dir)
		for known := 0; known < len(closed); {
			known = len(closed)
			for _, line := range lines {
				if m := field.FindStringSubmatch(line); m != nil && isClosed(m[2]) {
					closed[m[1]] = true
				} else if m := function.FindStringSubmatch(line); m != nil && isClosed(m[1]) {
					closed[m[2]] = true
				}
			}
		}
		for _, line := range lines {
			if m := function.FindStringSubmatch(line); m != nil && !isClosed(m[1]) || strings.HasPrefix(line, "var ") {
				t.Errorf("outside programs can use %s: %s; unexport it, or move it under internal", dir, line)
			}
		}
	}
}

func exportsOf(t *testing.T, dir string) (lines []string) {
	files, err := filepath.Glob(filepath.Join(dir, "*.go"))
	check(t, err)
	for _, name := range files {
		if strings.HasSuffix(name, "_test.go") {
			continue
		}
		file, err := parser.ParseFile(token.NewFileSet(), name, nil, parser.SkipObjectResolution)
		check(t, err)
		ast.FileExports(file)
		for _, decl := range file.Decls {
			lines = append(lines, describeDecl(decl)...)
		}
	}
	return lines
}

func describeDecl(decl ast.Decl) (lines []string) {
	switch d := decl.(type) {
	case *ast.FuncDecl:
		if d.Recv == nil {
			return []string{"func " + d.Name.Name + signatureOf(d.Type)}
		}
		if receiver := types.ExprString(d.Recv.List[0].Type); ast.IsExported(strings.TrimPrefix(receiver, "*")) {
			return []string{"method (" + receiver + ") " + d.Name.Name + signatureOf(d.Type)}
		}
	case *ast.GenDecl:
		for _, spec := range d.Specs {
			switch s := spec.(type) {
			case *ast.ValueSpec:
				for _, name := range s.Names {
					lines = append(lines, d.Tok.String()+" "+name.Name)
				}
			case *ast.TypeSpec:
				lines = append(lines, describeType(s)...)
			}
		}
	}
	return lines
}

// describeType gives each field of a struct a line, since one may be added. An
// interface is one line: a new method breaks those who implement it. One that
// only the engine can implement has a line for each method.
func describeType(s *ast.TypeSpec) []string {
	head := "type " + s.Name.Name + " "
	switch t := s.Type.(type) {
	case *ast.StructType:
		lines := []string{head + "struct"}
		for _, field := range t.Fields.List {
			for _, name := range field.Names {
				lines = append(lines, "field "+s.Name.Name+"."+name.Name+" "+types.ExprString(field.Type))
			}
			if field.Names == nil {
				lines = append(lines, "field "+s.Name.Name+" embeds "+types.ExprString(field.Type))
			}
		}
		return lines
	case *ast.InterfaceType:
		var methods []string
		for _, method := range t.Methods.List {
			if f, ok := method.Type.(*ast.FuncType); ok {
				methods = append(methods, method.Names[0].Name+signatureOf(f))
			} else {
				methods = append(methods, types.ExprString(method.Type))
			}
		}
		if slices.Sort(methods); engineOnly.MatchString(strings.Join(methods, " ")) {
			for i, method := range methods {
				methods[i] = "method (" + s.Name.Name + ") " + method
			}
			return append(methods, head+"interface")
		}
		return []string{head + "interface{" + strings.Join(methods, "; ") + "}"}
	}
	return []string{head + types.ExprString(s.Type)}
}

// signatureOf leaves out the parameters' names, which callers do not depend on.
func signatureOf(f *ast.FuncType) string {
	list := func(fields *ast.FieldList) string {
		var all []string
		for _, field := range fields.List {
			all = append(all, slices.Repeat([]string{types.ExprString(field.Type)}, max(len(field.Names), 1))...)
		}
		return "(" + strings.Join(all, ", ") + ")"
	}
	if f.Results == nil {
		return list(f.Params)
	}
	return list(f.Params) + " " + list(f.Results)
}
