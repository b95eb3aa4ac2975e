#!/usr/bin/env bash
# Regenerates the protocol's Go and Python code, with pinned generators.
set -euo pipefail
cd "$(dirname "$0")"

protoc_version="libprotoc 3.21.12" # Debian 12's protobuf-compiler
[[ $(protoc --version) == "$protoc_version" ]] || { echo "this needs $protoc_version" >&2; exit 1; }

bin=$(mktemp -d)
trap 'rm -r "$bin"' EXIT
GOBIN=$bin go install google.golang.org/protobuf/cmd/protoc-gen-go@v1.36.12
GOBIN=$bin go install google.golang.org/grpc/cmd/protoc-gen-go-grpc@v1.6.2

PATH=$bin:$PATH protoc extractor.proto \
  --go_out=paths=source_relative:. --go-grpc_out=paths=source_relative:. \
  --python_out=../python --pyi_out=../python
