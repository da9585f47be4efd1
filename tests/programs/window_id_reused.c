/* Two windows with one id, of which only the second has a depth buffer. With an argument, the display stays
 * open and the window is made through XCB; without, the display is closed and nothing is destroyed. */
#include "shown.h"
#include <GL/glx.h>
#include <X11/Xlib-xcb.h>
#include <unistd.h>

int main(int count, char **arguments) {
    Display *x = NULL;
    Window first = 0;
    for (int round = 0; round < 2; round++) {
        require((x = x ? x : XOpenDisplay(NULL)) != NULL, "there is no display");
        XVisualInfo *visual = glXChooseVisual(x, 0, (int[]){GLX_RGBA, GLX_DOUBLEBUFFER, GLX_RED_SIZE, 8, GLX_DEPTH_SIZE, 24 * round, None});
        uint32_t values[] = {0, XCreateColormap(x, DefaultRootWindow(x), visual->visual, AllocNone)};
        Window window = first && count > 1 ? first : xcb_generate_id(XGetXCBConnection(x));
        require(!first || window == first, "the id is another");
        XSync(x, False);
        require(!xcb_request_check(XGetXCBConnection(x),
                                   xcb_create_window_checked(XGetXCBConnection(x), visual->depth, window, DefaultRootWindow(x), 0, 0, SIDE, SIDE, 0,
                                                             InputOutput, visual->visualid, CWBorderPixel | CWColormap, values)),
                "the id cannot be used again");
        first = window;
        XMapWindow(x, window);
        GLXContext own = glXCreateContext(x, visual, NULL, True);
        require(glXMakeCurrent(x, window, own), "there is no context");
        glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
        glEnable(GL_DEPTH_TEST);
        glColor3f(0, 1, 0), glRectf(-1, -1, 1, 1);
        glColor3f(1, 0, 0), glRectf(-1, -1, 1, 1);
        save_frame(SIDE, SIDE);
        glXSwapBuffers(x, window);
        if (count > 1) glXMakeCurrent(x, None, NULL), glXDestroyContext(x, own), XDestroyWindow(x, window);
        else XCloseDisplay(x), x = NULL, usleep(100000);
    }
}
