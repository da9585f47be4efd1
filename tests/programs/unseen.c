/* Points outside the view, at x = 2 to 5: for selection, for feedback, around a refused call, and in a
 * display list that has one. */
#include "common.h"

static void point(float x, int is_spoilt) {
    glBegin(GL_POINTS);
    glVertex2f(x, 0);
    if (is_spoilt) glLineWidth(2);
    glEnd();
}

int main(void) {
    static GLuint hits[64];
    static GLfloat tokens[64];
    open_context(COMPATIBILITY);
    glClear(GL_COLOR_BUFFER_BIT);
    glSelectBuffer(64, hits), glRenderMode(GL_SELECT), point(2, 0);
    glRenderMode(GL_RENDER);
    glFeedbackBuffer(64, GL_3D, tokens), glRenderMode(GL_FEEDBACK), point(3, 0);
    glRenderMode(GL_RENDER);
    point(4, 1);
    require(glGetError() == GL_INVALID_OPERATION, "glLineWidth was taken");
    glNewList(1, GL_COMPILE), glLineWidth(-1), point(5, 0), glEndList();
    glCallList(1);
    require(glGetError() == GL_INVALID_VALUE, "a negative width was taken");
}
