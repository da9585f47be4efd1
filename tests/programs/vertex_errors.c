/* Breaks each rule of GL about vertices, and prints what glGetError says after every attempt. */
#include "zoo.h"

#define TRY(call) (call, report(__LINE__, #call, -1))
/* Where Mesa refuses what the specification allows. */
#define TRY_EXPECTING(error, call) (call, report(__LINE__, #call, error))
#define ARRAY GL_ARRAY_BUFFER
#define HALF_FLOAT_OES 0x8D61

static char details[64];
static Kind kind;
static const float zeros[64];

static void report(int line, const char *call, int specified) {
    GLenum error = glGetError();
    printf("%u line %d: %s %s\n", specified < 0 ? error : specified, line, call, details);
}

static GLint limit(GLenum name) {
    GLint value = 0;
    glGetIntegerv(name, &value);
    return value;
}

static void each_format(void (*attempt)(int size, GLenum type)) {
    const int sizes[] = {-1, 0, 1, 2, 3, 4, 5, GL_BGRA};
    const GLenum types[] = {GL_BYTE, GL_UNSIGNED_BYTE, GL_SHORT, GL_UNSIGNED_SHORT, GL_INT, GL_UNSIGNED_INT, GL_FLOAT,
                            GL_DOUBLE, GL_HALF_FLOAT, HALF_FLOAT_OES, GL_FIXED, GL_INT_2_10_10_10_REV,
                            GL_UNSIGNED_INT_2_10_10_10_REV, GL_UNSIGNED_INT_10F_11F_11F_REV, GL_2_BYTES};
    for (int size = 0; size < COUNT(sizes); size++)
        for (int type = 0; type < COUNT(types); type++) {
            snprintf(details, sizeof details, "with size %d, type %#x", sizes[size], types[type]);
            attempt(sizes[size], types[type]);
        }
    details[0] = 0;
}

static void generic_formats(int size, GLenum type) {
    TRY(glVertexAttribPointer(1, size, type, GL_FALSE, 0, NULL));
    TRY(glVertexAttribPointer(1, size, type, GL_TRUE, 0, NULL));
    TRY(glVertexAttribIPointer(1, size, type, 0, NULL));
    if (kind >= GLES1 && type == GL_FIXED) return;
    TRY(glVertexAttribFormat(1, size, type, GL_FALSE, 0));
    TRY(glVertexAttribFormat(1, size, type, GL_TRUE, 0));
    TRY(glVertexAttribIFormat(1, size, type, 0));
    if (kind >= GLES1) return;
    TRY(glVertexAttribLPointer(1, size, type, 0, NULL));
    TRY(glVertexAttribLFormat(1, size, type, 0));
}

static void fixed_formats(int size, GLenum type) {
    TRY(glVertexPointer(size, type, 0, NULL));
    TRY(glColorPointer(size, type, 0, NULL));
    TRY(glTexCoordPointer(size, type, 0, NULL));
    int is_packed = type == GL_INT_2_10_10_10_REV || type == GL_UNSIGNED_INT_2_10_10_10_REV;
    if (size == 3 && !is_packed) TRY(glNormalPointer(type, 0, NULL));
    if (kind == GLES1) return;
    TRY(glSecondaryColorPointer(size, type, 0, NULL));
    if (size == 1) TRY(glFogCoordPointer(type, 0, NULL));
    if (size == 1) TRY(glIndexPointer(type, 0, NULL));
}

