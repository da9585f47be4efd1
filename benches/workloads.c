/* Deterministic OpenGL loads for measuring a tracer. Each stresses one way of feeding a driver.
 *
 *   cc -O2 workloads.c -o workloads -lEGL -lOpenGL -lm -lpthread
 *   ./workloads NAME [FRAMES]
 *
 * Rasterization is off, so the driver's share of the time is as small as on a real GPU.
 */
#define GL_GLEXT_PROTOTYPES
#include <EGL/egl.h>
#include <GL/gl.h>
#include <math.h>
#include <pthread.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef struct {
    float position[3];
    uint32_t normal;  /* INT_2_10_10_10_REV, normalized */
    uint16_t uv[2];   /* HALF_FLOAT */
    uint8_t color[4]; /* BGRA, normalized */
} Vertex;

static EGLDisplay display;
static __thread EGLSurface surface;
static __thread GLint shift_uniform;

static void fail(const char *what) {
    fprintf(stderr, "workloads: %s\n", what);
    exit(1);
}

static void open_context(void) {
    display = eglGetDisplay(EGL_DEFAULT_DISPLAY);
    if (!eglInitialize(display, NULL, NULL)) fail("no EGL display: set DISPLAY, or EGL_PLATFORM=surfaceless");
    EGLint wanted[] = {EGL_SURFACE_TYPE, EGL_PBUFFER_BIT, EGL_RENDERABLE_TYPE, EGL_OPENGL_BIT,
                       EGL_RED_SIZE, 8, EGL_NONE};
    EGLint size[] = {EGL_WIDTH, 64, EGL_HEIGHT, 64, EGL_NONE}, found;
    EGLConfig config;
    if (!eglChooseConfig(display, wanted, &config, 1, &found) || !found) fail("no EGL config");
    eglBindAPI(EGL_OPENGL_API);
    surface = eglCreatePbufferSurface(display, config, size);
    EGLContext context = eglCreateContext(display, config, EGL_NO_CONTEXT, NULL);
    if (!eglMakeCurrent(display, surface, surface, context)) fail("no OpenGL context");
    glViewport(0, 0, 64, 64);
}

static GLuint unlinked_program(const char *source) {
    GLuint program = glCreateProgram(), shader = glCreateShader(GL_VERTEX_SHADER);
    glShaderSource(shader, 1, &source, NULL);
    glCompileShader(shader);
    glAttachShader(program, shader);
    return program;
}

static GLuint use_shader(const char *source) {
    GLuint program = unlinked_program(source);
    glLinkProgram(program);
    glUseProgram(program);
    return program;
}

#define VERTEX_INPUTS \
    "#version 330\n" \
    "layout(location = 0) in vec3 position; layout(location = 1) in vec4 normal;\n" \
    "layout(location = 2) in vec2 uv; layout(location = 3) in vec4 color;\n"

static void use_program(void) {
    const char *source = VERTEX_INPUTS "uniform vec4 shift;\n"
                         "void main() { gl_Position = vec4(position, 1) + normal * color + uv.xyxy + shift; }\n";
    shift_uniform = glGetUniformLocation(use_shader(source), "shift");
    glEnable(GL_RASTERIZER_DISCARD);
    for (int location = 0; location < 4; location++) glEnableVertexAttribArray(location);
}

static void point_at(const char *base) {
    glVertexAttribPointer(0, 3, GL_FLOAT, GL_FALSE, sizeof(Vertex), base + offsetof(Vertex, position));
    glVertexAttribPointer(1, 4, GL_INT_2_10_10_10_REV, GL_TRUE, sizeof(Vertex), base + offsetof(Vertex, normal));
    glVertexAttribPointer(2, 2, GL_HALF_FLOAT, GL_FALSE, sizeof(Vertex), base + offsetof(Vertex, uv));
    glVertexAttribPointer(3, GL_BGRA, GL_UNSIGNED_BYTE, GL_TRUE, sizeof(Vertex), base + offsetof(Vertex, color));
}

