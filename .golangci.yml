version: "2"
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocritic
    - gocyclo
    - importas
    - intrange
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - revive
    - unconvert
    - usestdlibvars
    - wastedassign
  settings:
    depguard: # the import order of docs/architecture.md: each room may import its own and those below it
      rules:
        testkit:
          files: ["!$test", "!${base-path}/internal/testkit/**"]
          deny: [{pkg: github.com/softcos/softcos/internal/testkit, desc: only tests import the test kit}]
        terminal:
          files: ["${base-path}/terminal/**", "!$test"]
          deny:
            - {pkg: github.com/softcos/softcos/applet, desc: a terminal reaches a card only by Transmit}
            - {pkg: github.com/softcos/softcos/card$, desc: a terminal reaches a card only by Transmit}
        below-cli:
          files: ["!${base-path}/{cmd,internal/testkit,internal/cli}/**", "!$test"]
          deny: [{pkg: github.com/softcos/softcos/internal/cli, desc: imports point down}]
        below-fixtures:
          files: ["!${base-path}/{cmd,internal/testkit,internal/cli,cardtest,scenarios}/**", "!$test"]
          deny: [{pkg: github.com/softcos/softcos/cardtest, desc: imports point down}, {pkg: github.com/softcos/softcos/scenarios$, desc: imports point down}]
        below-bench:
          files: ["!${base-path}/{cmd,internal/testkit,internal/cli,cardtest,scenarios,internal/bench}/**", "!$test"]
          deny: [{pkg: github.com/softcos/softcos/internal/bench, desc: imports point down}]
        below-reader:
          files: ["!${base-path}/{cmd,internal/testkit,internal/cli,cardtest,scenarios,internal/bench,internal/reader}/**", "!$test"]
          deny: [{pkg: github.com/softcos/softcos/internal/reader, desc: imports point down}]
        below-personalize:
          files: ["!${base-path}/{cmd,internal/testkit,internal/cli,cardtest,scenarios,internal/bench,internal/reader,personalize}/**", "!$test"]
          deny: [{pkg: github.com/softcos/softcos/personalize, desc: imports point down}]
        below-terminal:
          files: ["!${base-path}/{cmd,internal/testkit,internal/cli,cardtest,scenarios,internal/bench,internal/reader,personalize,terminal}/**", "!$test"]
          deny: [{pkg: github.com/softcos/softcos/terminal, desc: imports point down}]
        below-vpcd:
          files: ["${base-path}/{applet,internal/wire,card,fs,internal/core,keys,internal/text,internal/system,iso7816}/**", "!$test"]
          deny: [{pkg: github.com/softcos/softcos/vpcd, desc: imports point down}]
        below-applet:
          files: ["${base-path}/{internal/wire,card,fs,internal/core,keys,internal/text,internal/system,iso7816}/**", "!$test"]
          deny: [{pkg: github.com/softcos/softcos/applet, desc: imports point down}]
        below-wire:
          files: ["${base-path}/{card,fs,internal/core,keys,internal/text,internal/system,iso7816}/**", "!$test"]
          deny: [{pkg: github.com/softcos/softcos/internal/wire, desc: imports point down}]
        below-card:
          files: ["${base-path}/{internal/core,keys,internal/text,internal/system,iso7816}/**", "!$test"]
          deny: [{pkg: github.com/softcos/softcos/card$, desc: imports point down}, {pkg: github.com/softcos/softcos/fs, desc: imports point down}]
        below-core:
          files: ["${base-path}/{internal/text,internal/system,iso7816}/**", "!$test"]
          deny: [{pkg: github.com/softcos/softcos/internal/core, desc: imports point down}, {pkg: github.com/softcos/softcos/keys, desc: imports point down}]
        below-text:
          files: ["${base-path}/{internal/system,iso7816}/**", "!$test"]
          deny: [{pkg: github.com/softcos/softcos/internal/text, desc: imports point down}]
        below-system:
          files: ["${base-path}/iso7816/**", "!$test"]
          deny: [{pkg: github.com/softcos/softcos/internal/system, desc: imports point down}]
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    gocyclo:
      min-complexity: 20
    importas:
      no-unaliased: true
      alias: [{pkg: 'github.com/softcos/softcos/internal/wire/(\w+)', alias: '${1}wire'}]
    misspell:
      ignore-rules: [balanse] # the tests' deliberate slip
    nolintlint:
      require-explanation: true
      require-specific: true
formatters:
  enable: [gofmt, goimports]
  settings:
    goimports:
      local-prefixes: [github.com/softcos/softcos]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
run:
  allow-parallel-runners: true
