/* Draws on a Wayland surface. */
#include <wayland-client.h>
#include <wayland-egl.h>
#include "common.h"
#include "load_scene.h"

static struct wl_compositor *compositor;

static void announce(void *data, struct wl_registry *registry, uint32_t name, const char *interface, uint32_t version) {
    if (!strcmp(interface, "wl_compositor")) compositor = wl_registry_bind(registry, name, &wl_compositor_interface, 1);
}

int main(int count, char **arguments) {
    static const struct wl_registry_listener listener = {announce};
    struct wl_display *wayland = wl_display_connect(NULL);
    require(wayland != NULL, "there is no compositor");
    wl_registry_add_listener(wl_display_get_registry(wayland), &listener, NULL);
    wl_display_roundtrip(wayland);
    display = eglGetPlatformDisplay(0x31D8 /* EGL_PLATFORM_WAYLAND_KHR */, wayland, NULL);
    require(eglInitialize(display, NULL, NULL), "there is no EGL driver");
    eglChooseConfig(display, (EGLint[]){EGL_RENDERABLE_TYPE, EGL_OPENGL_BIT, EGL_ALPHA_SIZE, 8, EGL_NONE}, &config, 1, &count);
    struct wl_egl_window *window = wl_egl_window_create(wl_compositor_create_surface(compositor), SIDE, SIDE);
    surface = eglCreatePlatformWindowSurface(display, config, window, NULL);
    require(eglMakeCurrent(display, surface, surface, create_context(COMPATIBILITY, NULL)), "there is no context");
    DRAW_SCENE(LINKED);
    return !eglSwapBuffers(display, surface);
}
