/* A library that keeps GL's functions in variables of the same names. With HOST, a program linked to it. */
#include <EGL/egl.h>
#include <dlfcn.h>

int run(void);

#ifdef HOST
int main(void) { return run(); }
#else
#include "load_scene.h"
#define GL_VERTEX_ARRAY 0x8074
#define GL_FLOAT 0x1406
#define GL_TRIANGLES 4
#define LOAD(name) if (!name) name = (void *)eglGetProcAddress(#name)

void (*glColor3ub)(int, int, int), (*glEnableClientState)(int), (*glDrawArrays)(int, int, int);
void (*glVertexPointer)(int, int, int, void *);
/* This one is never set, and must not be taken for the function. */
void (*glGetString)(void);

int run(void) {
    EGLint wanted[] = {EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RENDERABLE_TYPE, EGL_OPENGL_BIT, EGL_ALPHA_SIZE, 8, EGL_NONE}, found;
    EGLConfig config;
    EGLDisplay display = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    eglInitialize(display, 0, 0);
    eglChooseConfig(display, wanted, &config, 1, &found);
    EGLSurface surface = eglCreatePbufferSurface(display, config, (EGLint[]){EGL_WIDTH, 64, EGL_HEIGHT, 64, EGL_NONE});
    eglBindAPI(EGL_OPENGL_API);
    eglMakeCurrent(display, surface, surface, eglCreateContext(display, config, 0, 0));
    LOAD(glColor3ub);
    LOAD(glEnableClientState);
    LOAD(glVertexPointer);
    LOAD(glDrawArrays);
    DRAW_SCENE(LINKED);
    eglSwapBuffers(display, surface);
    return glGetString || dlsym(dlopen("libvariables_named_gl.so", RTLD_LAZY), "glDrawArrays") != &glDrawArrays;
}
#endif
