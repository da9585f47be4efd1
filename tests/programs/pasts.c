/* Scenes whose last frame depends on the frames before it, each in another way.
 * usage: pasts SCENE FRAMES. The last frame is saved as shown-0.rgb. */
#include "shown.h"

#define TURN(frame) ((frame) % 61 / 61.f)

static int is_gles;
static GLuint paint, copy, texture, framebuffer, other_texture, other_framebuffer, buffers[2];
static EGLContext second;

static GLuint program_of(const char *vertex, const char *fragment) {
    char sources[2][1024];
    const char *head = is_gles ? "#version 300 es\nprecision highp float;" : "#version 330";
    snprintf(sources[0], sizeof *sources, "%s\n%s", head, vertex);
    snprintf(sources[1], sizeof *sources, "%s\n%s", head, fragment);
    return use_program(sources[0], sources[1]);
}

static const char *const WHOLE = "layout(location = 0) in vec2 corner; void main() { gl_Position = vec4(corner, 0., 1.); }";

static GLuint copying(const char *value) {
    char fragment[512];
    snprintf(fragment, sizeof fragment, "uniform sampler2D image; out vec4 color;\n"
             "vec4 at(int x, int y) { return texelFetch(image, (ivec2(gl_FragCoord.xy) + ivec2(x, y)) %% 64, 0); }\n"
             "void main() { color = %s; }", value);
    return program_of(WHOLE, fragment);
}

static void open_modern(Kind kind) {
    is_gles = kind == GLES3;
    open_context(kind);
    bound_vertex_array();
    bound_buffer(GL_ARRAY_BUFFER, 24, (float[]){-1, -1, 3, -1, -1, 3});
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, NULL);
    glEnableVertexAttribArray(0);
    paint = program_of("layout(location = 0) in vec2 corner; uniform vec4 place;\n"
                       "void main() { gl_Position = vec4(place.xy + corner * place.w, place.z + corner.x * .01, 1.); }",
                       "uniform vec4 tint; out vec4 color; void main() { color = tint; }");
    copy = copying("at(0, 0)");
}

/* A small triangle whose place, depth and colour go with the number. */
static void dab(int number) {
    glUseProgram(paint);
    glUniform4f(glGetUniformLocation(paint, "place"), number * 37 % 101 / 50.f - 1, number * 53 % 97 / 48.f - 1,
                number * 29 % 89 / 50.f - .9, .03);
    glUniform4f(glGetUniformLocation(paint, "tint"), TURN(number), TURN(number * 7), TURN(number * 13), .5);
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

static GLuint bound_texture(GLenum format) {
    GLuint name;
    glGenTextures(1, &name);
    glBindTexture(GL_TEXTURE_2D, name);
    glTexStorage2D(GL_TEXTURE_2D, 1, format, SIDE, SIDE);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, GL_NEAREST);
    return name;
}

static GLuint bound_framebuffer(GLuint color) {
    GLuint name;
    glGenFramebuffers(1, &name);
    glBindFramebuffer(GL_FRAMEBUFFER, name);
    if (!color) return name;
    glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, color, 0);
    glClear(GL_COLOR_BUFFER_BIT);
    return name;
}

static void attach_renderbuffer(GLenum point, GLenum format, int samples) {
    GLuint name;
    glGenRenderbuffers(1, &name);
    glBindRenderbuffer(GL_RENDERBUFFER, name);
    glRenderbufferStorageMultisample(GL_RENDERBUFFER, samples, format, SIDE, SIDE);
    glFramebufferRenderbuffer(GL_FRAMEBUFFER, point, GL_RENDERBUFFER, name);
}

static void draw_whole(GLuint program, GLuint from, GLuint to) {
    glBindFramebuffer(GL_FRAMEBUFFER, to);
    glBindTexture(GL_TEXTURE_2D, from);
    glUseProgram(program);
    glDrawArrays(GL_TRIANGLES, 0, 3);
}

