version: "2"

run:
  tests: true
  allow-parallel-runners: true

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - asciicheck
    - bidichk
    - copyloopvar
    - durationcheck
    - errname
    - errorlint
    - forbidigo
    - gocheckcompilerdirectives
    - gocritic
    - godox
    - intrange
    - misspell
    - nilerr
    - nilnesserr
    - nolintlint
    - reassign
    - revive
    - rowserrcheck
    - unconvert
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    errcheck:
      # Closing something that was only read cannot lose data.
      exclude-functions:
        - (*database/sql.Rows).Close
        - (*database/sql.Stmt).Close
        - (*github.com/steledb/stele.Rows).Close
        - (*github.com/steledb/stele.Stmt).Close
    forbidigo:
      forbid:
        - pattern: ^(fmt\.Print(f|ln)?|print(ln)?|log\.(Print|Fatal|Panic).*|os\.Exit|debug\.Set(GCPercent|MemoryLimit))$
          msg: the library never prints, exits or sets GC knobs
    nolintlint:
      require-explanation: true
      require-specific: true
    revive:
      rules:
        - name: context-as-argument
          arguments:
            - allowTypesBefore: "*testing.T,*testing.B,testing.TB,*rapid.T"
        - name: context-keys-type
        - name: dot-imports
        - name: error-return
        - name: error-strings
        - name: errorf
        - name: increment-decrement
        - name: indent-error-flow
        - name: package-comments
        - name: range
        - name: receiver-naming
        - name: superfluous-else
        - name: unreachable-code
        - name: var-declaration
        - name: file-length-limit
          arguments:
            - max: 500
  exclusions:
    generated: lax
    rules:
      - path: (^cmd/|^bench/|^examples/|_test\.go$|(^|/)gen/)
        linters: [forbidigo]
      - path: ^internal/simd/gen/ # avo's instructions read as assembly only unqualified
        linters: [revive]
        text: dot-imports
      - path: _test\.go$
        linters: [errcheck]
        source: ^\s*defer

formatters:
  enable:
    - gofmt
    - goimports
  settings:
    goimports:
      local-prefixes:
        - github.com/steledb/stele

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