static void arrays(void) {
    GLint attributes = limit(GL_MAX_VERTEX_ATTRIBS), bindings = limit(GL_MAX_VERTEX_ATTRIB_BINDINGS);
    GLint stride = limit(GL_MAX_VERTEX_ATTRIB_STRIDE), offset = limit(GL_MAX_VERTEX_ATTRIB_RELATIVE_OFFSET);
    GLuint buffer = FLOATS(0);
    for (int has_object = 0; has_object < 2; has_object++) {
        if (has_object) bound_vertex_array();
        TRY(glVertexAttribPointer(0, 4, GL_FLOAT, GL_FALSE, 0, OFFSET(4)));
        TRY(glVertexAttribFormat(0, 4, GL_FLOAT, GL_FALSE, 0));
        TRY(glVertexAttribBinding(0, 0));
        TRY(glBindVertexBuffer(0, buffer, 0, 4));
        TRY(glVertexBindingDivisor(0, 0));
        glBindBuffer(ARRAY, 0);
        TRY(glVertexAttribPointer(0, 4, GL_FLOAT, GL_FALSE, 0, zeros));
        TRY(glVertexAttribPointer(0, 4, GL_FLOAT, GL_FALSE, 0, NULL));
        glBindBuffer(ARRAY, buffer);
    }
    for (int past = 0; past < 2; past++) {
        GLuint attribute = attributes - 1 + past, binding = bindings - 1 + past;
        TRY(glVertexAttribPointer(attribute, 4, GL_FLOAT, GL_FALSE, 0, NULL));
        TRY(glVertexAttribIPointer(attribute, 4, GL_INT, 0, NULL));
        TRY(glVertexAttribFormat(attribute, 4, GL_FLOAT, GL_FALSE, 0));
        TRY(glEnableVertexAttribArray(attribute));
        TRY(glDisableVertexAttribArray(attribute));
        TRY(glVertexAttribDivisor(attribute, 0));
        TRY(glVertexAttrib4f(attribute, 0, 0, 0, 0));
        TRY(glVertexAttribI4i(attribute, 0, 0, 0, 0));
        TRY(glVertexAttribBinding(attribute, 0));
        TRY(glVertexAttribBinding(2, binding));
        TRY(glVertexBindingDivisor(binding, 0));
        TRY(glBindVertexBuffer(binding, buffer, 0, 0));
        TRY(glBindVertexBuffer(0, buffer, -past, 0));
        TRY(glBindVertexBuffer(0, buffer, 0, -past));
        TRY(glBindVertexBuffer(0, buffer, 0, stride + past));
        TRY(glVertexAttribPointer(0, 4, GL_FLOAT, GL_FALSE, -past, NULL));
        TRY(glVertexAttribPointer(0, 4, GL_FLOAT, GL_FALSE, stride + past, NULL));
        TRY(glVertexAttribFormat(0, 4, GL_FLOAT, GL_FALSE, offset + past));
    }
    TRY(glBindVertexBuffer(0, 700, 0, 4));
    TRY(glBindVertexArray(701));
    TRY(glGenVertexArrays(-1, &buffer));
    TRY(glDeleteVertexArrays(-1, &buffer));
    each_format(generic_formats);
    if (kind >= GLES1) return;

    GLuint unbound, created;
    glGenVertexArrays(1, &unbound);
    glCreateVertexArrays(1, &created);
    TRY(glVertexArrayAttribFormat(unbound, 0, 4, GL_FLOAT, GL_FALSE, 0));
    TRY(glVertexArrayAttribFormat(created, 0, 4, GL_FLOAT, GL_FALSE, 0));
    TRY(glVertexArrayAttribIFormat(created, 0, 4, GL_FLOAT, 0));
    TRY(glVertexArrayAttribLFormat(created, attributes, 4, GL_DOUBLE, 0));
    TRY(glVertexArrayAttribBinding(0, 0, 0));
    TRY(glEnableVertexArrayAttrib(702, 0));
    TRY(glVertexArrayElementBuffer(created, 703));
    TRY(glBindVertexBuffers(bindings - 1, 2, NULL, NULL, NULL));
    TRY(glBindVertexBuffers(0, 2, NULL, NULL, NULL));
    TRY(glBindVertexBuffers(0, 1, (GLuint[]){704}, (GLintptr[]){0}, (GLsizei[]){4}));
    TRY(glBindVertexBuffers(0, 1, &buffer, (GLintptr[]){-4}, (GLsizei[]){4}));
    TRY(glVertexAttribP4ui(1, GL_FLOAT, GL_FALSE, 0));
    TRY(glVertexAttribP4ui(1, GL_UNSIGNED_INT_10F_11F_11F_REV, GL_FALSE, 0));
    TRY(glVertexAttribP2ui(1, GL_UNSIGNED_INT_10F_11F_11F_REV, GL_FALSE, 0));
}

