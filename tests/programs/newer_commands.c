/* Calls commands that came after 2018, between two evaluator meshes. A driver that lacks them does nothing. */
#include "common.h"

#define CALL(name, parameters, ...) ((void(*) parameters)eglGetProcAddress(#name))(__VA_ARGS__)

int main(void) {
    open_context(COMPATIBILITY);
    glMap1f(GL_MAP1_VERTEX_3, 0, 1, 3, 2, (float[]){0, 0, 0, 4, 0, 0});
    glEnable(GL_MAP1_VERTEX_3);
    glEvalMesh1(GL_LINE, 0, 1);
    eglSwapBuffers(display, surface);
    CALL(glTexStorageAttribs2DEXT, (GLenum, int, GLenum, int, int, const int *), GL_TEXTURE_2D, 1, GL_RGBA8, 4, 8,
         (int[]){0x96C0, 0x96C2, GL_NONE});
    CALL(glShadingRateEXT, (GLenum), 0x96A9);
    CALL(glDrawMeshTasksEXT, (GLuint, GLuint, GLuint), 1, 2, 3);
    glEvalMesh1(GL_POINT, 1, 2);
    glRecti(0, 0, 1, 1);
    return 0;
}
