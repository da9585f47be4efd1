/* Links to no GL library. Arguments: the window system's library, and either the GL library or the name of
 * a GetProcAddress. */
#define _GNU_SOURCE
#include "common.h"
#include "load_scene.h"
#include <GL/glx.h>
#include <dlfcn.h>

static void *system_library, *gl_library, *(*get_proc_address)(const char *);

static void *find(const char *name) {
    int is_gl = strncmp(name, "egl", 3) && strncmp(name, "glX", 3);
    void *found = is_gl && get_proc_address ? get_proc_address(name) : dlsym(is_gl ? gl_library : system_library, name);
    require(found && !dlerror(), name);
    return found;
}

int main(int count, char **arguments) {
    system_library = dlopen(arguments[1], RTLD_LAZY);
    if (strstr(arguments[2], ".so")) gl_library = dlopen(arguments[2], RTLD_LAZY);
    else get_proc_address = find(arguments[2]);
    require(!dlsym(system_library, "glNoSuchFunction") && dlerror(), "a missing symbol is found");
    if (strstr(arguments[1], "EGL")) {
        require(!dlsym(system_library, "glXSwapBuffers") && dlerror(), "EGL has a GLX function");
        EGLint wanted[] = {EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RENDERABLE_TYPE, EGL_OPENGL_BIT, EGL_ALPHA_SIZE, 8, EGL_NONE};
        display = FOUND(eglGetDisplay)(EGL_DEFAULT_DISPLAY);
        FOUND(eglInitialize)(display, NULL, NULL);
        FOUND(eglBindAPI)(EGL_OPENGL_API);
        FOUND(eglChooseConfig)(display, wanted, &config, 1, &count);
        surface = FOUND(eglCreatePbufferSurface)(display, config, (EGLint[]){EGL_WIDTH, SIDE, EGL_HEIGHT, SIDE, EGL_NONE});
        FOUND(eglMakeCurrent)(display, surface, surface, FOUND(eglCreateContext)(display, config, NULL, NULL));
        DRAW_SCENE(FOUND);
        return !FOUND(eglSwapBuffers)(display, surface);
    }
    Display *x = XOpenDisplay(NULL);
    int wanted[] = {GLX_DRAWABLE_TYPE, GLX_PBUFFER_BIT, GLX_RED_SIZE, 8, GLX_DOUBLEBUFFER, True, None};
    GLXFBConfig chosen = *FOUND(glXChooseFBConfig)(x, DefaultScreen(x), wanted, &count);
    GLXPbuffer pbuffer = FOUND(glXCreatePbuffer)(x, chosen, (int[]){GLX_PBUFFER_WIDTH, SIDE, GLX_PBUFFER_HEIGHT, SIDE, None});
    FOUND(glXMakeContextCurrent)(x, pbuffer, pbuffer, FOUND(glXCreateNewContext)(x, chosen, GLX_RGBA_TYPE, NULL, True));
    DRAW_SCENE(FOUND);
    FOUND(glXSwapBuffers)(x, pbuffer);
    return 0;
}
