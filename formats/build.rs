fn main() {
    vertrace_registry::write_api();
    #[cfg(feature = "origins")]
    vertrace_registry::write_effects();
}
