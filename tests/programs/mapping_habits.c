/* What programs do with a large persistent mapping. Each scene checks by itself that its draws see what it
 * wrote, and its last draw fills the surface with the colour 0x604020. */
#define _GNU_SOURCE
#include "common.h"
#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SIZE = 16 << 20, WORDS = SIZE / 4, LAST = 0x604020 };

static GLuint buffer, program, *words;

static void use_buffer(void) {
    glUseProgram(program);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, buffer);
}

static void start(void) {
    GLbitfield flags = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
    open_context(COMPATIBILITY);
    program = use_program("#version 450\nlayout(std430, binding = 0) readonly buffer B { uint words[]; };\n"
                          "layout(location = 0) uniform int at; flat out vec4 color;\n"
                          "void main() { color = unpackUnorm4x8(words[at]);\n"
                          "gl_Position = vec4(gl_VertexID % 2 * 4 - 1, gl_VertexID / 2 * 4 - 1, 0, 1); }",
                          "#version 450\nflat in vec4 color; out vec4 pixel; void main() { pixel = color; }");
    glCreateBuffers(1, &buffer);
    glNamedBufferStorage(buffer, SIZE, NULL, flags);
    words = glMapNamedBufferRange(buffer, 0, SIZE, flags);
    use_buffer();
}

static void expect(int at, GLuint value) {
    GLuint pixel;
    glUniform1i(0, at);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, &pixel);
    require(pixel == value, "a draw did not see what was written");
}

static void write_and_expect(int at, GLuint value) { words[at] = value, expect(at, value); }

/* Long enough for every page to be taken for unused. */
static void idle(void) {
    for (int draw = 0; draw < 100; draw++) write_and_expect(0, 1);
}

static void system_call(void) {
    int ends[2];
    require(pipe(ends) == 0 && write(ends[1], (GLuint[]){7, 8}, 8) == 8, "there is no pipe");
    require(read(ends[0], words + 5 * 1024 - 1, 8) == 8, "`read` cannot write to the mapping");
    expect(5 * 1024 - 1, 7), expect(5 * 1024, 8);
}

static void on_signal(int number) {
    require(number == SIGUSR1, "the program got a signal");
    words[70000] = 9;
}

static void signals(void) {
    signal(SIGSEGV, on_signal), signal(SIGBUS, on_signal), signal(SIGUSR1, on_signal);
    raise(SIGUSR1);
    expect(70000, 9);
}

static void pointer(void) {
    void *asked;
    glGetNamedBufferPointerv(buffer, GL_BUFFER_MAP_POINTER, &asked);
    require(asked == words, "the buffer has another pointer");
    glGetBufferPointerv(GL_SHADER_STORAGE_BUFFER, GL_BUFFER_MAP_POINTER, &asked);
    require(asked == words, "the target has another pointer");
    GLuint value;
    words[9000] = 5;
    glGetNamedBufferSubData(buffer, 9000 * 4, 4, &value);
    require(value == 5, "glGetBufferSubData did not see what was written");
}

static void *only_write(void *unused) {
    for (int page = 0; page < 500; page++) words[page * 1024 + 1] = page;
    return NULL;
}

static void *draw_in_own_context(void *unused) {
    EGLSurface own = create_surface();
    require(eglMakeCurrent(display, own, own, create_context(COMPATIBILITY, context)), "there is no second context");
    use_buffer();
    expect(300 * 1024 + 1, 300);
    glClearNamedBufferSubData(buffer, GL_R32UI, 400, 4, GL_RED_INTEGER, GL_UNSIGNED_INT, (GLuint[]){6});
    glFinish();
    eglReleaseThread();
    return NULL;
}

static void threads(void) {
    pthread_t thread;
    write_and_expect(100, 2);
    pthread_create(&thread, NULL, only_write, NULL);
    idle();
    pthread_join(thread, NULL);
    pthread_create(&thread, NULL, draw_in_own_context, NULL), pthread_join(thread, NULL);
    for (int page = 0; page < 500; page += 7) expect(page * 1024 + 1, page);
    expect(100, 6);
    write_and_expect(100, 2);
}

