/* Draws with random formats, layouts, bytes and calls: random_draws SEED CALLS.
 * It prints the driver's getters at the first draws. */
#include "zoo.h"

enum { ATTRIBUTES = 4, BYTES = 4096, VERTICES = 24, LARGEST_STRIDE = 64, DESCRIBED = 60 };
typedef enum { FLOAT, INT, UINT, DOUBLE } Base;

static const Base bases[][ATTRIBUTES] = {{FLOAT, FLOAT, FLOAT, FLOAT}, {FLOAT, INT, UINT, FLOAT}, {FLOAT, DOUBLE, FLOAT, INT}};
static uint64_t seed;
static uint8_t memory[BYTES] __attribute__((aligned(8)));
static GLuint buffers[2], index_buffer, command_buffer;

static uint32_t below(uint32_t end) {
    seed = seed * 6364136223846793005u + 1442695040888963407u;
    return (seed >> 32) * end >> 32;
}

#define ONE_OF(...) ((GLenum[]){__VA_ARGS__}[below(sizeof((GLenum[]){__VA_ARGS__}) / sizeof(GLenum))])

/* Noise, with many of the words at which conversions go wrong. */
static void scramble(void) {
    for (int at = 0; at < BYTES; at += 4) {
        uint32_t word = below(4) ? below(~0u) : ONE_OF(0, ~0u, 0x80000000, 0x7fffffff, 0x80008000, 0x80808080, 0xa0080200, 1);
        memcpy(memory + at, &word, 4);
    }
}

static void describe(GLuint at, Base base, int may_use_client) {
    GLenum type = base == DOUBLE ? GL_DOUBLE
                  : base == INT  ? ONE_OF(GL_BYTE, GL_SHORT, GL_INT)
                  : base == UINT ? ONE_OF(GL_UNSIGNED_BYTE, GL_UNSIGNED_SHORT, GL_UNSIGNED_INT)
                                 : ONE_OF(GL_BYTE, GL_UNSIGNED_BYTE, GL_SHORT, GL_UNSIGNED_SHORT, GL_INT, GL_UNSIGNED_INT,
                                          GL_HALF_FLOAT, GL_FLOAT, GL_DOUBLE, GL_FIXED, GL_INT_2_10_10_10_REV,
                                          GL_UNSIGNED_INT_2_10_10_10_REV, GL_UNSIGNED_INT_10F_11F_11F_REV);
    int is_2101010 = type == GL_INT_2_10_10_10_REV || type == GL_UNSIGNED_INT_2_10_10_10_REV;
    int size = is_2101010 ? 4 : type == GL_UNSIGNED_INT_10F_11F_11F_REV ? 3 : 1 + below(4);
    int normalized = below(2);
    if (base == FLOAT && normalized && (is_2101010 || type == GL_UNSIGNED_BYTE) && !below(3)) size = GL_BGRA;
    int unit = type == GL_DOUBLE ? 8 : type <= GL_UNSIGNED_BYTE ? 1 : type <= GL_UNSIGNED_SHORT || type == GL_HALF_FLOAT ? 2 : 4;
    int stride = below(4) ? unit * below(LARGEST_STRIDE / unit + 1) : 0, offset = unit * below(32);
    GLuint buffer = may_use_client && !below(3) ? 0 : buffers[below(2)];
    if (!buffer || below(2)) {
        const void *pointer = buffer ? OFFSET(offset) : memory + offset;
        glBindBuffer(GL_ARRAY_BUFFER, buffer);
        if (base == FLOAT) glVertexAttribPointer(at, size, type, normalized, stride, pointer);
        else if (base == DOUBLE) glVertexAttribLPointer(at, size, type, stride, pointer);
        else glVertexAttribIPointer(at, size, type, stride, pointer);
        glVertexAttribDivisor(at, below(3) ? 0 : 1 + below(3));
    } else {
        GLuint binding = ATTRIBUTES + below(3);
        if (base == FLOAT) glVertexAttribFormat(at, size, type, normalized, offset);
        else if (base == DOUBLE) glVertexAttribLFormat(at, size, type, offset);
        else glVertexAttribIFormat(at, size, type, offset);
        glVertexAttribBinding(at, binding);
        glBindVertexBuffer(binding, buffer, 8 * below(16), 8 * below(LARGEST_STRIDE / 8 + 1));
        glVertexBindingDivisor(binding, below(3) ? 0 : 1 + below(3));
    }
    /* A compatibility context draws nothing without attribute 0. */
    if (at == 0 || below(8)) return glEnableVertexAttribArray(at);
    glDisableVertexAttribArray(at);
    if (base == FLOAT) glVertexAttrib3f(at, below(99), below(99), below(99));
    else if (base == DOUBLE) glVertexAttribL4d(at, below(99), below(99), below(99), below(99));
    else if (base == INT) glVertexAttribI2i(at, -below(99), below(99));
    else glVertexAttribI1ui(at, below(~0u));
}

