/* Reaches the driver through libepoxy, whose headers replace those of GL and EGL. */
#include <epoxy/egl.h>
#include "load_linked.c"
