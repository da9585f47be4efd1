/* Passes the bytes of the file "source" as a shader's source and as its label. */
#include "common.h"

int main(void) {
    static char bytes[200];
    GLint length = fread(bytes, 1, sizeof bytes, fopen("source", "rb"));
    open_context(CORE);
    GLuint shader = glCreateShader(GL_VERTEX_SHADER);
    glShaderSource(shader, 1, (const char *[]){bytes}, &length);
    glObjectLabel(GL_SHADER, shader, length, bytes);
}
