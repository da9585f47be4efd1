/* Long runs of the calls that programs make most.
 *
 *   routine          shows five frames, each fed in another way
 *   routine freed    draws from an array that it has unmapped since the last draw, and crashes
 *   routine stale    keeps drawing while an array that no shader reads is unmapped, and lives
 *   routine aliased  the same, with a position array that attribute 0 overrides
 *   routine forks    forks inside routine calls
 */
#include "shown.h"
#include <pthread.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { CELLS = 64 };
typedef struct { float x, y; GLubyte color[4]; } Vertex;

static Vertex cells[CELLS][3];
static GLint tint;

/* One triangle in each cell of an 8 by 8 grid. */
static void shuffle_cells(void) {
    for (int cell = 0; cell < CELLS; cell++)
        for (int corner = 0; corner < 3; corner++)
            cells[cell][corner] = (Vertex){(cell % 8 + (corner == 1)) / 4. - 1, (cell / 8 + (corner == 2)) / 4. - 1, {rand(), rand(), 255, 255}};
}

static void point_at(const char *vertices) {
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, sizeof(Vertex), vertices);
    glVertexAttribPointer(1, 4, GL_UNSIGNED_BYTE, GL_TRUE, sizeof(Vertex), vertices + 8);
}

static void from_two_buffers(int with_errors) {
    GLuint buffers[2];
    for (int at = 0; at < 2; at++) shuffle_cells(), buffers[at] = bound_buffer(GL_ARRAY_BUFFER, sizeof cells, cells);
    for (int cell = 0; cell < CELLS; cell++) {
        glBindBuffer(GL_ARRAY_BUFFER, buffers[cell % 2]);
        point_at(OFFSET(cell * sizeof cells[0]));
        glUniform1f(tint, 1 - cell / 99.);
        if (with_errors && cell % 9 == 4) glUniform2i(tint, 0, 0);
        glDrawArrays(GL_TRIANGLES, 0, 3);
    }
    require(glGetError() == (with_errors ? GL_INVALID_OPERATION : GL_NO_ERROR), "the GL error has changed");
}

/* Every draw has other bytes at the same address. The last one relies on the pointers of the one before. */
static void from_client_memory(int with_errors) {
    Vertex one[3];
    glBindBuffer(GL_ARRAY_BUFFER, 0);
    shuffle_cells();
    for (int cell = 0; cell < CELLS; cell++) {
        memcpy(one, cells[cell], sizeof one);
        if (cell < CELLS - 1) point_at((char *)one);
        if (with_errors && cell % 9 == 4) glUniform2i(tint, 0, 0);
        if (cell == CELLS - 1) glFlush();
        if (cell % 2) glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_BYTE, (GLubyte[]){2, 0, 1});
        else glDrawArrays(GL_TRIANGLES, 0, 3);
    }
    glGetError();
}

static void *on_another_thread(void *unused) {
    eglBindAPI(EGL_OPENGL_API);
    eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, create_context(COMPATIBILITY, context));
    glUseProgram(0);
    for (int round = 0; round < 2000; round++) glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, cells);
    eglReleaseThread();
    return NULL;
}

static void fork_now(GLenum source, GLenum type, GLuint id, GLenum severity, GLsizei length, const char *message, const void *is_child) {
    int status = 0;
    *(int *)is_child = !fork();
    require(*(int *)is_child || (wait(&status) > 0 && status == 0), "the child has died");
}

static void fork_inside_calls(void) {
    static int is_child;
    glEnable(GL_DEBUG_OUTPUT), glEnable(GL_DEBUG_OUTPUT_SYNCHRONOUS);
    glDebugMessageCallback(fork_now, &is_child);
    for (int round = 0; round < 3 && !is_child; round++) glUniform2i(tint, 0, 0);
    if (is_child) _exit(0);
    glDrawArrays(GL_TRIANGLES, 0, 0);
}

static void draw_after_unmapping(const char *kind) {
    int is_read = !strcmp(kind, "freed"), is_aliased = !strcmp(kind, "aliased");
    char *page = memcpy(mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0), cells, sizeof cells);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    glVertexAttribPointer(5, 4, GL_FLOAT, GL_FALSE, 0, page);
    if (is_aliased) glEnableClientState(GL_VERTEX_ARRAY);
    else if (!is_read) glEnableVertexAttribArray(5);
    for (int draw = 0; draw < 10; draw++) {
        if (draw == 7) mprotect(page, 4096, PROT_NONE);
        if (is_aliased) glVertexPointer(2, GL_FLOAT, 0, page);
        point_at(is_read ? page : (char *)cells);
        glDrawArrays(GL_TRIANGLES, 0, 3);
    }
}

int main(int count, char **arguments) {
    open_context(COMPATIBILITY);
    GLuint program = use_program(
        "#version 330\nlayout(location = 0) in vec2 position; layout(location = 1) in vec4 color; uniform float tint = 1.;\n"
        "out vec4 tinted; void main() { gl_Position = vec4(position, 0, 1); tinted = color * tint; }",
        "#version 330\nin vec4 tinted; out vec4 pixel; void main() { pixel = tinted; }");
    tint = glGetUniformLocation(program, "tint");
    glEnableVertexAttribArray(0), glEnableVertexAttribArray(1);
    if (count > 1) return strcmp(arguments[1], "forks") ? draw_after_unmapping(arguments[1]) : fork_inside_calls(), 0;
    for (int frame = 0; frame < 5; frame++) {
        pthread_t thread;
        glClear(GL_COLOR_BUFFER_BIT);
        if (frame == 4) pthread_create(&thread, NULL, on_another_thread, NULL);
        (frame % 2 ? from_client_memory : from_two_buffers)(frame / 2 == 1);
        if (frame == 4) pthread_join(thread, NULL);
        show();
    }
}
