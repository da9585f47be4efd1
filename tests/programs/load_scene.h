/* What every route to the driver draws: three draws that fill the surface with (255, 102, 51). */
#pragma once

/* `GL` turns a function's name into the function. */
#define DRAW_SCENE(GL)                                                                \
    GL(glColor3ub)(255, 102, 51);                                                     \
    GL(glEnableClientState)(GL_VERTEX_ARRAY);                                         \
    GL(glVertexPointer)(2, GL_FLOAT, 0, (float[]){-1, -1, 3, -1, -1, 3});             \
    for (int draw = 0; draw < 3; draw++) GL(glDrawArrays)(GL_TRIANGLES, 0, 3)

#define LINKED(name) name
/* For a program that has a function `find`. */
#define FOUND(name) ((__typeof__(&name))find(#name))
