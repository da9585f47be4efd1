/* Makes a trace hold every kind of record.
 *
 *   every_record        exits, after a forked child has used its context
 *   every_record die    is killed inside a call
 *   every_record long   goes on until its trace has a checkpoint, and has stepped over a small ring
 */
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common.h"

static void *on_another_thread(void *shared) {
    EGLSurface own_surface = create_surface();
    EGLContext own = create_context(CORE, shared);
    eglMakeCurrent(display, own_surface, own_surface, own);
    glClearDepth(0.25);
    eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, EGL_NO_CONTEXT);
    eglDestroyContext(display, own);
    eglDestroySurface(display, own_surface);
    return NULL;
}

static void die(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length, const char *message, const void *user) {
    raise(SIGKILL);
}

static void draw_two(const void *pointer) {
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, pointer);
    glDrawArrays(GL_POINTS, 0, 2);
}

/* The ring is placed at the first call, within the limit on the size of files. */
static void shrink_the_ring(void) {
    struct rlimit before;
    getrlimit(RLIMIT_FSIZE, &before);
    setrlimit(RLIMIT_FSIZE, &(struct rlimit){640 << 10, before.rlim_max});
    eglDestroyContext(EGL_NO_DISPLAY, EGL_NO_CONTEXT);
    setrlimit(RLIMIT_FSIZE, &before);
}

/* Draws 5 to 40,004 repeat draw 3. Draw 40,005 reads the start of a blob whose byte planes are of all kinds. */
static void go_on_long(void) {
    static uint64_t noise[1 << 14], seed = 1;
    for (int round = 0; round < 40000; round++) draw_two(OFFSET(8 * 19000));
    for (int at = 0; at < 1 << 14; at++) {
        seed = seed * 6364136223846793005u + 1442695040888963407u;
        noise[at] = seed & 0xffffffff07000000;
    }
    bound_buffer(GL_ARRAY_BUFFER, sizeof noise, memcpy(noise, (float[]){9, 10, 11, 12}, 16));
    draw_two(NULL);
    eglSwapBuffers(display, surface);
}

int main(int argc, char **argv) {
    static float wave[40000];
    static char binary[1 << 16];
    shrink_the_ring();
    open_context(COMPATIBILITY);
    GLuint program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER,
           "#version 430\nlayout(location = 0) in vec2 point; out vec2 doubled;\n"
           "subroutine float Factor(); subroutine(Factor) float two() { return 2.0; } subroutine uniform Factor factor;\n"
           "uniform float shift; uniform Block { float unused; }; buffer Storage { float spare; };\n"
           "void main() { doubled = point * factor(); gl_Position = vec4(point, shift + unused + spare, 1); }");
    attach(program, GL_FRAGMENT_SHADER, "#version 430\nout vec4 pixel; void main() { pixel = vec4(1); }");
    glTransformFeedbackVaryings(program, 1, (const char *[]){"doubled"}, GL_INTERLEAVED_ATTRIBS);
    link_and_use(program);
    glGetProgramBinary(program, sizeof binary, NULL, &(GLenum){0}, binary);
    glBindBufferBase(GL_UNIFORM_BUFFER, 0, bound_buffer(GL_UNIFORM_BUFFER, 16, wave));
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, bound_buffer(GL_SHADER_STORAGE_BUFFER, 16, wave));
    glEnableVertexAttribArray(0);

    /* Draw 0 reads client memory, and the GPU writes what draw 1 reads. */
    GLuint captured = bound_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, 16, NULL);
    glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, captured);
    glBeginTransformFeedback(GL_POINTS);
    draw_two((float[]){1, 2, 3, 4});
    glEndTransformFeedback();
    glBindBuffer(GL_ARRAY_BUFFER, captured);
    draw_two(NULL);

    /* Draw 2 reads a mapping's bytes, and draw 3 the end of a blob that is large enough to be filtered. */
    memcpy(glMapBuffer(GL_ARRAY_BUFFER, GL_WRITE_ONLY), (float[]){5, 6, 7, 8}, 16);
    glUnmapBuffer(GL_ARRAY_BUFFER);
    draw_two(NULL);
    for (int at = 0; at < 40000; at++) wave[at] = at / 2;
    bound_buffer(GL_ARRAY_BUFFER, sizeof wave, wave);
    draw_two(OFFSET(8 * 19000));

    /* Draw 4 is the one part of an indirect count. */
    bound_buffer(GL_DRAW_INDIRECT_BUFFER, 32, (GLuint[8]){1, 1, 5, 0});
    bound_buffer(GL_PARAMETER_BUFFER, 4, (GLuint[]){1});
    ((PFNGLMULTIDRAWARRAYSINDIRECTCOUNTPROC)eglGetProcAddress("glMultiDrawArraysIndirectCountARB"))(GL_POINTS, NULL, 0, 2, 0);
    eglSwapBuffers(display, surface);

    pthread_t thread;
    pthread_create(&thread, NULL, on_another_thread, context);
    pthread_join(thread, NULL);
    if (argc > 1 && !strcmp(argv[1], "long")) return go_on_long(), 0;
    if (argc > 1) {
        glEnable(GL_DEBUG_OUTPUT), glEnable(GL_DEBUG_OUTPUT_SYNCHRONOUS);
        glDebugMessageCallback(die, NULL);
        glCreateShader(GL_NONE);
    }
    if (!fork()) glEnable(GL_RASTERIZER_DISCARD), _exit(!glIsEnabled(GL_RASTERIZER_DISCARD));
    int status;
    wait(&status);
    require(status == 0, "the child has lost its context");
}
