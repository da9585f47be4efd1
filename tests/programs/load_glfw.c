/* Reaches the driver through GLFW: by GLX, or by EGL if there is an argument. */
#include "load_scene.h"
#include <GLFW/glfw3.h>
#define find glfwGetProcAddress

int main(int count, char **arguments) {
    glfwInit();
    glfwWindowHint(GLFW_CONTEXT_CREATION_API, count > 1 ? GLFW_EGL_CONTEXT_API : GLFW_NATIVE_CONTEXT_API);
    GLFWwindow *window = glfwCreateWindow(64, 64, "", NULL, NULL);
    if (!window) return 1;
    glfwMakeContextCurrent(window);
    DRAW_SCENE(FOUND);
    glfwSwapBuffers(window);
    glfwTerminate();
}