/* Rolling terrain, 256 vertices a row. */
static Vertex *terrain(size_t count) {
    Vertex *vertices = malloc(count * sizeof *vertices);
    for (size_t i = 0; i < count; i++) {
        uint32_t x = i % 256, z = i / 256;
        float height = sinf(x * .11f) * cosf(z * .07f);
        uint32_t slope = (int)(height * 511) & 1023;
        vertices[i] = (Vertex){{x * .01f, height, z * .01f}, slope | 400 << 10 | (1023 - slope) << 20,
                               {0x3000 + x * 8, 0x3000 + z % 256 * 8}, {x, z, 128 + height * 127, 255}};
    }
    return vertices;
}

static GLuint bound_buffer(GLenum target) {
    GLuint buffer;
    glGenBuffers(1, &buffer);
    glBindBuffer(target, buffer);
    return buffer;
}

static void animate(Vertex *to, const Vertex *from, size_t count, int tick) {
    for (size_t i = 0; i < count; i++) {
        Vertex vertex = from[i];
        vertex.position[1] *= 1 + tick * 1e-4f;
        to[i] = vertex;
    }
}

/* 2,000 one-triangle draws a frame, seven calls each. */
static void calls(int frames) {
    GLuint buffers[2];
    for (int i = 0; i < 2; i++) {
        buffers[i] = bound_buffer(GL_ARRAY_BUFFER);
        glBufferData(GL_ARRAY_BUFFER, 6000 * sizeof(Vertex), terrain(6000), GL_STATIC_DRAW);
    }
    for (int frame = 0; frame < frames; frame++, eglSwapBuffers(display, surface))
        for (int draw = 0; draw < 2000; draw++) {
            glBindBuffer(GL_ARRAY_BUFFER, buffers[draw % 2]);
            point_at((const char *)(draw * 3 * sizeof(Vertex)));
            glUniform4f(shift_uniform, draw * .5f, frame * .01f, 0, 0);
            glDrawArrays(GL_TRIANGLES, 0, 3);
        }
}

/* 200 indexed draws a frame from small unchanging meshes in the program's own memory. */
static void client(int frames) {
    enum { DRAWS = 200, SLICE = 300 };
    static GLushort indices[SLICE];
    Vertex *meshes = terrain(DRAWS * SLICE);
    for (int i = 0; i < SLICE; i++) indices[i] = i * 7 % SLICE;
    for (int frame = 0; frame < frames; frame++, eglSwapBuffers(display, surface))
        for (int draw = 0; draw < DRAWS; draw++) {
            point_at((const char *)(meshes + draw * SLICE));
            glDrawElements(GL_TRIANGLES, SLICE, GL_UNSIGNED_SHORT, indices);
        }
}

/* 1.4 MB of new vertices a frame, through glBufferSubData. */
static void stream(int frames) {
    enum { DRAWS = 20, SLICE = 3000 };
    static Vertex moved[SLICE];
    Vertex *rest = terrain(DRAWS * SLICE);
    bound_buffer(GL_ARRAY_BUFFER);
    glBufferData(GL_ARRAY_BUFFER, DRAWS * sizeof moved, NULL, GL_STREAM_DRAW);
    point_at(NULL);
    for (int frame = 0; frame < frames; frame++, eglSwapBuffers(display, surface))
        for (int draw = 0; draw < DRAWS; draw++) {
            animate(moved, rest + draw * SLICE, SLICE, frame);
            glBufferSubData(GL_ARRAY_BUFFER, draw * sizeof moved, sizeof moved, moved);
            glDrawArrays(GL_TRIANGLES, draw * SLICE, SLICE);
        }
}

/* 200 draws a frame, each from fresh vertices in a 48 MB ring that stays mapped. */
static void persistent(int frames) {
    enum { DRAWS = 200, SLICE = 300, RING = 2100000 };
    GLbitfield flags = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
    Vertex *rest = terrain(DRAWS * SLICE);
    bound_buffer(GL_ARRAY_BUFFER);
    glBufferStorage(GL_ARRAY_BUFFER, RING * sizeof(Vertex), NULL, flags);
    Vertex *ring = glMapBufferRange(GL_ARRAY_BUFFER, 0, RING * sizeof(Vertex), flags);
    point_at(NULL);
    for (int frame = 0, head = 0; frame < frames; frame++, eglSwapBuffers(display, surface))
        for (int draw = 0; draw < DRAWS; draw++, head = (head + SLICE) % RING) {
            if (head == 0) glFinish();
            animate(ring + head, rest + draw * SLICE, SLICE, frame);
            glDrawArrays(GL_TRIANGLES, head, SLICE);
        }
}