static void buffers(void) {
    GLuint name;
    TRY(glGenBuffers(-1, &name));
    TRY(glDeleteBuffers(-1, &name));
    TRY(glBindBuffer(GL_TEXTURE_2D, 0));
    if (kind != GLES1 && kind != GLES2) TRY(glBindBufferBase(ARRAY, 0, 0));
    TRY(glBindBuffer(ARRAY, 800));
    glBindBuffer(ARRAY, 0);
    TRY(glBufferData(ARRAY, 4, NULL, GL_STATIC_DRAW));
    bound_buffer(ARRAY, 16, zeros);
    TRY(glBufferData(ARRAY, -1, NULL, GL_STATIC_DRAW));
    TRY(glBufferData(ARRAY, 4, NULL, GL_FLOAT));
    TRY(glBufferSubData(ARRAY, 12, 4, zeros));
    TRY(glBufferSubData(ARRAY, 13, 4, zeros));
    TRY(glBufferSubData(ARRAY, -1, 4, zeros));
    TRY(glCopyBufferSubData(ARRAY, ARRAY, 0, 8, 8));
    TRY(glCopyBufferSubData(ARRAY, ARRAY, 0, 4, 8));
    TRY(glCopyBufferSubData(ARRAY, ARRAY, 0, 12, 8));
    TRY(glUnmapBuffer(ARRAY));
    TRY(glFlushMappedBufferRange(ARRAY, 0, 4));
    TRY(glMapBufferRange(ARRAY, 8, 12, GL_MAP_WRITE_BIT));
    TRY(glMapBufferRange(ARRAY, 0, 8, GL_MAP_READ_BIT | GL_MAP_INVALIDATE_RANGE_BIT));
    TRY(glMapBufferRange(ARRAY, 0, 8, GL_MAP_WRITE_BIT | 0x8000));
    TRY(glMapBufferRange(ARRAY, 0, 8, GL_MAP_WRITE_BIT));
    TRY(glFlushMappedBufferRange(ARRAY, 0, 4));
    TRY(glMapBufferRange(ARRAY, 8, 8, GL_MAP_WRITE_BIT));
    TRY(glBufferSubData(ARRAY, 4, 4, zeros));
    TRY(glCopyBufferSubData(ARRAY, ARRAY, 8, 12, 4));
    TRY(glUnmapBuffer(ARRAY));
    TRY(glMapBufferRange(ARRAY, 4, 8, GL_MAP_WRITE_BIT | GL_MAP_FLUSH_EXPLICIT_BIT));
    TRY(glFlushMappedBufferRange(ARRAY, 4, 4));
    TRY(glFlushMappedBufferRange(ARRAY, 4, 8));
    TRY(glUnmapBuffer(ARRAY));
    if (kind >= GLES1) return;

    TRY(glMapBuffer(ARRAY, GL_FLOAT));
    name = limit(GL_ARRAY_BUFFER_BINDING);
    TRY(glInvalidateBufferData(802));
    TRY(glInvalidateBufferSubData(name, 8, 12));
    TRY(glInvalidateBufferSubData(name, -1, 4));
    TRY(glMapBufferRange(ARRAY, 8, 8, GL_MAP_WRITE_BIT));
    TRY(glInvalidateBufferSubData(name, 0, 8));
    TRY(glInvalidateBufferSubData(name, 4, 8));
    TRY(glInvalidateBufferData(name));
    TRY(glUnmapBuffer(ARRAY));
    TRY(glClearBufferSubData(ARRAY, GL_R32F, 8, 12, GL_RED, GL_FLOAT, NULL));
    TRY(glClearBufferSubData(ARRAY, GL_R32F, 2, 4, GL_RED, GL_FLOAT, NULL));
    TRY(glClearBufferSubData(ARRAY, GL_RGB32F, 0, 12, GL_RGB, GL_FLOAT, NULL));
    TRY(glMapBufferRange(ARRAY, 8, 8, GL_MAP_WRITE_BIT));
    TRY(glClearBufferSubData(ARRAY, GL_R32F, 0, 8, GL_RED, GL_FLOAT, NULL));
    TRY(glClearBufferSubData(ARRAY, GL_R32F, 4, 8, GL_RED, GL_FLOAT, NULL));
    TRY(glUnmapBuffer(ARRAY));
    TRY(glClearBufferData(ARRAY, GL_RGB32F, GL_RGB, GL_FLOAT, NULL));
    TRY(glClearBufferData(ARRAY, GL_DEPTH_COMPONENT16, GL_RED, GL_FLOAT, NULL));
    TRY(glNamedBufferData(801, 4, NULL, GL_STATIC_DRAW));
    TRY(glBufferStorage(ARRAY, 0, NULL, 0));
    TRY(glBufferStorage(ARRAY, 8, NULL, GL_MAP_PERSISTENT_BIT));
    TRY(glBufferStorage(ARRAY, 8, NULL, GL_MAP_WRITE_BIT | GL_MAP_COHERENT_BIT));
    TRY(glBufferStorage(ARRAY, 8, NULL, 0x8000));
    TRY(glBufferStorage(ARRAY, 8, NULL, GL_MAP_WRITE_BIT | GL_MAP_FLUSH_EXPLICIT_BIT));
    TRY(glBufferStorage(ARRAY, 8, NULL, 0));
    TRY(glBufferStorage(ARRAY, 8, NULL, 0));
    TRY(glBufferData(ARRAY, 8, NULL, GL_STATIC_DRAW));
    TRY(glBufferSubData(ARRAY, 0, 4, zeros));
    TRY(glMapBufferRange(ARRAY, 0, 8, GL_MAP_WRITE_BIT));
}

