version: v2
clean: true
plugins:
  - local: [node, node_modules/ts-proto/protoc-gen-ts_proto]
    out: libs/contracts/grpc/src/generated
    strategy: all
    opt:
      - outputServices=grpc-js
      - esModuleInterop=true
      - importSuffix=.js
      - env=node
      - outputJsonMethods=false
      - outputPartialMethods=false
      - exportCommonSymbols=false
