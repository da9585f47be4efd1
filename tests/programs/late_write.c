/* GL writes 5 over a 1 that the program can write at any time, and a draw fetches it at once. Then the
 * program waits, puts the 1 back, and draws again. So it goes for a copy, an upload, and pixels.
 *
 *   late_write gl|gles|pinned */
#include "zoo.h"

int main(int argc, char **argv) {
    static float pinned[1024] __attribute__((aligned(4096)));
    GLbitfield flags = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
    int is_gles = !strcmp(argv[1], "gles");
    float *memory = pinned, five = 5;
    open_context(is_gles ? GLES3 : COMPATIBILITY);
    link_and_use(unlinked(is_gles ? "300 es" : "330", "layout(location = 0) in float v;", "v"));
    BUFFER(GL_COPY_READ_BUFFER, float, five);
    if (!strcmp(argv[1], "pinned")) {
        glBindBuffer(GL_ARRAY_BUFFER, bound_buffer(GL_EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD, sizeof pinned, pinned));
    } else {
        FLOATS(0);
        PFNGLBUFFERSTORAGEPROC storage = (void *)eglGetProcAddress(is_gles ? "glBufferStorageEXT" : "glBufferStorage");
        storage(GL_ARRAY_BUFFER, 8, NULL, flags | GL_DYNAMIC_STORAGE_BIT);
        memory = glMapBufferRange(GL_ARRAY_BUFFER, 0, 8, flags);
    }
    GLint buffer;
    glGetIntegerv(GL_ARRAY_BUFFER_BINDING, &buffer);
    glBindBuffer(GL_PIXEL_PACK_BUFFER, buffer);
    float_array(0, NULL);
    /* The bytes of 5.0f. */
    glClearColor(0, 0, 0xa0 / 255.f, 0x40 / 255.f);
    glClear(GL_COLOR_BUFFER_BIT);
    glEnable(GL_RASTERIZER_DISCARD);
    memory[0] = 1, memory[1] = 2;
    for (int way = 0; way < 3; way++) {
        if (way == 0) glCopyBufferSubData(GL_COPY_READ_BUFFER, GL_ARRAY_BUFFER, 0, 0, 4);
        if (way == 1) glBufferSubData(GL_ARRAY_BUFFER, 0, 4, &five);
        if (way == 2) glReadPixels(0, 0, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, NULL);
        points(2);
        glFinish();
        memory[0] = 1;
        points(2);
        glFinish();
    }
    return finish();
}
