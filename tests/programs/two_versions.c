/* Streams six meshes through one buffer, in each of two frames, or of 800 with `long`.
   Each argument changes one thing. */
#include "common.h"

static char **changes;

static int has(const char *change) {
    for (char **each = changes; *each; each++)
        if (!strcmp(*each, change)) return 1;
    return 0;
}

int main(int count, char **arguments) {
    changes = arguments;
    open_context(GLES3);
    if (has("renamed")) glCreateProgram(), bound_vertex_array(), bound_buffer(GL_ARRAY_BUFFER, 4, NULL);
    use_program("#version 300 es\nlayout(location = 0) in vec2 position; layout(location = 1) in float weight;"
        "void main() { gl_Position = vec4(position, weight, 1); }", "#version 300 es\nvoid main() {}");
    bound_vertex_array();
    /* What no draw reads is noise, which does not compress. */
    static int noise[1 << 18];
    for (int at = 0; at < 1 << 18; at++) noise[at] = rand() & 0x3f7fffff;
    bound_buffer(GL_ARRAY_BUFFER, sizeof noise, noise);
    glEnableVertexAttribArray(0);
    glEnableVertexAttribArray(1);
    int offset = 0;
    for (int frame = 0; frame < (has("long") ? 800 : has("more") ? 4 : 2); frame++) {
        for (int mesh = 0; mesh < 6; mesh++) {
            if (has("removed") && frame == 0 && mesh == 1) continue;
            if (has("more") && frame == 1 && mesh == 5) continue;
            float vertices[4][4];
            for (int at = 0; at < 16; at++) vertices[at / 4][at % 4] = 100 * frame + 16 * mesh + at;
            if (has("moved") && frame == 1 && mesh == 2) vertices[1][0] += 0.25f, vertices[2][1] -= 2;
            if (has("late") && frame == 799) vertices[0][0] = -1;
            if (has("drift")) vertices[0][2] += 0.5f;
            glBufferSubData(GL_ARRAY_BUFFER, offset, sizeof vertices, vertices);
            glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 16, OFFSET(offset));
            glVertexAttribPointer(1, 1, GL_FLOAT, GL_FALSE, has("stride") && mesh == 4 ? 20 : 16, OFFSET(offset + (has("offset") ? 12 : 8)));
            glDrawArrays(GL_TRIANGLES, has("first") && mesh == 5, frame > 1 && has("more") ? 4 : 3);
            if (has("added") && frame == 1 && mesh == 4) glDrawArrays(GL_POINTS, 0, 1);
            offset += sizeof vertices;
        }
        eglSwapBuffers(display, surface);
    }
    return 0;
}