/* One indexed draw a frame: a million vertices, six million indices. */
static void mesh(int frames) {
    enum { VERTICES = 1 << 20, QUADS = VERTICES - 257 };
    static const GLuint corners[6] = {0, 1, 256, 1, 257, 256};
    static GLuint indices[QUADS * 6];
    for (size_t i = 0; i < QUADS * 6; i++) indices[i] = i / 6 + corners[i % 6];
    bound_buffer(GL_ARRAY_BUFFER);
    glBufferData(GL_ARRAY_BUFFER, VERTICES * sizeof(Vertex), terrain(VERTICES), GL_STATIC_DRAW);
    bound_buffer(GL_ELEMENT_ARRAY_BUFFER);
    glBufferData(GL_ELEMENT_ARRAY_BUFFER, sizeof indices, indices, GL_STATIC_DRAW);
    point_at(NULL);
    for (int frame = 0; frame < frames; frame++, eglSwapBuffers(display, surface))
        glDrawElements(GL_TRIANGLES, QUADS * 6, GL_UNSIGNED_INT, NULL);
}

/* 1,000 objects a frame, as an engine draws them: each with its arrays, texture, block, matrix and switches. */
static void engine(int frames) {
    enum { OBJECTS = 1000, TEXTURES = 16 };
    static GLuint arrays[OBJECTS], textures[TEXTURES], texels[64];
    GLint model = glGetUniformLocation(
        use_shader("#version 420\nlayout(location = 0) in vec3 position; uniform mat4 model;\n"
                   "layout(binding = 0) uniform Material { vec4 tint; };\n"
                   "void main() { gl_Position = model * vec4(position, 1) + tint; }\n"), "model");
    GLuint materials = bound_buffer(GL_UNIFORM_BUFFER), indices = bound_buffer(GL_ELEMENT_ARRAY_BUFFER);
    glBufferData(GL_UNIFORM_BUFFER, 256 * OBJECTS, calloc(OBJECTS, 256), GL_STATIC_DRAW);
    glBufferData(GL_ELEMENT_ARRAY_BUFFER, 6, (GLushort[]){0, 1, 2}, GL_STATIC_DRAW);
    bound_buffer(GL_ARRAY_BUFFER);
    glBufferData(GL_ARRAY_BUFFER, 3 * OBJECTS * sizeof(Vertex), terrain(3 * OBJECTS), GL_STATIC_DRAW);
    glGenVertexArrays(OBJECTS, arrays);
    for (int i = 0; i < OBJECTS; i++) {
        glBindVertexArray(arrays[i]);
        glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, indices);
        glEnableVertexAttribArray(0);
        point_at(NULL);
    }
    glCreateTextures(GL_TEXTURE_2D, TEXTURES, textures);
    for (int i = 0; i < TEXTURES; i++) {
        glTextureStorage2D(textures[i], 1, GL_RGBA8, 8, 8);
        glTextureSubImage2D(textures[i], 0, 0, 0, 8, 8, GL_RGBA, GL_UNSIGNED_BYTE, texels);
    }
    for (int frame = 0; frame < frames; frame++, eglSwapBuffers(display, surface))
        for (int i = 0; i < OBJECTS; i++) {
            glBindVertexArray(arrays[i]);
            glActiveTexture(GL_TEXTURE0);
            glBindTexture(GL_TEXTURE_2D, textures[i % TEXTURES]);
            glBindBufferRange(GL_UNIFORM_BUFFER, 0, materials, 256 * i, 16);
            glUniformMatrix4fv(model, 1, GL_FALSE, (float[]){1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, i, frame * .01f, 0, 1});
            glEnable(GL_CULL_FACE);
            glDepthMask(GL_TRUE);
            glDrawElementsInstancedBaseVertex(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, NULL, 1, 3 * i);
            glGetError();
        }
}

/* 500 small strips a frame between glBegin and glEnd, as older programs draw. */
static void immediate(int frames) {
    Vertex *rest = terrain(500 * 24);
    glUseProgram(0);
    for (int frame = 0; frame < frames; frame++, eglSwapBuffers(display, surface))
        for (int strip = 0; strip < 500; strip++) {
            glPushMatrix();
            glRotatef(frame, 0, 1, 0);
            glBegin(GL_TRIANGLE_STRIP);
            for (Vertex *it = rest + strip * 24; it < rest + strip * 24 + 24; it++) {
                glColor4ubv(it->color);
                glTexCoord2f(it->position[0], it->position[2]);
                glVertex3fv(it->position);
            }
            glEnd();
            glPopMatrix();
        }
}

