fn main() {
    vertrace_registry::write_invokers();
}
