version: "2"
linters:
  default: standard
  enable:
    - errorlint
    - misspell
    - nolintlint
    - revive
    - unconvert
  settings:
    errorlint:
      comparison: false # goxmldsig's users compare sentinels with ==, and tests must too
    revive:
      rules:
        - name: exported
        - name: package-comments
  exclusions:
    presets:
      - std-error-handling
    rules:
      # These embedded fields are read through hidden.Get, whose generic interface the linter does not follow.
      - linters: [unused]
        path: ^dsig/
        text: (type|field) hidden[A-Z]\w+ is unused
formatters:
  enable:
    - gofmt
