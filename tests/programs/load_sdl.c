/* Reaches the driver through SDL2. */
#include "load_scene.h"
#include <SDL2/SDL.h>
#include <SDL2/SDL_opengl.h>
#define find SDL_GL_GetProcAddress

int main(void) {
    SDL_Init(SDL_INIT_VIDEO);
    for (int channel = 0; channel < 3; channel++) SDL_GL_SetAttribute(SDL_GL_RED_SIZE + channel, 8);
    SDL_Window *window = SDL_CreateWindow("", 0, 0, 64, 64, SDL_WINDOW_OPENGL);
    if (!SDL_GL_CreateContext(window)) return puts(SDL_GetError());
    DRAW_SCENE(FOUND);
    SDL_GL_SwapWindow(window);
    SDL_Quit();
}