static void programs(void) {
    GLuint program = unlinked(kind >= GLES1 ? "300 es" : "330", "in vec4 v;", "v"), shader = glCreateShader(GL_VERTEX_SHADER);
    TRY(glBindAttribLocation(program, limit(GL_MAX_VERTEX_ATTRIBS), "v"));
    TRY(glBindAttribLocation(program, 0, "gl_Vertex"));
    TRY(glBindAttribLocation(shader, 0, "v"));
    TRY(glBindAttribLocation(900, 0, "v"));
    TRY(glBindAttribLocation(program, 0, "v"));
    TRY(glUseProgram(program));
    TRY(glUseProgram(shader));
    TRY(glUseProgram(900));
    link_and_use(program);
}

static void draws(void) {
    const GLenum type = GL_UNSIGNED_INT;
    glBindVertexArray(0);
    TRY(glDrawArrays(GL_POINTS, 0, 0));
    bound_vertex_array();
    bound_buffer(ARRAY, sizeof zeros, zeros);
    float_array(0, NULL);
    for (GLenum mode = GL_POINTS; mode <= GL_POLYGON; mode++) TRY(glDrawArrays(mode, 0, 0));
    TRY(glDrawArrays(GL_PATCHES + 1, 0, 1));
    TRY(glDrawArrays(GL_POINTS, 0, -1));
    TRY(glDrawArraysInstanced(GL_POINTS, -1, 1, 1));
    TRY(glDrawArraysInstanced(GL_POINTS, 0, 1, -1));
    bound_buffer(GL_DRAW_INDIRECT_BUFFER, 40, zeros);
    TRY(glDrawElementsIndirect(GL_POINTS, type, NULL));
    bound_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof zeros, zeros);
    TRY(glDrawElements(GL_POINTS, 1, GL_FLOAT, NULL));
    TRY(glDrawElements(GL_POINTS, -1, type, NULL));
    TRY(glDrawRangeElements(GL_POINTS, 1, 0, 1, type, NULL));
    TRY(glDrawElementsIndirect(GL_POINTS, type, OFFSET(20)));
    TRY(glDrawElementsIndirect(GL_POINTS, type, OFFSET(24)));
    TRY(glDrawArraysIndirect(GL_POINTS, OFFSET(24)));
    TRY(glDrawArraysIndirect(GL_POINTS, OFFSET(2)));
    glMapBufferRange(GL_DRAW_INDIRECT_BUFFER, 0, 4, GL_MAP_READ_BIT);
    TRY(glDrawArraysIndirect(GL_POINTS, NULL));
    glUnmapBuffer(GL_DRAW_INDIRECT_BUFFER);
    glMapBufferRange(ARRAY, 0, 4, GL_MAP_READ_BIT);
    TRY(glDrawArrays(GL_POINTS, 0, 1));
    glUnmapBuffer(ARRAY);
    if (kind >= GLES1) return;

    TRY(glMultiDrawArrays(GL_POINTS, (GLint[]){0}, (GLsizei[]){1}, -1));
    TRY(glMultiDrawArrays(GL_POINTS, (GLint[]){0, 0}, (GLsizei[]){1, -1}, 2));
    TRY(glMultiDrawElements(GL_POINTS, (GLsizei[]){-1}, type, (const void *[]){NULL}, 1));
    TRY(glMultiDrawArraysIndirect(GL_POINTS, NULL, 2, 24));
    TRY(glMultiDrawArraysIndirect(GL_POINTS, NULL, 2, 28));
    TRY(glMultiDrawArraysIndirect(GL_POINTS, NULL, 2, 18));
    TRY(glMultiDrawArraysIndirect(GL_POINTS, NULL, -1, 0));
    TRY(EXT(glMultiDrawArraysIndirectCountARB)(GL_POINTS, NULL, 0, 1, 0));
    BUFFER(GL_PARAMETER_BUFFER, GLuint, 1);
    TRY(EXT(glMultiDrawArraysIndirectCountARB)(GL_POINTS, NULL, 0, 2, 0));
    TRY(EXT(glMultiDrawArraysIndirectCountARB)(GL_POINTS, NULL, 0, 3, 0));
    TRY(EXT(glMultiDrawArraysIndirectCountARB)(GL_POINTS, NULL, 4, 1, 0));
    TRY(EXT(glMultiDrawArraysIndirectCountARB)(GL_POINTS, NULL, 2, 1, 0));
    TRY(glDrawTransformFeedback(GL_POINTS, 950));
    TRY(glDrawTransformFeedback(GL_POINTS, 0));
}

