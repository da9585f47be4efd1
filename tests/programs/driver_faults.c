/* Four draws that Mesa 22.3 gets wrong by keeping the wrong state, and not in a conversion. */
#include "zoo.h"

static void point(void) {
    glBegin(GL_POINTS);
    glVertex2f(0, 0);
    glEnd();
}

int main(void) {
    open_context(COMPATIBILITY);
    /* glPopAttrib misses a change of colour that no draw has used. */
    glColor3f(1, 0, 0);
    point();
    glPushAttrib(GL_CURRENT_BIT);
    glColor3f(0, 1, 0);
    glPopAttrib();
    point();

    /* A display list loses a normal that comes after its last vertex. */
    glNewList(1, GL_COMPILE);
    glBegin(GL_POINTS);
    glNormal3f(1, 0, 0), glVertex2f(0, 0), glNormal3f(0, .1f, 0);
    glEnd();
    glEndList();
    glColor3f(1, 1, 1);
    glCallList(1);
    point();

    /* It refuses a negative stride, and takes the pointer all the same. */
    use_input("float");
    FLOATS(1, 2, 3);
    float_array(0, NULL);
    glVertexAttribPointer(0, 1, GL_FLOAT, GL_FALSE, -4, OFFSET(4));
    points(1);

    /* It takes the count from the parameter buffer, also for a call that has its own. */
    float_array(0, NULL);
    BUFFER(GL_DRAW_INDIRECT_BUFFER, GLuint, 1, 1, 0, 0, /**/ 1, 1, 1, 0);
    BUFFER(GL_PARAMETER_BUFFER, GLuint, 1);
    glMultiDrawArraysIndirect(GL_POINTS, NULL, 2, 0);
    return 0;
}
