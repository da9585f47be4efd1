/* A libglvnd vendor that is Mesa, but writes its own code over GL's entry points, as NVIDIA's does. */
#include <EGL/egl.h>
#include <GL/gl.h>
#include <dlfcn.h>
#include <glvnd/libeglabi.h>
#include <stdio.h>
#include <string.h>

static void *(*find)(const char *);

static GLboolean is_supported(int type, int size) { return type == __GLDISPATCH_STUB_X86_64 && size >= 16; }

static GLboolean patch(int type, int size, DispatchPatchLookupStubOffset lookup) {
    const char *names[] = {"glGetString", "glGetIntegerv", "glColor3ub", "glVertexPointer", "glDrawArrays"};
    for (int at = 0; at < 5; at++) {
        void *writable, *target = find(names[at]);
        const void *executable;
        /* movabs $target, %rax; jmp *%rax */
        unsigned char code[12] = {0x48, 0xb8, [10] = 0xff, 0xe0};
        memcpy(code + 2, &target, 8);
        if (lookup(names[at], &writable, &executable)) memcpy(writable, code, sizeof code);
    }
    puts("patched");
    return GL_TRUE;
}

EGLBoolean __egl_Main(uint32_t version, const __EGLapiExports *exports, __EGLvendorInfo *vendor, __EGLapiImports *imports) {
    __PFNEGLMAINPROC mesa = dlsym(dlopen("libEGL_mesa.so.0", RTLD_NOW), "__egl_Main");
    if (!mesa(version, exports, vendor, imports)) return EGL_FALSE;
    find = imports->getProcAddress;
    imports->isPatchSupported = is_supported;
    imports->initiatePatch = patch;
    return EGL_TRUE;
}