/* The child draws with its parent's context, which works only on a driver that has no threads. */
static void forks(void) {
    int status;
    if (fork() == 0) write_and_expect(30000, 3), write_and_expect(30000, 4), _exit(0);
    require(wait(&status) > 0 && status == 0, "the child failed");
    write_and_expect(30000, 5);
}

static int open_descriptors(void) {
    int count = 0;
    DIR *folder = opendir("/proc/self/fd");
    while (readdir(folder)) count++;
    closedir(folder);
    return count;
}

static void descriptors(void) {
    printf("%d\n", open_descriptors());
    for (int descriptor = 3; descriptor < 100; descriptor++) close(descriptor);
    write_and_expect(40000, 3);
    require(setrlimit(RLIMIT_NOFILE, &(struct rlimit){3, 3}) == 0, "there is no limit");
    write_and_expect(50000, 4);
}

static void frames(void) {
    for (int frame = 0; frame < 4; frame++) {
        write_and_expect(frame * 5000, LAST);
        eglSwapBuffers(display, surface);
    }
    pointer();
    glUnmapNamedBuffer(buffer);
    words = glMapNamedBufferRange(buffer, 0, SIZE, GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT);
    expect(9000, 5);
}

/* 16 new bytes for each draw, and as many in a mapping that is bound but that the program cannot read. */
static void ring(void) {
    GLuint *read = words, unread, texture;
    GLbitfield flags = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
    glCreateBuffers(1, &unread);
    glNamedBufferStorage(unread, SIZE, NULL, flags);
    GLuint *other = glMapNamedBufferRange(unread, 0, SIZE, flags);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 1, unread);
    glBindBufferBase(GL_UNIFORM_BUFFER, 0, unread);
    glCreateTextures(GL_TEXTURE_BUFFER, 1, &texture);
    glTextureBuffer(texture, GL_R32UI, unread);
    memset(read, 1, SIZE), memset(other, 1, SIZE);
    expect(0, 0x01010101);
    eglSwapBuffers(display, surface);
    for (int draw = 1; draw <= 50; draw++) {
        for (int at = 0; at < 4; at++) read[draw * 3000 + at] = other[draw * 3000 + at] = draw;
        expect(draw * 3000, draw);
    }
    eglSwapBuffers(display, surface);
}

/* A range that is all new for each draw, then one word of it for each, then one that GL wrote in between. */
static void stream(void) {
    glBindBufferRange(GL_SHADER_STORAGE_BUFFER, 0, buffer, 0, 8192);
    for (int draw = 1; draw <= 100; draw++) memset(words, draw, 8192), expect(2047, draw * 0x01010101u);
    glClearNamedBufferSubData(buffer, GL_R32UI, 4, 4, GL_RED_INTEGER, GL_UNSIGNED_INT, (GLuint[]){6});
    expect(1, 6), write_and_expect(1, 100 * 0x01010101u);
    for (int draw = 1; draw <= 100; draw++) memset(words, draw, 8192), expect(0, draw * 0x01010101u);
    for (int draw = 1; draw <= 20; draw++) write_and_expect(7, 96 * 0x01010101u + draw % 2);
    eglSwapBuffers(display, surface);
    for (int draw = 1; draw <= 50; draw++) write_and_expect(draw, draw);
    eglSwapBuffers(display, surface);
    use_buffer();
}

static void killed(void) { write_and_expect(60000, LAST), eglSwapBuffers(display, surface), raise(SIGKILL); }

int main(int argc, char **argv) {
    static const struct { const char *name; void (*run)(void); } scenes[] = {
        {"read", system_call}, {"signals", signals}, {"pointer", pointer},         {"threads", threads}, {"fork", forks},
        {"frames", frames},    {"ring", ring},       {"descriptors", descriptors}, {"killed", killed},   {"stream", stream},
    };
    start();
    idle();
    int at = 0;
    while (strcmp(scenes[at].name, argv[1])) at++;
    scenes[at].run();
    write_and_expect(WORDS - 1, LAST);
    eglSwapBuffers(display, surface);
    require(glGetError() == GL_NO_ERROR, "the driver refused a call");
}
