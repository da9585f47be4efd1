fn main() {
    vertrace_registry::write_hooks();
    // Or else the address of a hook could resolve to another library's function of that name.
    println!("cargo::rustc-cdylib-link-arg=-Wl,-Bsymbolic-functions");
}
