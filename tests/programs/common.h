/* What the test programs share: an off-screen context, programs and buffers. */
#pragma once
#define GL_GLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <GL/gl.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define SIDE 64
#define OFFSET(bytes) ((const void *)(uintptr_t)(bytes))

typedef enum { COMPATIBILITY, CORE, GLES1, GLES2, GLES3 } Kind;

static EGLDisplay display;
static EGLConfig config;
static EGLSurface surface;
static EGLContext context;

static inline void require(int holds, const char *what) {
    if (holds) return;
    fprintf(stderr, "test program: %s\n", what);
    exit(70);
}

static inline EGLContext create_context(Kind kind, EGLContext share) {
    EGLint major[] = {1, 3, 1, 2, 3};
    EGLint wanted[] = {EGL_CONTEXT_MAJOR_VERSION, major[kind], EGL_CONTEXT_MINOR_VERSION, kind == CORE ? 3 : 0, EGL_NONE};
    eglBindAPI(kind >= GLES1 ? EGL_OPENGL_ES_API : EGL_OPENGL_API);
    return eglCreateContext(display, config, share, wanted);
}

static inline EGLSurface create_surface(void) {
    return eglCreatePbufferSurface(display, config, (EGLint[]){EGL_WIDTH, SIDE, EGL_HEIGHT, SIDE, EGL_NONE});
}

static inline void open_context(Kind kind) {
    EGLint wanted[] = {EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RENDERABLE_TYPE, EGL_OPENGL_BIT, EGL_ALPHA_SIZE, 8, EGL_DEPTH_SIZE, 24, EGL_NONE};
    EGLint found;
    display = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    require(eglInitialize(display, NULL, NULL), "there is no EGL driver");
    require(eglChooseConfig(display, wanted, &config, 1, &found) && found, "there is no EGL config");
    surface = create_surface();
    context = create_context(kind, EGL_NO_CONTEXT);
    require(eglMakeCurrent(display, surface, surface, context), "there is no context");
}

static inline void attach(GLuint program, GLenum stage, const char *source) {
    GLuint shader = glCreateShader(stage);
    glShaderSource(shader, 1, &source, NULL);
    glCompileShader(shader);
    glAttachShader(program, shader);
}

static inline void link_and_use(GLuint program) {
    GLint linked;
    char log[4096] = "";
    glLinkProgram(program);
    glGetProgramiv(program, GL_LINK_STATUS, &linked);
    if (!linked) glGetProgramInfoLog(program, sizeof log, NULL, log);
    require(linked, log);
    glUseProgram(program);
}

/* `fragment` may be NULL in desktop GL. */
static inline GLuint use_program(const char *vertex, const char *fragment) {
    GLuint program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER, vertex);
    if (fragment) attach(program, GL_FRAGMENT_SHADER, fragment);
    link_and_use(program);
    return program;
}

static inline GLuint bound_buffer(GLenum target, GLsizeiptr size, const void *data) {
    GLuint buffer;
    glGenBuffers(1, &buffer);
    glBindBuffer(target, buffer);
    glBufferData(target, size, data, GL_STATIC_DRAW);
    return buffer;
}

static inline GLuint bound_vertex_array(void) {
    GLuint array;
    glGenVertexArrays(1, &array);
    glBindVertexArray(array);
    return array;
}
