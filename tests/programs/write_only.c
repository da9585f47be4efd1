/* With -DDRIVER, a layer that gives write-only mappings which hold garbage, and tells how many of their
 * pages were touched. Without, a program that writes one word to such mappings of a buffer full of ones. */
#define _GNU_SOURCE
#include "common.h"
#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

enum { SIZE = 4 << 20, WORD = 5000 };

#ifdef DRIVER
static GLuint *given, *real;

void *glMapNamedBufferRange(GLuint buffer, GLintptr offset, GLsizeiptr length, GLbitfield access) {
    real = ((__typeof__(&glMapNamedBufferRange))dlsym(RTLD_NEXT, "glMapNamedBufferRange"))(buffer, offset, length, access);
    given = mmap(NULL, SIZE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    madvise(given, SIZE, MADV_NOHUGEPAGE);
    return given;
}

GLboolean glUnmapNamedBuffer(GLuint buffer) {
    static unsigned char is_touched[SIZE / 4096];
    int touched = 0;
    mincore(given, SIZE, is_touched);
    for (size_t page = 0; page < sizeof is_touched; page++) touched += is_touched[page] & 1;
    printf("%d\n", touched);
    real[WORD] = given[WORD];
    return ((__typeof__(&glUnmapNamedBuffer))dlsym(RTLD_NEXT, "glUnmapNamedBuffer"))(buffer);
}
#else
int main(void) {
    static GLuint ones[SIZE / 4];
    memset(ones, 1, SIZE);
    open_context(COMPATIBILITY);
    use_program("#version 450\nlayout(std430, binding = 0) readonly buffer B { vec4 all[]; };\n"
                "layout(location = 0) in uint v; void main() { gl_Position = all[v]; }", NULL);
    for (int is_persistent = 0; is_persistent < 2; is_persistent++) {
        GLbitfield flags = GL_MAP_WRITE_BIT | (is_persistent ? GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT : 0);
        GLuint buffer = bound_buffer(GL_ARRAY_BUFFER, 0, NULL);
        glNamedBufferStorage(buffer, SIZE, ones, flags);
        glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, buffer);
        glVertexAttribIPointer(0, 1, GL_UNSIGNED_INT, 0, NULL);
        glEnableVertexAttribArray(0);
        ((GLuint *)glMapNamedBufferRange(buffer, 0, SIZE, flags))[WORD] = 0;
        if (is_persistent) glDrawArrays(GL_POINTS, WORD, 2);
        glUnmapNamedBuffer(buffer);
        glDrawArrays(GL_POINTS, WORD, 2);
    }
}
#endif
