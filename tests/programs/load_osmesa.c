/* Draws in a context that comes from neither GLX nor EGL. */
#include "load_scene.h"
#include <GL/osmesa.h>

int main(void) {
    static char pixels[64 * 64 * 4];
    if (!OSMesaMakeCurrent(OSMesaCreateContext(OSMESA_RGBA, 0), pixels, GL_UNSIGNED_BYTE, 64, 64)) return 70;
    DRAW_SCENE(LINKED);
    glFinish();
}
