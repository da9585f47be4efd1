/* Shows one orange frame, by something that only Mesa allows.
 *
 *   relies_on_mesa version     asks for GL 3.3, and has a shader of 4.3
 *   relies_on_mesa directive   has #extension in the middle of a shader, which drirc allows to "heaven_x64"
 */
#include "shown.h"

#define VERTEX_BODY "in vec2 position; out vec4 tint; void main() { gl_Position = vec4(position, 0, 1); tint = vec4(1, .4, .2, 1); }"

int main(int count, char **arguments) {
    open_context(CORE);
    use_program(!strcmp(arguments[1], "version")
                    ? "#version 430\n" VERTEX_BODY
                    : "#version 330\nuniform float unused;\n#extension GL_ARB_texture_rectangle : enable\n" VERTEX_BODY,
                "#version 330\nin vec4 tint; out vec4 pixel; void main() { pixel = tint; }");
    bound_vertex_array();
    bound_buffer(GL_ARRAY_BUFFER, 24, (float[]){-1, -1, 3, -1, -1, 3});
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, 0);
    glEnableVertexAttribArray(0);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    show();
}
