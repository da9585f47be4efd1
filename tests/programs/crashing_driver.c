/* Stands in for libEGL, and crashes as soon as it is loaded. */
#include <signal.h>

__attribute__((constructor)) static void crash(void) { raise(SIGSEGV); }
