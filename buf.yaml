version: v2
modules:
  - path: proto
lint:
  use:
    - STANDARD
  # The three ways to decide share one request and one response message.
  ignore_only:
    RPC_REQUEST_RESPONSE_UNIQUE: [proto/capstan/policy/v1/policy.proto]
    RPC_REQUEST_STANDARD_NAME: [proto/capstan/policy/v1/policy.proto]
    RPC_RESPONSE_STANDARD_NAME: [proto/capstan/policy/v1/policy.proto]
breaking:
  use:
    - FILE