static void once(int frame) {
    if (frame == 0) {
        open_modern(CORE);
        framebuffer = bound_framebuffer(texture = bound_texture(GL_RGBA8));
        for (int number = 0; number < 150; number++) dab(number);
        glDeleteFramebuffers(1, &framebuffer);
    }
    glClear(GL_COLOR_BUFFER_BIT);
    draw_whole(copy, texture, 0);
    dab(frame + 500);
}

/* No target is ever cleared: a pass over all its pixels fills each, and what it read stays bound. */
static void overdrawn(int frame) {
    static GLuint stripes;
    if (frame == 0) {
        open_modern(CORE);
        stripes = program_of(WHOLE, "out vec4 color; void main() { color = vec4(floor(gl_FragCoord.xy) / 255., 0., 1.); }");
        framebuffer = bound_framebuffer(texture = bound_texture(GL_RGBA8));
        other_framebuffer = bound_framebuffer(other_texture = bound_texture(GL_RGBA8));
    }
    draw_whole(stripes, other_texture, framebuffer);
    dab(frame);
    draw_whole(copy, texture, other_framebuffer);
    draw_whole(copy, other_texture, 0);
}

static void surface_of(Kind kind, int frame) {
    if (frame == 0) {
        open_modern(kind);
        glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
        glEnable(GL_DEPTH_TEST);
    }
    dab(frame);
}

static void surface_gl(int frame) { surface_of(CORE, frame); }
static void surface_gles(int frame) { surface_of(GLES3, frame); }

static void ping_pong_of(Kind kind, GLenum format, int frame) {
    static GLuint shift;
    if (frame == 0) {
        open_modern(kind);
        shift = copying("at(1, 3).gbra");
        framebuffer = bound_framebuffer(texture = bound_texture(format));
        other_framebuffer = bound_framebuffer(other_texture = bound_texture(format));
    }
    draw_whole(shift, frame % 2 ? texture : other_texture, frame % 2 ? other_framebuffer : framebuffer);
    dab(frame);
    draw_whole(copy, frame % 2 ? other_texture : texture, 0);
}

static void ping_pong(int frame) { ping_pong_of(CORE, GL_RGBA8, frame); }
static void ping_pong_half(int frame) { ping_pong_of(CORE, GL_RGBA16F, frame); }
static void ping_pong_gles(int frame) { ping_pong_of(GLES3, GL_RGB565, frame); }

/* Colour, depth and stencil are never cleared, and each decides what later frames draw. */
static void renderbuffers_of(Kind kind, int samples, int frame) {
    if (frame == 0) {
        open_modern(kind);
        framebuffer = bound_framebuffer(0);
        attach_renderbuffer(GL_COLOR_ATTACHMENT0, GL_RGBA8, samples);
        attach_renderbuffer(GL_DEPTH_STENCIL_ATTACHMENT, GL_DEPTH24_STENCIL8, samples);
        glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT | GL_STENCIL_BUFFER_BIT);
        glEnable(GL_DEPTH_TEST);
        glEnable(GL_STENCIL_TEST);
        glStencilFunc(GL_NOTEQUAL, 3, 3);
        glStencilOp(GL_INCR, GL_INCR, GL_INCR);
    }
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    for (int number = 0; number < 20; number++) dab(20 * frame + number);
    glBindFramebuffer(GL_DRAW_FRAMEBUFFER, 0);
    glBlitFramebuffer(0, 0, SIDE, SIDE, 0, 0, SIDE, SIDE, GL_COLOR_BUFFER_BIT, GL_NEAREST);
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
}

static void depth(int frame) { renderbuffers_of(CORE, 0, frame); }
static void depth_gles(int frame) { renderbuffers_of(GLES3, 0, frame); }
static void multisample(int frame) { renderbuffers_of(CORE, 4, frame); }
static void multisample_gles(int frame) { renderbuffers_of(GLES3, 4, frame); }

static void texels(int frame) {
    if (frame == 0) {
        open_modern(CORE);
        bound_framebuffer(texture = bound_texture(GL_RGBA8));
    }
    unsigned char texel[] = {frame, 255 - frame, frame * 7, 255};
    glTexSubImage2D(GL_TEXTURE_2D, 0, frame % SIDE, frame / SIDE % SIDE, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, texel);
    draw_whole(copy, texture, 0);
}

