/* Draws with evaluators. For each draw of points it prints what the driver's vertex shader received. */
#include "zoo.h"

static void begin_capture(void) { glBeginTransformFeedback(GL_POINTS); }

/* Four vec4 for each vertex. */
static void print_capture(int vertices) {
    float values[64 * 16];
    glEndTransformFeedback();
    glGetBufferSubData(GL_TRANSFORM_FEEDBACK_BUFFER, 0, vertices * 16 * sizeof(float), values);
    for (int at = 0; at < vertices * 16; at++) printf("%s%.9g", at ? "," : "[", values[at]);
    puts("]");
}

static void use_capturing_program(void) {
    GLuint program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER,
           "#version 130\nout vec4 p, n, c, t;\nvoid main() { gl_Position = p = gl_Vertex; n = vec4(gl_Normal, 0);"
           " c = gl_Color; t = gl_MultiTexCoord0; }");
    glTransformFeedbackVaryings(program, 4, (const char *[]){"p", "n", "c", "t"}, GL_INTERLEAVED_ATTRIBS);
    link_and_use(program);
    glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, bound_buffer(GL_TRANSFORM_FEEDBACK_BUFFER, 4096, NULL));
}

int main(void) {
    /* 3 by 2 points, with a weight each. */
    static const float patch[] = {0, 0, 0, 1, 0, 1, .5, 1, 1, 0, 2, 2, 1, 2, 1, 1, 2, 0, 0, 1, 3, 1, -1, 1.5};
    static const double curve[] = {0, 0, 0, 1, 3, 0, 2, -3, 1, 4, 0, 0};
    open_context(COMPATIBILITY);
    use_capturing_program();
    glColor4f(.25, .5, .75, 1);
    glMap2f(GL_MAP2_VERTEX_3, 0, 2, 8, 3, -1, 1, 4, 2, patch);
    glMap2f(GL_MAP2_VERTEX_4, 0, 2, 8, 3, -1, 1, 4, 2, patch);
    glMap2f(GL_MAP2_TEXTURE_COORD_2, 0, 2, 2, 2, -1, 1, 4, 2, (float[]){0, 0, 1, 0, 0, 1, 1, 1});
    glMap1d(GL_MAP1_VERTEX_3, 0, 1, 3, 4, curve);
    glMap1f(GL_MAP1_COLOR_4, 0, 1, 4, 2, (float[]){1, 0, 0, 1, 0, 0, 1, 0});
    glMapGrid2f(4, 0, 2, 2, -1, 1);
    glMapGrid1d(5, 1, 0);
    GLenum enabled[] = {GL_MAP2_VERTEX_3, GL_MAP2_TEXTURE_COORD_2, GL_AUTO_NORMAL, GL_MAP1_VERTEX_3, GL_MAP1_COLOR_4};
    for (int at = 0; at < COUNT(enabled); at++) glEnable(enabled[at]);

    begin_capture(), glEvalMesh2(GL_POINT, 1, 4, 0, 2), print_capture(12);
    begin_capture(), glEvalMesh1(GL_POINT, 0, 5), print_capture(6);

    glNewList(1, GL_COMPILE);
    glPushAttrib(GL_EVAL_BIT);
    glEnable(GL_MAP2_VERTEX_4);
    glMapGrid2f(2, .5, 1.5, 1, 0, 1);
    glEvalMesh2(GL_POINT, 0, 2, 0, 1);
    glPopAttrib();
    glEndList();
    begin_capture(), glCallList(1), print_capture(6);

    begin_capture();
    glBegin(GL_POINTS);
    glEvalCoord2f(.3, .7), glEvalPoint2(3, 1), glEvalCoord1dv((double[]){.4}), glVertex2f(7, 8);
    glEnd();
    print_capture(4);

    /* The point at (u, v) is (u, v, 0). */
    glMap2f(GL_MAP2_VERTEX_3, 0, 1, 3, 2, 0, 1, 6, 2, (float[]){0, 0, 0, 1, 0, 0, 0, 1, 0, 1, 1, 0});
    glMapGrid2f(1, 0, 1, 1, 0, 1);
    glEvalMesh2(GL_FILL, 0, 1, 0, 2);
    glEvalMesh2(GL_LINE, 0, 1, 0, 1);
    glDisable(GL_MAP2_VERTEX_3);
    glEvalMesh2(GL_FILL, 0, 1, 0, 1);
    return finish();
}
