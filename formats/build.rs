fn main() {
    vertrace_registry::write_api();
    vertrace_registry::write_effects();
}