static const char *const WHITE = "out vec4 color; void main() { color = vec4(1.); }";

static void draw_points(GLuint buffer, int count) {
    glBindBuffer(GL_ARRAY_BUFFER, buffer);
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, NULL);
    glClear(GL_COLOR_BUFFER_BIT);
    glDrawArrays(GL_POINTS, 0, count);
}

/* Transform feedback moves points from one buffer to the other. */
static void feedback(int frame) {
    if (frame == 0) {
        open_modern(CORE);
        GLuint program = program_of("layout(location = 0) in vec2 point; out vec2 next; void main() {\n"
                                    "gl_Position = vec4(point / 32. - 1., 0., 1.); next = mod(point + vec2(3, 7), 59.); }", WHITE);
        glTransformFeedbackVaryings(program, 1, (const char *[]){"next"}, GL_INTERLEAVED_ATTRIBS);
        link_and_use(program);
        for (int at = 0; at < 2; at++) buffers[at] = bound_buffer(GL_ARRAY_BUFFER, 24, (float[]){.5, .5, 9.5, 2.5, 4.5, 30.5});
    }
    glBindBufferBase(GL_TRANSFORM_FEEDBACK_BUFFER, 0, buffers[1 - frame % 2]);
    glBeginTransformFeedback(GL_POINTS);
    draw_points(buffers[frame % 2], 3);
    glEndTransformFeedback();
}

/* A compute shader adds one storage buffer to another, which the vertex shader reads. */
static void storage(int frame) {
    static GLuint step, points;
    if (frame == 0) {
        open_modern(CORE);
        step = glCreateProgram();
        attach(step, GL_COMPUTE_SHADER, "#version 430\nlayout(local_size_x = 3) in;\n"
               "layout(std430, binding = 0) readonly buffer Speeds { vec2 speeds[]; };\n"
               "layout(std430, binding = 1) buffer Points { vec2 points[]; };\n"
               "void main() { uint at = gl_LocalInvocationID.x; points[at] = mod(points[at] + speeds[at], 59.); }");
        link_and_use(step);
        points = use_program("#version 430\nlayout(std430, binding = 1) readonly buffer Points { vec2 points[]; };\n"
                             "void main() { gl_Position = vec4((points[gl_VertexID] + .5) / 32. - 1., 0., 1.); }",
                             "#version 430\nout vec4 color; void main() { color = vec4(1.); }");
        for (int at = 0; at < 2; at++)
            glBindBufferBase(GL_SHADER_STORAGE_BUFFER, at, bound_buffer(GL_SHADER_STORAGE_BUFFER, 24, (float[]){1, 2, 3, 5, 8, 13}));
    }
    glUseProgram(step);
    glDispatchCompute(1, 1, 1);
    glMemoryBarrier(GL_SHADER_STORAGE_BARRIER_BIT);
    glUseProgram(points);
    glClear(GL_COLOR_BUFFER_BIT);
    glDrawArrays(GL_POINTS, 0, 3);
}

/* Each frame adds a point, through a mapping that lasts for the frame or for ever. */
static void mapped_of(GLbitfield lasting, int frame) {
    static float *points;
    if (frame == 0) {
        open_modern(CORE);
        program_of(WHOLE, WHITE);
        glGenBuffers(1, buffers);
        glBindBuffer(GL_ARRAY_BUFFER, buffers[0]);
        glBufferStorage(GL_ARRAY_BUFFER, 8 * 4096, NULL, GL_MAP_WRITE_BIT | lasting);
        if (lasting) points = glMapBufferRange(GL_ARRAY_BUFFER, 0, 8 * 4096, GL_MAP_WRITE_BIT | lasting);
    }
    GLbitfield access = GL_MAP_WRITE_BIT | GL_MAP_FLUSH_EXPLICIT_BIT;
    float *point = lasting ? points + 2 * frame : glMapBufferRange(GL_ARRAY_BUFFER, 8 * frame, 8, access);
    point[0] = (frame * 5 % SIDE + .5) / 32 - 1, point[1] = (frame / 13 % SIDE + .5) / 32 - 1;
    if (!lasting) glFlushMappedBufferRange(GL_ARRAY_BUFFER, 0, 8), glUnmapBuffer(GL_ARRAY_BUFFER);
    draw_points(buffers[0], frame + 1);
}

