/* Draws for export and for shader outputs: 0 a strip with a restart, 1 a quad by glBegin, 2 a loop, 3 points,
 * 4 a rectangle with no colour of its own, 5 points with no attribute. */
#include "common.h"

int main(void) {
    static const float vertices[][8] = {
        {0, 0, 0, 0, 0, 2, 0, 0}, {1, 0, 0, 0, 0, 2, 1, 0}, {0, 1, 0, 0, 0, 2, 0, 1}, {1, 1, 0, 0, 0, 2, 1, 1}, {2, 2, 2, 0, 0, 2, .5f, .5f},
    };
    static const GLubyte indices[] = {0, 1, 2, 3, 255, 2, 3, 4};
    open_context(COMPATIBILITY);
    GLuint program = use_program("#version 130\n"
                                 "in vec3 position, normal; in vec2 uv; uniform mat2 turn; uniform float lift[2], unused;\n"
                                 "out vec2 turned; flat out int id; out float dead;\n"
                                 "void main() { gl_Position = vec4(position + normal * lift[1], 1); turned = turn * uv; id = gl_VertexID; dead = unused; }",
                                 "#version 130\nin vec2 turned; void main() { gl_FragColor = turned.xyxy; }");
    glUniform1fv(glGetUniformLocation(program, "lift"), 2, (float[]){9, 3});
    glUniformMatrix2fv(glGetUniformLocation(program, "turn"), 1, GL_FALSE, (float[]){0, 1, -1, 0});
    const char *names[] = {"position", "normal", "uv"};
    for (int at = 0; at < 3; at++) {
        GLint location = glGetAttribLocation(program, names[at]);
        glVertexAttribPointer(location, at < 2 ? 3 : 2, GL_FLOAT, GL_FALSE, sizeof *vertices, vertices[0] + 3 * at);
        glEnableVertexAttribArray(location);
    }
    glEnable(GL_PRIMITIVE_RESTART_FIXED_INDEX);
    glPushDebugGroup(GL_DEBUG_SOURCE_APPLICATION, 0, -1, "=cmd|\x1b[2J\nf 1 1 1\\");
    glDrawElements(GL_TRIANGLE_STRIP, sizeof indices, GL_UNSIGNED_BYTE, indices);
    glPopDebugGroup();

    glUseProgram(0);
    glTranslatef(10, 0, 0);
    glBegin(GL_QUADS);
    glColor3f(1, 0, 0), glVertex2f(0, 0), glVertex2f(1, 0), glColor3f(0, 0, 1), glVertex2f(1, 1), glVertex2f(0, 1);
    glEnd();

    glUseProgram(program);
    glDrawArrays(GL_LINE_LOOP, 0, 3);
    glDrawArrays(GL_POINTS, 3, 2);

    glUseProgram(0);
    glRectf(0, 0, 1, 1);

    use_program("#version 130\nvoid main() { gl_Position = vec4(gl_VertexID); }", NULL);
    glDrawArrays(GL_POINTS, 0, 2);
}
