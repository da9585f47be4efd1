/* Fills a buffer with the six floats 0 to 5, invalidates some in the way that its argument names, and draws all. */
#include "zoo.h"

#define ARRAY GL_ARRAY_BUFFER
#define IS(name) !strcmp(argv[1], name)

static const float values[] = {0, 1, 2, 3, 4, 5};

/* Maps floats 2 and 3, and writes them again. */
static void write_middle(GLbitfield flags) {
    memcpy(glMapBufferRange(ARRAY, 8, 8, GL_MAP_WRITE_BIT | flags), values + 2, 8);
    if (flags & GL_MAP_FLUSH_EXPLICIT_BIT) glFlushMappedBufferRange(ARRAY, 0, 4);
    glUnmapBuffer(ARRAY);
}

int main(int argc, char **argv) {
    require(argc == 2, "name a way to invalidate");
    open_context(COMPATIBILITY);
    use_input("float");
    GLuint buffer = bound_buffer(ARRAY, sizeof values, values);
    float_array(0, NULL);
    if (IS("map_buffer")) write_middle(GL_MAP_INVALIDATE_BUFFER_BIT);
    if (IS("map_range")) write_middle(GL_MAP_INVALIDATE_RANGE_BIT);
    if (IS("unflushed")) write_middle(GL_MAP_INVALIDATE_RANGE_BIT | GL_MAP_FLUSH_EXPLICIT_BIT);
    if (IS("named")) {
        memcpy(glMapNamedBufferRange(buffer, 0, 4, GL_MAP_WRITE_BIT | GL_MAP_INVALIDATE_BUFFER_BIT), values, 4);
        glUnmapNamedBuffer(buffer);
    }
    if (IS("data") || IS("rewritten")) glInvalidateBufferData(buffer);
    if (IS("rewritten")) glBufferSubData(ARRAY, 0, sizeof values, values);
    if (IS("sub_data") || IS("copied")) glInvalidateBufferSubData(buffer, 4, 8);
    if (IS("copied")) glCopyBufferSubData(ARRAY, ARRAY, 0, 16, 8), glBufferSubData(ARRAY, 0, 20, values);
    if (IS("persistent")) {
        GLbitfield flags = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
        glBufferStorage(ARRAY, sizeof values, values, flags);
        float *mapped = glMapBufferRange(ARRAY, 0, 16, flags);
        glInvalidateBufferData(buffer);
        memcpy(mapped, values, 16);
    }
    if (IS("indices")) {
        GLuint indices = BUFFER(GL_ELEMENT_ARRAY_BUFFER, GLubyte, 0, 1, 2, 3, 4, 5);
        glInvalidateBufferSubData(indices, 5, 1);
        glDrawElements(GL_POINTS, 6, GL_UNSIGNED_BYTE, NULL);
    } else {
        points(6);
    }
    return finish();
}