static void fixed_function(void) {
    FLOATS(0);
    each_format(fixed_formats);
    TRY(glVertexPointer(3, GL_FLOAT, -1, NULL));
    TRY(glEnableClientState(GL_BLEND));
    TRY(glClientActiveTexture(GL_TEXTURE0 + 99));
    if (kind == GLES1) return;
    TRY(glInterleavedArrays(GL_FLOAT, 0, NULL));
    TRY(glInterleavedArrays(GL_V2F, -1, NULL));
    TRY(glPopClientAttrib());
    TRY(glPopAttrib());
    TRY(glEnd());
    TRY(glBegin(GL_PATCHES + 1));
    TRY((glBegin(GL_POINTS), glBegin(GL_POINTS), glEnd()));
    TRY((glBegin(GL_POINTS), glDrawArrays(GL_POINTS, 0, 1), glEnd()));
    TRY((glBegin(GL_POINTS), glBindBuffer(ARRAY, 0), glEnd()));
    TRY((glBegin(GL_POINTS), glEnable(GL_BLEND), glEnd()));
    TRY((glBegin(GL_POINTS), glMaterialf(GL_FRONT, GL_SHININESS, 1), glEnd()));
    TRY((glBegin(GL_POINTS), glRecti(0, 0, 1, 1), glEnd()));
    TRY(glNewList(0, GL_COMPILE));
    TRY(glNewList(1, GL_FLOAT));
    TRY(glEndList());
    TRY((glNewList(1, GL_COMPILE), glNewList(2, GL_COMPILE), glEndList()));
    TRY(glCallLists(1, GL_DOUBLE, zeros));
    TRY(glCallLists(-1, GL_INT, zeros));
    TRY(glDeleteLists(1, -1));
    TRY(glMap1f(GL_MAP2_VERTEX_3, 0, 1, 3, 2, zeros));
    TRY(glMap1f(GL_MAP1_VERTEX_3, 1, 1, 3, 2, zeros));
    TRY(glMap1f(GL_MAP1_VERTEX_3, 0, 1, 2, 2, zeros));
    TRY(glMap2f(GL_MAP2_VERTEX_3, 0, 1, 3, 2, 0, 1, 6, 0, zeros));
    TRY(glMapGrid2f(1, 0, 1, 0, 0, 1));
    TRY(glEvalMesh1(GL_FILL, 0, 1));
    TRY(glEvalMesh2(GL_POINTS, 0, 1, 0, 1));
    TRY((glBegin(GL_POINTS), glEvalMesh2(GL_POINT, 0, 1, 0, 1), glEnd()));
}

static void departures(void) {
    if (kind == COMPATIBILITY) TRY_EXPECTING(GL_NO_ERROR, glNormalPointer(GL_INT_2_10_10_10_REV, 0, NULL));
    if (kind >= GLES1) TRY_EXPECTING(GL_NO_ERROR, glVertexAttribFormat(1, 4, GL_FIXED, GL_FALSE, 0));
}

int main(int argc, char **argv) {
    require(argc == 2, "give the number of a kind of context");
    open_context(kind = atoi(argv[1]));
    if (kind == COMPATIBILITY || kind == GLES1) fixed_function();
    if (kind == GLES1) return 0;
    arrays();
    buffers();
    programs();
    draws();
    departures();
    return 0;
}
