/* Preloaded, as an overlay would be: it hooks glDrawArrays, and finds the next one as HOOK says. */
#define _GNU_SOURCE
#include "common.h"
#include <dlfcn.h>

void glDrawArrays(GLenum mode, GLint first, GLsizei count) {
    const char *way = getenv("HOOK");
    void *next = !strcmp(way, "next")    ? dlsym(RTLD_NEXT, "glDrawArrays")
                 : !strcmp(way, "dlsym") ? dlsym(dlopen("libOpenGL.so.0", RTLD_LAZY), "glDrawArrays")
                                         : (void *)eglGetProcAddress("glDrawArrays");
    puts("hooked");
    ((__typeof__(&glDrawArrays))next)(mode, first, count);
}
