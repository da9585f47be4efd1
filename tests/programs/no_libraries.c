/* Exits with status 0 without the C library, so that it builds as a static or a 32-bit program anywhere. */
void _start(void) {
#ifdef __i386__
    __asm__("int $0x80" : : "a"(1), "b"(0));
#else
    __asm__("syscall" : : "a"(60), "D"(0));
#endif
}
