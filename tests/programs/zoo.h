/* What the zoo's programs share. Each says, beside every draw, what the specification makes of it. */
#pragma once
#include "common.h"

/* One for each draw, in order: JSON with a list for each attribute, which has an entry for each row.
 * "index" and "instance" list those fields. A lone number is one component, "a/b" is that quotient as a
 * float, and null cannot be fetched. "names" lists all attributes, and "refused" gives GL's error. */
#define EXPECT(...) printf("{\"line\": %d, \"expect\": %s}\n", __LINE__, #__VA_ARGS__)

/* A command that libOpenGL does not export. */
#define EXT(name) ((__typeof__(&name))eglGetProcAddress(#name))
#define COUNT(array) ((int)(sizeof(array) / sizeof *(array)))
#define BUFFER(target, type, ...) bound_buffer(target, sizeof((type[]){__VA_ARGS__}), (type[]){__VA_ARGS__})
#define FLOATS(...) BUFFER(GL_ARRAY_BUFFER, float, __VA_ARGS__)

/* A program whose inputs are all active, since `sum` reads them. */
static inline GLuint unlinked(const char *version, const char *inputs, const char *sum) {
    char source[4096];
    GLuint program = glCreateProgram();
    snprintf(source, sizeof source, "#version %s\n%s\nvoid main() { gl_Position = vec4(%s); }", version, inputs, sum);
    attach(program, GL_VERTEX_SHADER, source);
    snprintf(source, sizeof source, "#version %s\nvoid main() {}", version);
    attach(program, GL_FRAGMENT_SHADER, source);
    return program;
}

static inline GLuint use_inputs(const char *inputs, const char *sum) {
    GLuint program = unlinked("450", inputs, sum);
    link_and_use(program);
    return program;
}

/* One input, `v`, at location 0. */
static inline GLuint use_input(const char *type) {
    char input[64];
    snprintf(input, sizeof input, "layout(location = 0) in %s v;", type);
    return use_inputs(input, "v");
}

static inline GLuint use_two_floats(void) {
    return use_inputs("layout(location = 0) in float v; layout(location = 1) in float w;", "v + w");
}

static inline void float_array(GLuint location, const void *pointer) {
    glVertexAttribPointer(location, 1, GL_FLOAT, GL_FALSE, 0, pointer);
    glEnableVertexAttribArray(location);
}

static inline void points(int count) { glDrawArrays(GL_POINTS, 0, count); }

static inline int finish(void) {
    require(glGetError() == GL_NO_ERROR, "the driver refused a call");
    return 0;
}

/* What the driver's getters say of a location at the last draw, under the names that `layout` uses. */
static inline void print_getters(int draw, GLuint location) {
    static const struct { const char *name; GLenum getter; } fields[] = {
        {"enabled", GL_VERTEX_ATTRIB_ARRAY_ENABLED},       {"size", GL_VERTEX_ATTRIB_ARRAY_SIZE},
        {"type", GL_VERTEX_ATTRIB_ARRAY_TYPE},             {"normalized", GL_VERTEX_ATTRIB_ARRAY_NORMALIZED},
        {"integer", GL_VERTEX_ATTRIB_ARRAY_INTEGER},       {"double", GL_VERTEX_ATTRIB_ARRAY_LONG},
        {"given_stride", GL_VERTEX_ATTRIB_ARRAY_STRIDE},   {"buffer", GL_VERTEX_ATTRIB_ARRAY_BUFFER_BINDING},
        {"divisor", GL_VERTEX_ATTRIB_ARRAY_DIVISOR},       {"binding", GL_VERTEX_ATTRIB_BINDING},
        {"relative_offset", GL_VERTEX_ATTRIB_RELATIVE_OFFSET},
    };
    GLint value, binding;
    void *pointer;
    printf("{\"draw\": %d, \"getters\": {\"location\": %u", draw, location);
    for (int at = 0; at < COUNT(fields); at++) {
        glGetVertexAttribiv(location, fields[at].getter, &value);
        printf(", \"%s\": %d", fields[at].name, value);
    }
    glGetVertexAttribiv(location, GL_VERTEX_ATTRIB_BINDING, &binding);
    glGetIntegeri_v(GL_VERTEX_BINDING_STRIDE, binding, &value);
    glGetVertexAttribPointerv(location, GL_VERTEX_ATTRIB_ARRAY_POINTER, &pointer);
    printf(", \"stride\": %d, \"pointer\": %zu}}\n", value, (size_t)pointer);
}
