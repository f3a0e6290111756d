#!/usr/bin/env bash
# Builds and runs a Rust program that depends on this tree by a git URL, and one that depends on the crate from
# `cargo package`. CARGO_TARGET_DIR is the checkout's, so that the dependencies are not built again.
. "$(dirname "$0")/../support.sh"

# depend_on FOLDER. Always through git: as a path dependency, varmet would overwrite the checkout's own libraries.
depend_on() {
  git -C "$1" init --quiet
  git -C "$1" add --all
  git -C "$1" -c user.name=test -c user.email=test@localhost -c commit.gpgsign=false commit --quiet --message test
  # At a new URL each time, the builds would pile up in the target folder.
  local remote=${CARGO_TARGET_DIR%/}/tmp/$1.git
  rm -rf "$remote" && git clone --quiet --bare "$1" "$remote"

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
  quietly "$CARGO" run --release --manifest-path consumer/Cargo.toml
}

# The working tree as it stands, committed or not.
mkdir tree
tar -C "$root" --exclude=./.git --exclude=target --exclude=./build -c . | tar -C tree -x
depend_on tree

CARGO_TARGET_DIR=$scratch/packaged quietly "$CARGO" package --manifest-path tree/Cargo.toml --package varmet --no-verify
tar -xzf packaged/package/varmet-*.crate
depend_on varmet-*
