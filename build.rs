//! Generates the C header into `OUT_DIR`, and tells the linker the soname and the BLAS.

use std::{env, path::Path};

fn main() {
    generate_header();
    if env::var("CARGO_CFG_TARGET_OS").as_deref() == Ok("linux") {
        // Not `rustc-cdylib-link-arg`, which cargo also applies to the libraries of our dependents.
        println!("cargo::rustc-link-arg=-Wl,-soname,libvarmet.so.0");
    }
    if env::var_os("CARGO_FEATURE_OPENBLAS").is_none() {
        link_site_blas();
    }
}

/// A test compares the result with the committed `include/varmet.h`; `make generated` copies it there.
fn generate_header() {
    println!("cargo::rerun-if-changed=src/capi");
    println!("cargo::rerun-if-changed=cbindgen.toml");
    let out_dir = env::var("OUT_DIR").expect("cargo sets OUT_DIR");
    cbindgen::Builder::new()
        .with_config(cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid"))
        .with_src("src/capi/mod.rs")
        .generate()
        .expect("src/capi can be expressed in C")
        .write_to_file(Path::new(&out_dir).join("varmet.h"));
}

/// `VARMET_BLAS` holds `-L` and `-l` flags.
fn link_site_blas() {
    println!("cargo::rerun-if-env-changed=VARMET_BLAS");
    let flags = env::var("VARMET_BLAS").unwrap_or_else(|_| "-llapack -lblas".into());
    println!("cargo::rustc-flags={flags}");
}
