# Try them: capstan scan examples/catalog --rules examples/scan-rules.yaml
rules:
  - id: no-direct-production
    severity: high
    in: addresses
    pattern: '\.prod\.example\.com\b'
    message: It contacts a production host.
    remedy: Go through the deployment service.
  - id: no-global-installs
    severity: medium
    in: commands
    pattern: '^npm (i|install) .*(-g|--global)\b'
    message: It installs a package for the whole machine.