static void mapped(int frame) { mapped_of(0, frame); }
static void persistent(int frame) { mapped_of(GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT, frame); }

/* A context that is long gone made the texture, and a second one draws into it. */
static void contexts(int frame) {
    if (frame == 0) {
        open_modern(CORE);
        second = context;
        EGLContext loader = create_context(CORE, second);
        eglMakeCurrent(display, surface, surface, loader);
        texture = bound_texture(GL_RGBA8);
        glFinish();
        eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, second);
        eglDestroyContext(display, loader);
        framebuffer = bound_framebuffer(texture);
        eglMakeCurrent(display, surface, surface, context = create_context(COMPATIBILITY, second));
        glEnable(GL_TEXTURE_2D);
    }
    eglMakeCurrent(display, EGL_NO_SURFACE, EGL_NO_SURFACE, second);
    dab(frame);
    glFinish();
    eglMakeCurrent(display, surface, surface, context);
    glBindTexture(GL_TEXTURE_2D, texture);
    glClear(GL_COLOR_BUFFER_BIT);
    glBegin(GL_QUADS);
    for (int at = 0; at < 4; at++) glTexCoord2f(at == 1 || at == 2, at / 2), glVertex2f(at == 1 || at == 2 ? 1 : -1, at / 2 * 2 - 1);
    glEnd();
    glFinish();
}

/* Each frame starts with the colour, the shading and the light that the lists of the last one left. */
static void lists(int frame) {
    if (frame == 0) {
        open_context(COMPATIBILITY);
        glNewList(1, GL_COMPILE);
        draw_triangle();
        glShadeModel(GL_FLAT);
        glEndList();
        glNewList(2, GL_COMPILE_AND_EXECUTE);
        glPushMatrix(), glScalef(.5, .5, 1), glCallList(1), glPopMatrix();
        glCallList(3);
        glEndList();
        glRotatef(30, 0, 1, 0);
        glLightfv(GL_LIGHT0, GL_POSITION, (float[]){0, 0, 1, 0});
        glEnable(GL_LIGHT0);
        glLoadIdentity();
    }
    glClear(GL_COLOR_BUFFER_BIT);
    glRectf(-1, -1, -.5, 0);
    glPushAttrib(GL_ENABLE_BIT | GL_VIEWPORT_BIT);
    glEnable(GL_LIGHTING);
    glViewport(32, 32, 32, 32);
    draw_triangle();
    glPopAttrib();
    glNewList(3, GL_COMPILE);
    glColor3f(TURN(frame), 1, 0);
    glEndList();
    glCallList(2);
    glEnable(GL_COLOR_MATERIAL), glColor3f(0, TURN(frame), 1), glDisable(GL_COLOR_MATERIAL);
    glCallList(3);
}

