/* Draws that a strict reading of GL refuses, or converts in another way, and that Mesa makes. It prints what
 * the vertex shader received in each. */
#include "zoo.h"

static void begin(void) { glBeginTransformFeedback(GL_POINTS); }

static void end(void) {
    glEndTransformFeedback();
    const float *v = glMapBufferRange(GL_TRANSFORM_FEEDBACK_BUFFER, 0, 16, GL_MAP_READ_BIT);
    printf("[%.9g, %.9g, %.9g, %.9g]\n", v[0], v[1], v[2], v[3]);
    glUnmapBuffer(GL_TRANSFORM_FEEDBACK_BUFFER);
    finish();
}

int main(int argc, char **argv) {
    require(argc == 2, "give the number of a kind of context");
    Kind kind = atoi(argv[1]);
    open_context(kind);
    GLuint program = unlinked(kind == GLES3 ? "300 es" : "330", "layout(location = 0) in vec4 v;", "v");
    glTransformFeedbackVaryings(program, 1, (const char *[]){"gl_Position"}, GL_INTERLEAVED_ATTRIBS);
    link_and_use(program);
    GLuint captured = bound_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, 16, NULL);
    glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, captured);
    bound_vertex_array();
    glEnableVertexAttribArray(0);

    FLOATS(1, 2, 3, 4, 5, 6, 7, 8);
    glVertexAttribPointer(0, 4, GL_FLOAT, GL_FALSE, 0, NULL);
    begin(), glDrawElements(GL_POINTS, 1, GL_UNSIGNED_SHORT, (GLushort[]){1}), end();
    begin(), glDrawRangeElementsBaseVertex(GL_POINTS, 0, 0, 1, GL_UNSIGNED_BYTE, (GLubyte[]){0}, 1), end();

    glMapBufferRange(GL_ARRAY_BUFFER, 16, 16, GL_MAP_READ_BIT);
    begin(), points(1), end();
    glUnmapBuffer(GL_ARRAY_BUFFER);

    BUFFER(GL_ARRAY_BUFFER, GLushort, 0x3c00, 0x4000);
    glVertexAttribPointer(0, 2, 0x8D61 /* GL_HALF_FLOAT_OES */, GL_FALSE, 0, NULL);
    begin(), points(1), end();

    BUFFER(GL_ARRAY_BUFFER, GLubyte, 255, 0, 0, 255);
    glVertexAttribPointer(0, GL_BGRA, GL_UNSIGNED_BYTE, GL_TRUE, 0, NULL);
    begin(), points(1), end();

    BUFFER(GL_ARRAY_BUFFER, GLuint, 511 << 20);
    glVertexAttribPointer(0, 4, GL_INT_2_10_10_10_REV, GL_TRUE, 0, NULL);
    begin(), points(1), end();
    return 0;
}
