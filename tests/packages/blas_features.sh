#!/usr/bin/env bash
# Builds a Rust program with each way of choosing the BLAS. It and varmet must share that one, and load no other.
. "$(dirname "$0")/../support.sh"
remote=$CARGO_TARGET_DIR/varmet.git
mkdir -p "$CARGO_TARGET_DIR" src
commit_copy "$root" "$remote"
cp "$root/Cargo.lock" .
cp "$root/tests/packages/consumer/own_blas.rs" src/main.rs
cat >Cargo.toml <<TOML
[package]
name = "consumer"
edition = "2024"

[features]
blis = ["dep:blas-src", "dep:blis-src"]

[dependencies]
blas-src = { version = "0.14", features = ["blis"], optional = true }
blis-src = { version = "0.2", features = ["system"], optional = true }
cblas = "0.5"
varmet = { git = "file://$remote", default-features = false }

[profile.dev]
debug = false
TOML

# loads LIBRARY FEATURES
loads() {
  quietly "$CARGO" run --features "$2"
  [ "$(readelf -d "$CARGO_TARGET_DIR/debug/consumer" | grep -oE 'lib(openblas|blis|blas)' | xargs)" = "$1" ] ||
    fail "with the features '$2' the program does not load $1 alone"
}

unset VARMET_LINK_FLAGS
loads libblis blis
loads libblis blis,varmet/blas-src
loads libblis blis,varmet/blas-src,varmet/default
loads libopenblas varmet/default,varmet/cblas
loads libopenblas varmet/openblas-src
VARMET_BLAS="-L/usr/lib/$(cc -print-multiarch)/blas -lblas" loads libblas ""
