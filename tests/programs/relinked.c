/* Draws with a program whose second link failed, and which GL therefore keeps as the first link left it.
 * Its uniform is found through the program interface, and moves where there is GL_AMD_conservative_depth. */
#include "shown.h"

static const char *VERTEX =
    "#version 140\n"
    "#ifdef GL_AMD_conservative_depth\n"
    "uniform float b[3];\n"
    "#define NOTHING (b[0] + b[2])\n"
    "#else\n"
    "#define NOTHING 0.\n"
    "#endif\n"
    "in vec2 position; uniform vec4 tint; out vec4 color;\n"
    "void main() { float zero = NOTHING; gl_Position = vec4(position, zero, 1); color = tint; }";
static const char *FRAGMENT = "#version 140\nin vec4 color; out vec4 result; void main() { result = color; }";

int main(void) {
    open_context(CORE);
    GLuint program = use_program(VERTEX, FRAGMENT);
    GLint position = glGetAttribLocation(program, "position"), linked;
    GLint tint = glGetProgramResourceLocation(program, GL_UNIFORM, "tint");
    glUniform4f(tint, 1, .4, .2, 1);
    attach(program, GL_VERTEX_SHADER, "#version 140\nvoid main() {}");
    glLinkProgram(program);
    for (int asked = 0; asked < 2; asked++) glGetProgramiv(program, GL_LINK_STATUS, &linked);
    require(!linked, "two main functions were linked");
    bound_vertex_array();
    bound_buffer(GL_ARRAY_BUFFER, 24, (float[]){-1, -1, 3, -1, -1, 3});
    glVertexAttribPointer(position, 2, GL_FLOAT, GL_FALSE, 0, 0);
    glEnableVertexAttribArray(position);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    show();
    printf("%d\n", tint);
}
