/* Two threads take turns, draw by draw, each in its own context and surface. Each then shows its picture.
 *
 *   interleaved_threads apart      the contexts share nothing
 *   interleaved_threads sharing    they share objects, and each has its own program
 *   interleaved_threads uniform    they share a program, and each draws with the uniform that the other set
 *   interleaved_threads buffer     each draws with the colour that the other put in a buffer
 */
#include "shown.h"
#include <pthread.h>
#include <semaphore.h>

enum { CELLS = 256 };
static const char *kind;
static sem_t turns[2];
static GLuint common_program, common_buffer;

static GLuint tinting_program(void) {
    return use_program("#version 120\nattribute vec2 position; uniform float tint;\n"
                       "void main() { gl_Position = vec4(position, 0, 1); gl_FrontColor = gl_Color * vec4(tint, 1, 1, 1); }", NULL);
}

static void *work(void *argument) {
    int own = (intptr_t)argument;
    sem_wait(&turns[own]);
    EGLSurface target = create_surface();
    require(eglMakeCurrent(display, target, target, create_context(COMPATIBILITY, strcmp(kind, "apart") ? context : NULL)), "no context");
    GLuint program = strcmp(kind, "uniform") ? tinting_program() : common_program;
    GLint tint = glGetUniformLocation(program, "tint"), position = glGetAttribLocation(program, "position");
    glUseProgram(program);
    glUniform1f(tint, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    glPointSize(3);
    glEnableVertexAttribArray(position);
    if (!strcmp(kind, "buffer")) {
        glBindBuffer(GL_ARRAY_BUFFER, common_buffer);
        glColorPointer(4, GL_UNSIGNED_BYTE, 0, 0);
        glEnableClientState(GL_COLOR_ARRAY);
        glBindBuffer(GL_ARRAY_BUFFER, 0);
    }
    for (int cell = 0; cell < CELLS; cell++) {
        float point[] = {(cell % 16 + .5) / 8 - 1, (cell / 16 + .5) / 8 - 1};
        glUseProgram(0), glUseProgram(program);
        glVertexAttribPointer(position, 2, GL_FLOAT, GL_FALSE, 0, point);
        glDrawArrays(GL_POINTS, 0, 1);
        glUniform1f(tint, rand() % 256 / 255.);
        if (!strcmp(kind, "buffer")) glNamedBufferSubData(common_buffer, 0, 4, (GLubyte[]){255, rand(), rand(), 255});
        /* A driver that queues calls makes them before it answers, and so before the other thread's turn. */
        require(!glGetError(), "GL raised an error");
        sem_post(&turns[!own]);
        sem_wait(&turns[own]);
    }
    save_frame(SIDE, SIDE);
    eglSwapBuffers(display, target);
    eglReleaseThread();
    sem_post(&turns[!own]);
    return NULL;
}

int main(int count, char **arguments) {
    pthread_t threads[2];
    kind = arguments[1];
    open_context(COMPATIBILITY);
    common_program = tinting_program();
    common_buffer = bound_buffer(GL_ARRAY_BUFFER, 4, (GLubyte[]){255, 255, 255, 255});
    glFinish();
    for (int at = 0; at < 2; at++) sem_init(&turns[at], 0, at == 0);
    for (intptr_t at = 0; at < 2; at++) pthread_create(&threads[at], NULL, work, (void *)at);
    for (int at = 0; at < 2; at++) pthread_join(threads[at], NULL);
}
