/* `changing_draws DRAWS`: before each draw, one thing is set at random, mostly to what it was before. Nothing is fetched. */
#include <math.h>

#include "common.h"

static int pick(int count) { return rand() % count; }
/* 0 most of the time. */
static int seldom(int count) { return pick(4) ? 0 : pick(count); }

int main(int argc, char **argv) {
    require(argc == 2, "usage: changing_draws DRAWS");
    open_context(COMPATIBILITY);
    GLuint programs[] = {
        use_program("#version 330\nlayout(location = 0) in vec3 position; layout(location = 1) in vec4 color;"
                    "void main() { gl_Position = vec4(position, 1) + color; }", NULL),
        use_program("#version 330\nlayout(location = 0) in vec3 position; layout(location = 2) in ivec2 bone;"
                    "void main() { gl_Position = vec4(position, bone.x); }", NULL),
    };
    GLint missing = glGetAttribLocation(programs[0], "colour");
    float floats[84];
    for (int at = 0; at < 84; at++) floats[at] = 0.1f + at * 0.01f;
    GLuint buffer = bound_buffer(GL_ARRAY_BUFFER, sizeof floats, floats);
    bound_buffer(GL_ELEMENT_ARRAY_BUFFER, 12, (GLushort[]){0, 1, 2, 3, 4, 5});
    /* With an incomplete framebuffer, a driver reads no vertex. */
    glBindFramebuffer(GL_FRAMEBUFFER, 1);

    for (int draw = atoi(argv[1]); draw > 0; draw--) {
        int location = pick(2);
        switch (pick(12)) {
        case 0: glUseProgram(programs[seldom(2)]); break;
        case 1: glVertexAttribPointer(0, 3, GL_FLOAT, seldom(2), (int[]){28, 0, 7, 30}[seldom(4)], NULL); break;
        case 2: glVertexAttribPointer(1, 4, seldom(2) ? GL_UNSIGNED_BYTE : GL_FLOAT, GL_FALSE, 28, OFFSET(12 - 4 * seldom(3))); break;
        case 3: seldom(2) ? glDisableVertexAttribArray(location) : glEnableVertexAttribArray(location); break;
        case 4: glVertexAttribDivisor(location, seldom(2)); break;
        case 5: glBufferSubData(GL_ARRAY_BUFFER, 28 * pick(12), 4, &(float){pick(2) ? NAN : 1}); break;
        case 6: glBufferData(GL_ARRAY_BUFFER, sizeof floats >> seldom(3), seldom(2) ? NULL : floats, GL_STREAM_DRAW); break;
        case 7: glBufferSubData(GL_ELEMENT_ARRAY_BUFFER, 4, 2, (GLushort[]){2, 11, 40, 0xffff} + seldom(4)); break;
        case 8: glVertexAttrib4f(1, seldom(2) ? INFINITY : pick(9), 0, 0, 1); break;
        case 9: seldom(2) ? glEnable(GL_PRIMITIVE_RESTART_FIXED_INDEX) : glDisable(GL_PRIMITIVE_RESTART_FIXED_INDEX); break;
        case 10: glBindVertexBuffer(location, buffer, 12 * location, seldom(2) ? 0 : 28); break;
        }
        /* Enough bytes for several checkpoints. */
        glLoadMatrixd((double[16]){draw}), glMultMatrixd((double[16]){1});
        if (!pick(20)) {
            glBegin(GL_TRIANGLES), glVertex2f(0, 0), glVertex2f(1, 0), glVertex2f(0, seldom(2) ? NAN : 1), glEnd();
        } else if (pick(2)) {
            glDrawArrays(GL_TRIANGLES, 6 * seldom(2), 6);
        } else {
            glDrawElements(GL_TRIANGLES, 6, GL_UNSIGNED_SHORT, NULL);
        }
    }
    glEnableVertexAttribArray(missing);
}
