//! Finds DPDK with pkg-config, and compiles the C side of the bindings against it.

#[cfg(not(feature = "link"))]
fn main() {
    println!("cargo::rerun-if-changed=build.rs");
}

#[cfg(feature = "link")]
fn main() {
    let mut dpdk = pkg_config::Config::new();
    dpdk.atleast_version("22.11");
    if let Err(error) = dpdk.clone().cargo_metadata(false).probe("libdpdk") {
        eprintln!("{error}");
        println!("cargo::error=the dpdk feature needs DPDK 22.11 or later and pkg-config");
        println!("cargo::error=on Debian or Ubuntu: apt install libdpdk-dev pkg-config");
        return;
    }
    // DPDK's headers need its `-march` and `-include`, which the pkg-config crate leaves out.
    let tool = std::env::var_os("PKG_CONFIG").unwrap_or("pkg-config".into());
    let flags = std::process::Command::new(tool).args(["--cflags", "libdpdk"]).output();
    let flags = String::from_utf8(flags.expect("pkg-config runs").stdout).expect("UTF-8 flags");

    let mut build = cc::Build::new();
    for flag in flags.split_whitespace() {
        build.flag(flag);
    }
    build
        .define("_GNU_SOURCE", None)
        .files(["src/control.c", "src/port.c"])
        .compile("postern_dpdk");
    println!("cargo::rerun-if-changed=src");
    // Only now, because the linker wants a library after the code that needs it.
    dpdk.probe("libdpdk").expect("found a moment ago");
}
