/* Eight threads each draw a column in a context of their own. With the argument "shared", they take turns
 * to pass a value on through a shared buffer, so that only the true order gives the picture. */
#include "shown.h"
#include <pthread.h>

enum { THREADS = 8, ROUNDS = 8 };
static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
static pthread_barrier_t start;
static GLuint baton, turns;

static void *work(void *argument) {
    int number = (intptr_t)argument;
    EGLSurface own = create_surface();
    require(eglMakeCurrent(display, own, own, create_context(COMPATIBILITY, baton ? context : NULL)), "no context");
    glClear(GL_COLOR_BUFFER_BIT);
    glPointSize(6);
    glEnableClientState(GL_VERTEX_ARRAY);
    glEnableClientState(GL_COLOR_ARRAY);
    GLuint colors = baton ? baton : bound_buffer(GL_ARRAY_BUFFER, 4, (GLubyte[]){30 * number, 255, 0, 255});
    for (int round = 0; round < ROUNDS; round++) {
        pthread_barrier_wait(&start);
        if (baton) pthread_mutex_lock(&turn);
        glBindBuffer(GL_ARRAY_BUFFER, colors);
        glColorPointer(4, GL_UNSIGNED_BYTE, 0, 0);
        glBindBuffer(GL_ARRAY_BUFFER, 0);
        glVertexPointer(2, GL_FLOAT, 0, (float[]){number / 4. - .875, round / 4. - .875});
        glDrawArrays(GL_POINTS, 0, 1);
        if (!baton) continue;
        glNamedBufferSubData(baton, 0, 4, (GLubyte[]){30 * number, 3 * ++turns, 255, 255});
        glFinish();
        pthread_mutex_unlock(&turn);
    }
    pthread_mutex_lock(&turn);
    save_frame(SIDE, SIDE);
    eglSwapBuffers(display, own);
    pthread_mutex_unlock(&turn);
    eglReleaseThread();
    return NULL;
}

int main(int count, char **arguments) {
    pthread_t threads[THREADS];
    open_context(COMPATIBILITY);
    if (!strcmp(arguments[1], "shared")) baton = bound_buffer(GL_ARRAY_BUFFER, 4, (GLubyte[]){255, 0, 0, 255});
    glFinish();
    pthread_barrier_init(&start, NULL, THREADS);
    for (intptr_t number = 0; number < THREADS; number++) pthread_create(&threads[number], NULL, work, (void *)number);
    for (int number = 0; number < THREADS; number++) pthread_join(threads[number], NULL);
}
