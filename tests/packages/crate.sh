#!/usr/bin/env bash
# crate.sh [FEATURE...]: builds and runs a Rust program that depends on the crate from `cargo package`, and checks that
# cargo also finds the crate in this whole tree. CARGO_TARGET_DIR and the features are the checkout's, so that the
# dependencies are not built again.
. "$(dirname "$0")/../support.sh"

# depend_on FOLDER. Always through git: as a path dependency, varmet would overwrite the checkout's own libraries.
depend_on() {
  # At a new URL each time, the builds would pile up in the target folder.
  local remote=${CARGO_TARGET_DIR%/}/tmp/${1##*/}.git
  commit_copy "$1" "$remote"

  rm -rf consumer && mkdir -p consumer/src
  cp "$root/tests/packages/consumer/main.rs" consumer/src
  cp "$root/Cargo.lock" consumer
  cat >consumer/Cargo.toml <<TOML
[package]
name = "consumer"
edition = "2024"

[dependencies]
varmet = { git = "file://$remote" }

[profile.release.package.varmet]
opt-level = 0
TOML
  sed -n '/^\[profile/,$p' "$root/Cargo.toml" >>consumer/Cargo.toml
}

depend_on "$root"
quietly "$CARGO" tree --manifest-path consumer/Cargo.toml
if grep -E 'openblas-src|ureq' output; then fail "the default features would compile an HTTP client"; fi

CARGO_TARGET_DIR=$scratch/packaged quietly "$CARGO" package --manifest-path "$root/Cargo.toml" --package varmet \
  --no-verify --allow-dirty
tar -xzf packaged/package/varmet-*.crate
depend_on "$scratch"/varmet-*
quietly "$CARGO" run --release --manifest-path consumer/Cargo.toml --features "$*"
