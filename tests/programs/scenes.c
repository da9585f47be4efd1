/* Off-screen scenes, chosen by the argument. */
#define _GNU_SOURCE
#include "shown.h"
#include <EGL/eglext.h>
#include <sys/mman.h>

static GLuint bound_texture(void) {
    GLuint texture;
    glGenTextures(1, &texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    return texture;
}

static void show_texture(void) {
    glEnable(GL_TEXTURE_2D);
    glColor3f(1, 1, 1);
    glBegin(GL_QUADS);
    for (int corner = 0; corner < 4; corner++) {
        float x = corner == 1 || corner == 2, y = corner >= 2;
        glTexCoord2f(x, y), glVertex2f(2 * x - 1, 2 * y - 1);
    }
    glEnd();
    show();
}

/* Bytes that end where the readable memory does, so that reading one too many fails. */
static unsigned char *noise(int length) {
    unsigned char *end = mmap(NULL, 8192, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) + 4096;
    mprotect(end, 4096, PROT_NONE);
    for (int at = 1; at <= length; at++) end[-at] = rand();
    return end - length;
}

static void unpack(void) {
    bound_texture();
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGB, 5, 3, 0, GL_RGB, GL_UNSIGNED_BYTE, noise(2 * 16 + 15));
    show_texture();
    glPixelStorei(GL_UNPACK_ALIGNMENT, 8);
    glPixelStorei(GL_UNPACK_ROW_LENGTH, 9);
    glPixelStorei(GL_UNPACK_SKIP_PIXELS, 2);
    glPixelStorei(GL_UNPACK_SKIP_ROWS, 1);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGB, 5, 3, 0, GL_RGB, GL_UNSIGNED_SHORT_5_6_5, noise(3 * 24 + 14));
    show_texture();
    bound_buffer(GL_PIXEL_UNPACK_BUFFER, 1000, NULL);
    memcpy(glMapBuffer(GL_PIXEL_UNPACK_BUFFER, GL_WRITE_ONLY), noise(1000), 1000);
    glUnmapBuffer(GL_PIXEL_UNPACK_BUFFER);
    glTexSubImage2D(GL_TEXTURE_2D, 0, 1, 0, 3, 3, GL_RGBA, GL_UNSIGNED_BYTE, OFFSET(100));
    show_texture();
    glBindBuffer(GL_PIXEL_UNPACK_BUFFER, 0);
    glCompressedTexImage2D(GL_TEXTURE_2D, 0, GL_COMPRESSED_RGB_S3TC_DXT1_EXT, 8, 8, 0, 32, noise(32));
    show_texture();
    glPixelStorei(GL_UNPACK_ROW_LENGTH, 20);
    glPixelStorei(GL_UNPACK_SKIP_PIXELS, 4);
    glPixelStorei(GL_UNPACK_SKIP_ROWS, 4);
    glPixelStorei(GL_UNPACK_COMPRESSED_BLOCK_WIDTH, 4);
    glPixelStorei(GL_UNPACK_COMPRESSED_BLOCK_SIZE, 8);
    glCompressedTexImage2D(GL_TEXTURE_2D, 0, GL_COMPRESSED_RGB_S3TC_DXT1_EXT, 8, 8, 0, 32, noise(40 + 24));
    show_texture();
    glPixelStorei(GL_UNPACK_COMPRESSED_BLOCK_HEIGHT, 4);
    glCompressedTexImage2D(GL_TEXTURE_2D, 0, GL_COMPRESSED_RGB_S3TC_DXT1_EXT, 8, 8, 0, 32, noise(80 + 24));
    show_texture();
}

static void sampler(void) {
    GLuint sampler;
    bound_texture();
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 2, 2, 0, GL_RGBA, GL_UNSIGNED_BYTE, noise(16));
    glGenSamplers(1, &sampler);
    glSamplerParameteri(sampler, GL_TEXTURE_MIN_FILTER, GL_LINEAR);
    glBindSampler(0, sampler);
    show_texture();
}

/* A context with no surface draws a texture, and is gone when the first context shows it. */
static void no_surface(void) {
    GLuint framebuffer;
    EGLContext other = create_context(COMPATIBILITY, context);
    require(eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, other), "a context needs a surface");
    GLuint texture = bound_texture();
    glTexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8, 16, 16);
    glGenFramebuffers(1, &framebuffer);
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    glFramebufferTexture(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, texture, 0);
    glViewport(0, 0, 16, 16);
    glClear(GL_COLOR_BUFFER_BIT);
    draw_triangle();
    glFinish();
    eglMakeCurrent(display, surface, surface, context);
    eglDestroyContext(display, other);
    glBindTexture(GL_TEXTURE_2D, texture);
    show_texture();
}