/* 1,000 draws a frame, each with 64 new bytes in a 16 MiB storage buffer that stays mapped. */
static void storage(int frames) {
    enum { SIZE = 16 << 20 };
    GLbitfield flags = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
    use_shader("#version 430\nlayout(binding = 0) readonly buffer Points { vec4 points[]; };\n"
               "void main() { gl_Position = points[gl_VertexID]; }\n");
    for (int location = 0; location < 4; location++) glDisableVertexAttribArray(location);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, bound_buffer(GL_SHADER_STORAGE_BUFFER));
    glBufferStorage(GL_SHADER_STORAGE_BUFFER, SIZE, NULL, flags);
    float *ring = glMapBufferRange(GL_SHADER_STORAGE_BUFFER, 0, SIZE, flags);
    for (int frame = 0, head = 0; frame < frames; frame++, eglSwapBuffers(display, surface))
        for (int draw = 0; draw < 1000; draw++, head = (head + 4) % (SIZE / 16)) {
            if (head == 0) glFinish();
            for (int i = 0; i < 16; i++) ring[head * 4 + i] = draw + i * .25f + frame;
            glDrawArrays(GL_TRIANGLE_STRIP, head, 4);
        }
}

static void *calls_in_own_context(void *frames) {
    open_context();
    use_program();
    calls(*(int *)frames);
    glFinish();
    return NULL;
}

/* `calls` on two threads at once. */
static void threads(int frames) {
    pthread_t other;
    pthread_create(&other, NULL, calls_in_own_context, &frames);
    calls(frames);
    pthread_join(other, NULL);
}

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec + time.tv_nsec * 1e-9;
}

/* The driver as a decoder: the draw of `mesh` through transform feedback. Prints the best time in seconds. */
static void feedback(int runs) {
    GLuint program = unlinked_program(VERTEX_INPUTS "out vec3 p; out vec4 n; out vec2 t; out vec4 c;\n"
                                      "void main() { p = position; n = normal; t = uv; c = color; }\n");
    glTransformFeedbackVaryings(program, 4, (const char *[]){"p", "n", "t", "c"}, GL_INTERLEAVED_ATTRIBS);
    glLinkProgram(program);
    glUseProgram(program);
    mesh(0);
    GLint index_bytes;
    glGetBufferParameteriv(GL_ELEMENT_ARRAY_BUFFER, GL_BUFFER_SIZE, &index_bytes);
    glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, bound_buffer(GL_TRANSFORM_FEEDBACK_BUFFER));
    glBufferData(GL_TRANSFORM_FEEDBACK_BUFFER, (GLsizeiptr)index_bytes * 13, NULL, GL_STREAM_READ);
    double best = INFINITY;
    for (int run = 0; run < runs; run++) {
        double start = now();
        glBeginTransformFeedback(GL_TRIANGLES);
        glDrawElements(GL_TRIANGLES, index_bytes / 4, GL_UNSIGNED_INT, NULL);
        glEndTransformFeedback();
        glFinish();
        best = fmin(best, now() - start);
    }
    printf("%f\n", best);
}

int main(int argc, char **argv) {
    static const struct { const char *name; void (*run)(int); int frames; } loads[] = {
        {"calls", calls, 200}, {"client", client, 200}, {"stream", stream, 400},
        {"persistent", persistent, 400}, {"mesh", mesh, 10}, {"engine", engine, 300},
        {"immediate", immediate, 200}, {"storage", storage, 200}, {"threads", threads, 100},
        {"feedback", feedback, 5},
    };
    for (size_t i = 0; argc > 1 && i < sizeof loads / sizeof *loads; i++)
        if (!strcmp(argv[1], loads[i].name)) {
            open_context();
            use_program();
            loads[i].run(argc > 2 ? atoi(argv[2]) : loads[i].frames);
            glFinish();
            if (glGetError()) fail("OpenGL reported an error");
            return 0;
        }
    fail("usage: workloads calls|client|stream|persistent|mesh|engine|immediate|storage|threads|feedback [FRAMES]");
}
