/* Reaches the driver through linked symbols. */
#include "common.h"
#include "load_scene.h"

int main(int count, char **arguments) {
    open_context(COMPATIBILITY);
    DRAW_SCENE(LINKED);
    return !eglSwapBuffers(display, surface);
}