/* Each draw's feedback is the next one's index. Its varyings must not notice that the index is read back. */
static void feedback_indices(void) {
    /* With no depth buffer, llvmpipe 22.3 takes a fast path after a memory barrier, and gets the colours wrong. */
    EGLint found, wanted[] = {EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RENDERABLE_TYPE, EGL_OPENGL_BIT, EGL_ALPHA_SIZE, 8, EGL_NONE};
    eglChooseConfig(display, wanted, &config, 1, &found);
    surface = create_surface();
    eglMakeCurrent(display, surface, surface, create_context(COMPATIBILITY, NULL));
    GLuint program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER,
           "#version 130\nvarying vec4 color; varying int next; void main() { next = gl_VertexID + 1;"
           "gl_Position = vec4(gl_VertexID / 2. - .75, 0, 0, 1); color = vec4(next / 5., 1 - next / 5., next / 5., 1); }");
    attach(program, GL_FRAGMENT_SHADER, "#version 130\nvarying vec4 color; void main() { gl_FragColor = color; }");
    glTransformFeedbackVaryings(program, 1, (const char *[]){"next"}, GL_INTERLEAVED_ATTRIBS);
    link_and_use(program);
    GLuint buffers[] = {bound_buffer(GL_ARRAY_BUFFER, 4, (int[]){0}), bound_buffer(GL_ARRAY_BUFFER, 4, NULL)};
    glClear(GL_COLOR_BUFFER_BIT);
    glPointSize(16);
    for (int number = 0; number < 4; number++) {
        glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, buffers[number % 2]);
        glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, buffers[1 - number % 2]);
        glBeginTransformFeedback(GL_POINTS);
        glDrawElements(GL_POINTS, 1, GL_UNSIGNED_INT, 0);
        glEndTransformFeedback();
    }
    show();
}

/* Only GLES 1 can map part of a buffer and yet has no query for which part. */
static void gles1_mapping(void) {
    eglMakeCurrent(display, surface, surface, create_context(GLES1, NULL));
    bound_buffer(GL_ARRAY_BUFFER, 64, (float[16]){0});
    PFNGLMAPBUFFERRANGEPROC map = (void *)eglGetProcAddress("glMapBufferRangeEXT");
    memcpy(map(GL_ARRAY_BUFFER, 16, 24, GL_MAP_WRITE_BIT), (float[]){-1, -1, 1, -1, 0, 1}, 24);
    ((PFNGLUNMAPBUFFERPROC)eglGetProcAddress("glUnmapBufferOES"))(GL_ARRAY_BUFFER);
    glEnableClientState(GL_VERTEX_ARRAY);
    glVertexPointer(2, GL_FLOAT, 0, OFFSET(16));
    glClear(GL_COLOR_BUFFER_BIT);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    show();
}

static void pinned_memory(void) {
    bound_texture();
    unsigned char *memory = noise(4096);
    glBindBuffer(GL_PIXEL_UNPACK_BUFFER, bound_buffer(GL_EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD, 4096, memory));
    for (int frame = 0; frame < 2; frame++) {
        glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA, 32, 32, 0, GL_RGBA, GL_UNSIGNED_BYTE, 0);
        show_texture();
        memset(memory, 200, 1000);
    }
}

static void image(void) {
    GLuint texture = bound_texture();
    glTexStorage2D(GL_TEXTURE_2D, 1, GL_RGBA8, 4, 4);
    EGLImage image = eglCreateImage(display, context, EGL_GL_TEXTURE_2D, (void *)(uintptr_t)texture, NULL);
    bound_texture();
    ((void (*)(GLenum, EGLImage))eglGetProcAddress("glEGLImageTargetTexture2DOES"))(GL_TEXTURE_2D, image);
}

static void failed_swap(void) {
    EGLSurface other = create_surface();
    eglDestroySurface(display, other);
    require(!eglSwapBuffers(display, other) && eglGetError() == EGL_BAD_SURFACE, "the EGL error is lost");
    require(!eglSwapBuffers(EGL_NO_DISPLAY, surface) && eglGetError() == EGL_BAD_DISPLAY, "the EGL error is lost");
}

static void gles3(void) {
    require(eglMakeCurrent(display, surface, surface, create_context(GLES3, NULL)), "there is no GLES 3");
}

static void newer_features(void) {
    eglMakeCurrent(display, surface, surface, eglCreateContext(display, config, NULL, (EGLint[]){
        EGL_CONTEXT_MAJOR_VERSION, 4, EGL_CONTEXT_MINOR_VERSION, 3, EGL_NONE}));
    ((PFNGLPOLYGONOFFSETCLAMPEXTPROC)eglGetProcAddress("glPolygonOffsetClampEXT"))(1, 1, 1);
    use_program("#version 430\nvoid main() { gl_Position = vec4(0); }", NULL);
}

int main(int count, char **arguments) {
#define SCENE(name) if (!strcmp(arguments[1], #name)) return name(), 0;
    open_context(COMPATIBILITY);
    SCENE(unpack) SCENE(sampler) SCENE(no_surface) SCENE(feedback_indices) SCENE(gles1_mapping)
    SCENE(pinned_memory) SCENE(image) SCENE(failed_swap) SCENE(gles3) SCENE(newer_features)
    require(0, "there is no such scene");
}