static void turning(int frame) {
    if (frame == 0) open_context(COMPATIBILITY);
    glRotatef(1.3, 0, 0, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    draw_triangle();
}

/* Objects come and go under names that are used again, and one outlives its name. */
static void names(int frame) {
    if (frame == 0) {
        open_modern(CORE);
        framebuffer = bound_framebuffer(texture = bound_texture(GL_RGBA8));
        glBindFramebuffer(GL_FRAMEBUFFER, 0);
        glDeleteTextures(1, &texture);
    }
    other_framebuffer = bound_framebuffer(other_texture = bound_texture(GL_RGBA8));
    dab(frame);
    glDeleteFramebuffers(1, &other_framebuffer);
    if (frame == 3) draw_whole(copy, other_texture, framebuffer);
    glDeleteTextures(1, &other_texture);
    glBindFramebuffer(GL_READ_FRAMEBUFFER, framebuffer);
    glBindFramebuffer(GL_DRAW_FRAMEBUFFER, 0);
    glBlitFramebuffer(0, 0, SIDE, SIDE, 0, 0, SIDE, SIDE, GL_COLOR_BUFFER_BIT, GL_NEAREST);
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    dab(frame + 9);
}

/* The passes look like those that fill their target, but blend, drop fragments or leave a strip out. */
static void nearly_overdrawn(int frame) {
    static GLuint dropping;
    if (frame == 0) {
        open_modern(CORE);
        dropping = program_of(WHOLE, "out vec4 color; void main() { if (gl_FragCoord.y > 9.) discard; color = vec4(1.); }");
        bound_framebuffer(texture = bound_texture(GL_RGBA8));
        glBindFramebuffer(GL_FRAMEBUFFER, 0);
        glClear(GL_COLOR_BUFFER_BIT);
        glBlendFunc(GL_ONE, GL_ONE);
    }
    glEnable(GL_BLEND), draw_whole(copy, texture, 0), glDisable(GL_BLEND);
    glEnable(GL_CULL_FACE), glFrontFace(GL_CW), draw_whole(copy, texture, 0), glDisable(GL_CULL_FACE);
    draw_whole(dropping, texture, 0);
    glViewport(0, 0, 20, SIDE), draw_whole(copy, texture, 0), glViewport(0, 0, SIDE, SIDE);
    dab(frame);
}

/* A triangle that a uniform has made huge fills a texture, which nobody clears. */
static void sky(int frame) {
    if (frame == 0) {
        open_modern(CORE);
        framebuffer = bound_framebuffer(texture = bound_texture(GL_RGBA8));
    }
    glBindFramebuffer(GL_FRAMEBUFFER, framebuffer);
    dab(frame);
    glUniform4f(glGetUniformLocation(paint, "place"), 0, 0, 0, 2);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    dab(frame + 1);
    draw_whole(copy, texture, 0);
}

/* Streams 24 kB of new vertices in each frame. */
static void stream(int frame) {
    static float points[6000];
    if (frame == 0) {
        open_modern(CORE);
        program_of(WHOLE, WHITE);
        buffers[0] = bound_buffer(GL_ARRAY_BUFFER, sizeof points, NULL);
    }
    for (int at = 0; at < 6000; at++) points[at] = rand() / (float)RAND_MAX * 2 - 1;
    for (int half = 0; half < 2; half++) glBufferSubData(GL_ARRAY_BUFFER, half * 12000, 12000, points + half * 3000);
    draw_points(buffers[0], 300);
}

/* It dies in the middle of the frame after the last. */
static void crash(int frame) { once(frame); }

#define SCENE(name) {#name, name}

int main(int count, char **arguments) {
    static const struct { const char *name; void (*draw)(int); } scenes[] = {
        SCENE(once), SCENE(overdrawn), SCENE(surface_gl), SCENE(surface_gles), SCENE(ping_pong), SCENE(ping_pong_half),
        SCENE(ping_pong_gles), SCENE(depth), SCENE(depth_gles), SCENE(multisample), SCENE(multisample_gles),
        SCENE(texels), SCENE(feedback), SCENE(mapped), SCENE(persistent), SCENE(contexts), SCENE(lists),
        SCENE(turning), SCENE(names), SCENE(nearly_overdrawn), SCENE(storage), SCENE(sky), SCENE(stream), SCENE(crash),
    };
    require(count == 3, "usage: pasts SCENE FRAMES");
    for (size_t at = 0; at < sizeof scenes / sizeof *scenes; at++) {
        if (strcmp(scenes[at].name, arguments[1]) != 0) continue;
        for (int frame = 0, frames = atoi(arguments[2]); frame < frames; frame++) {
            scenes[at].draw(frame);
            if (frame + 1 == frames) save_frame(SIDE, SIDE);
            eglSwapBuffers(display, surface);
        }
        if (scenes[at].draw == crash) dab(0), abort();
        return 0;
    }
    require(0, "there is no such scene");
}
