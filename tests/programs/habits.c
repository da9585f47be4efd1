/* Draws the orange scene once, in a program that has the habit that its argument names. */
#define _GNU_SOURCE
#include "common.h"
#include "load_scene.h"
#include <dlfcn.h>
#include <pthread.h>
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>
#include <unistd.h>

#define IS(name) !strcmp(habit, name)
static const char *habit;
static sigjmp_buf recovery;

#ifdef OWN_SANITIZER_OPTIONS
const char *__asan_default_options(void) { return "detect_leaks=0"; }
#endif

static void jump_out(int signal) { siglongjmp(recovery, 1); }

static void on_message(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length, const char *text, const void *user) {
    /* This call is the callback's, and stays out of the trace. */
    glIsEnabled(GL_FOG);
    if (type == GL_DEBUG_TYPE_ERROR) jump_out(0);
}

/* The calls come from this many frames further down than the one that was jumped out of. */
static void __attribute__((noinline)) scene(int depth) {
    volatile char padding[24] = {0};
    if (depth) return scene(depth - 1), (void)padding[0];
    DRAW_SCENE(LINKED);
    eglSwapBuffers(display, surface);
}

static void *on_own_thread(void *unused) {
    open_context(COMPATIBILITY);
    scene(0);
    eglMakeCurrent(display, NULL, NULL, NULL);
    eglTerminate(display);
    /* It shows only if the process ends as it should, through exit. */
    printf("done");
    return unused;
}

/* Each page starts with a vertex, and goes on with orange texels. */
static void supply_page(int number, siginfo_t *fault, void *unused) {
    float *page = (float *)((uintptr_t)fault->si_addr & ~4095l);
    int which = (uintptr_t)page >> 12 & 7;
    require(!mprotect(page, 4096, PROT_READ | PROT_WRITE), "the fault is a real one");
    for (int at = 0; at < 1024; at++) memcpy(page + at, (GLubyte[]){255, 102, 51, 255}, 4);
    page[0] = which == 2 ? 3 : -1, page[1] = which == 4 ? 3 : -1;
    memcpy(page + 2, (GLushort[]){0, 4, 8}, 6);
}

static char *missing_pages(void) {
    char *pages = mmap(NULL, 16 << 12, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    return pages + (-(uintptr_t)pages & ((8 << 12) - 1));
}

/* The driver is the first to touch the texels, the indices, and every other page of the vertices. */
static void draw_from_missing_pages(void) {
    sigaction(SIGSEGV, &(struct sigaction){.sa_sigaction = supply_page, .sa_flags = SA_SIGINFO}, NULL);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, missing_pages() + 64);
    glEnable(GL_TEXTURE_2D);
    glEnableClientState(GL_VERTEX_ARRAY);
    for (int draw = 0; draw < 3; draw++) {
        glVertexPointer(2, GL_FLOAT, 2048, missing_pages());
        glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, missing_pages() + 8);
    }
    eglSwapBuffers(display, surface);
}

int main(int count, char **arguments) {
    pthread_t thread;
    habit = arguments[1];
    if (IS("main-exits")) pthread_create(&thread, NULL, on_own_thread, NULL), pthread_exit(NULL);
    if (IS("background")) require(!daemon(1, 0), "there is no child"), usleep(300000);
    if (IS("deepbind")) dlopen("libm.so.6", RTLD_LAZY | RTLD_DEEPBIND);
    open_context(COMPATIBILITY);
    if (IS("terminate")) {
        glClear(GL_COLOR_BUFFER_BIT);
        eglTerminate(display);
        open_context(COMPATIBILITY);
    }
    if (IS("callback")) {
        glEnable(GL_DEBUG_OUTPUT), glEnable(GL_DEBUG_OUTPUT_SYNCHRONOUS);
        glDebugMessageCallback(on_message, NULL);
        if (!sigsetjmp(recovery, 1)) glEnable(0x1234);
    }
    if (IS("handler")) {
        signal(SIGSEGV, jump_out);
        if (!sigsetjmp(recovery, 1)) glGetIntegerv(GL_VIEWPORT, (GLint *)16);
    }
    if (IS("pages")) return draw_from_missing_pages(), 0;
    if (IS("no-context")) {
        eglMakeCurrent(display, NULL, NULL, NULL);
        eglBindAPI(0);
        glFlush();
        require(eglGetError() == EGL_BAD_PARAMETER, "the EGL error is gone");
        return 0;
    }
    scene(count > 2 ? atoi(arguments[2]) : 0);
}