/* Returns how many draws it made. */
static int draw(int may_use_client) {
    int width = 1 << below(3), restart = below(3), base_vertex = (int)below(8) - 4;
    GLenum type = width == 1 ? GL_UNSIGNED_BYTE : width == 2 ? GL_UNSIGNED_SHORT : GL_UNSIGNED_INT;
    GLuint restart_index = restart == 1 ? ~0u : 4 + below(VERTICES), indices[16];
    (restart == 1 ? glEnable : glDisable)(GL_PRIMITIVE_RESTART_FIXED_INDEX);
    (restart == 2 ? glEnable : glDisable)(GL_PRIMITIVE_RESTART);
    glPrimitiveRestartIndex(restart_index);
    for (int at = 0; at < COUNT(indices); at++) {
        GLuint index = restart && !below(5) ? restart_index : 4 + below(VERTICES);
        memcpy((char *)indices + at * width, &index, width);
    }
    int is_client = may_use_client && below(2);
    glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, is_client ? 0 : index_buffer);
    if (!is_client) glBufferData(GL_ELEMENT_ARRAY_BUFFER, sizeof indices, indices, GL_STREAM_DRAW);
    GLint first = below(6), count = 1 + below(10), instances = 1 + below(4), base_instance = below(5);
    const char *start = (is_client ? (char *)indices : NULL) + first * width;
    switch (below(may_use_client ? 7 : 9)) {
    case 0: glDrawArrays(GL_TRIANGLES, first, count); return 1;
    case 1: glDrawArraysInstancedBaseInstance(GL_LINES, first, count, instances, base_instance); return 1;
    case 2: glDrawElements(GL_TRIANGLE_STRIP, count, type, start); return 1;
    case 3: glDrawRangeElementsBaseVertex(GL_POINTS, 4, 4 + VERTICES, count, type, start, base_vertex); return 1;
    case 4:
        glDrawElementsInstancedBaseVertexBaseInstance(GL_POINTS, count, type, start, instances, base_vertex, base_instance);
        return 1;
    case 5: glMultiDrawArrays(GL_POINTS, (GLint[]){first, 9}, (GLsizei[]){count, 3}, 2); return 2;
    case 6:
        glMultiDrawElementsBaseVertex(GL_POINTS, (GLsizei[]){count, 2}, type, (const void *[]){start, start + width}, 2, (GLint[]){base_vertex, 1});
        return 2;
    case 7:
        glNamedBufferSubData(command_buffer, 0, 16, (GLint[]){count, instances, first, base_instance});
        glDrawArraysIndirect(GL_POINTS, NULL);
        return 1;
    default:
        glNamedBufferSubData(command_buffer, 0, 20, (GLint[]){count, instances, first, base_vertex, base_instance});
        glDrawElementsIndirect(GL_POINTS, type, NULL);
        return 1;
    }
}

int main(int argc, char **argv) {
    require(argc == 3, "give the seed and the number of calls");
    seed = atoi(argv[1]);
    open_context(COMPATIBILITY);
    GLuint programs[COUNT(bases)], object = bound_vertex_array();
    for (int at = 0; at < COUNT(bases); at++) {
        char inputs[512] = "";
        for (int location = 0; location < ATTRIBUTES; location++)
            sprintf(inputs + strlen(inputs), "layout(location = %d) in %svec4 a%d;", location,
                    (const char *[]){"", "i", "u", "d"}[bases[at][location]], location);
        programs[at] = use_inputs(inputs, "vec4(a0) + vec4(a1) + vec4(a2) + vec4(a3)");
    }
    for (int at = 0; at < 2; at++) scramble(), buffers[at] = bound_buffer(GL_ARRAY_BUFFER, BYTES, memory);
    glGenBuffers(1, &index_buffer);
    command_buffer = bound_buffer(GL_DRAW_INDIRECT_BUFFER, 20, NULL);
    glEnable(GL_RASTERIZER_DISCARD);

    int program = 0, may_use_client = 0;
    for (int call = 0, draws = 0; call < atoi(argv[2]); call++) {
        if (call % 10 == 0) {
            glUseProgram(programs[program = below(COUNT(bases))]);
            glBindVertexArray((may_use_client = below(2)) ? 0 : object);
            for (int at = 0; at < ATTRIBUTES; at++) describe(at, bases[program][at], may_use_client);
        }
        scramble();
        glNamedBufferSubData(buffers[below(2)], below(512), below(512), memory);
        draws += draw(may_use_client);
        for (int at = 0; at < ATTRIBUTES && call < DESCRIBED * 10 && call % 10 == 0; at++) print_getters(draws - 1, at);
    }
    return finish();
}
