/* Saves what the driver drew as "shown-N.rgb", top row first, for a replay to be compared with. */
#pragma once
#include "common.h"

static inline void save_frame(int width, int height) {
    static int frame;
    char name[32];
    unsigned char *pixels = malloc(4 * width * height);
    glReadPixels(0, 0, width, height, GL_RGBA, GL_UNSIGNED_BYTE, pixels);
    require(glGetError() == GL_NO_ERROR, "there was a GL error");
    snprintf(name, sizeof name, "shown-%d.rgb", frame++);
    FILE *file = fopen(name, "wb");
    for (int y = height - 1; y >= 0; y--)
        for (int x = 0; x < width; x++) fwrite(pixels + 4 * (y * width + x), 1, 3, file);
    fclose(file);
    free(pixels);
}

static inline void show(void) {
    save_frame(SIDE, SIDE);
    eglSwapBuffers(display, surface);
}

/* With slanted edges, and a colour for each corner. */
static inline void draw_triangle(void) {
    glBegin(GL_TRIANGLES);
    glColor3f(1, .2, .1), glVertex2f(-.9, -.8);
    glColor3f(.1, .5, .2), glVertex2f(.8, -.6);
    glColor3f(.3, .1, .7), glVertex2f(.1, .9);
    glEnd();
}
