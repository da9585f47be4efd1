/* Draws in (255, 102, 51) with a program that is loaded from the file "cache", which it fills if it must. */
#include "shown.h"

static struct { GLenum format; GLsizei length; char bytes[1 << 20]; } cache;

static int load(void) {
    GLint linked;
    GLuint program = glCreateProgram();
    glProgramBinary(program, cache.format, cache.bytes, cache.length);
    glGetProgramiv(program, GL_LINK_STATUS, &linked);
    if (linked) glUseProgram(program);
    return linked;
}

int main(void) {
    open_context(COMPATIBILITY);
    FILE *file = fopen("cache", "rb");
    if (file && fread(&cache, sizeof cache, 1, file) && load()) {
        puts("cached");
    } else {
        GLuint program = use_program("void main() { gl_Position = gl_Vertex; }",
                                     "void main() { gl_FragColor = vec4(1, .4, .2, 1); }");
        glGetProgramBinary(program, sizeof cache.bytes, &cache.length, &cache.format, cache.bytes);
        fwrite(&cache, sizeof cache, 1, fopen("cache", "wb"));
        glUseProgram(0);
        require(load(), "the driver refuses its own binary");
        puts("compiled");
    }
    glRectf(-1, -1, 1, 1);
    show();
}
