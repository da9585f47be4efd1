/* Random calls of a compatibility context that set, save, compile, delete and draw, over a few frames.
 * usage: random_pasts SEED FRAMES. It shows every texture in each frame, and saves the last as shown-0.rgb. */
#include "shown.h"

enum { NAMES = 4, TEXELS = 16 };

static GLuint programs[2];

static int below(int limit) { return rand() % limit; }
static float unit(void) { return below(256) / 255.f; }
static GLuint name(void) { return 1 + below(NAMES); }
#define PICK(...) ((GLenum[]){__VA_ARGS__})[below(sizeof(GLenum[]){__VA_ARGS__} / sizeof(GLenum))]

static GLint integer(GLenum getter) {
    GLint value = 0;
    glGetIntegerv(getter, &value);
    return value;
}

static void upload(int is_whole) {
    unsigned char texels[TEXELS * TEXELS * 8];
    for (size_t at = 0; at < sizeof texels; at++) texels[at] = below(4) * 85;
    if (!is_whole) return glTexSubImage2D(GL_TEXTURE_2D, 0, below(8), below(8), 8, 8, GL_RGBA, GL_UNSIGNED_BYTE, texels);
    glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, TEXELS, TEXELS, 0, GL_RGBA, GL_UNSIGNED_BYTE, texels);
    glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_NEAREST);
}

static void set_something(void) {
    float color[] = {unit(), unit(), unit(), unit()};
    GLenum switched = PICK(GL_BLEND, GL_DEPTH_TEST, GL_TEXTURE_2D, GL_SCISSOR_TEST, GL_LIGHTING, GL_LIGHT0, GL_COLOR_MATERIAL, GL_FOG);
    switch (below(25)) {
    case 0: case 1: return glEnable(switched);
    case 2: case 3: return glDisable(switched);
    case 4: return glColor4fv(color);
    case 5: return glBlendFunc(PICK(GL_ONE, GL_SRC_ALPHA, GL_LESS), PICK(GL_ONE, GL_ZERO, GL_ONE_MINUS_SRC_ALPHA));
    case 6: return glDepthFunc(PICK(GL_LESS, GL_GREATER, GL_ALWAYS, GL_BLEND));
    case 7: return glScissor(below(8), below(8), 8 + below(56), 8 + below(56));
    case 8: return glColorMask(below(5), below(5), below(5), 1);
    case 9: return glClearColor(unit(), unit(), unit(), 1);
    case 10: return glActiveTexture(GL_TEXTURE0 + below(2));
    case 11: return glTexParameteri(GL_TEXTURE_2D, GL_TEXTURE_MAG_FILTER, PICK(GL_NEAREST, GL_LINEAR, GL_LINEAR_MIPMAP_LINEAR));
    case 12: return glTexEnvi(GL_TEXTURE_ENV, GL_TEXTURE_ENV_MODE, PICK(GL_MODULATE, GL_REPLACE, GL_ADD));
    case 13: return glMatrixMode(PICK(GL_MODELVIEW, GL_PROJECTION, GL_TEXTURE));
    case 14: return below(2) ? glLoadIdentity() : glRotatef(below(90), 0, 0, 1);
    case 15: return glPushMatrix();
    case 16: return glPopMatrix();
    /* Mesa 22.3 forgets to undo what changed inside an inner push that did not save it. */
    case 17: return glPushAttrib(integer(GL_ATTRIB_STACK_DEPTH) ? GL_ALL_ATTRIB_BITS :
                                 PICK(GL_ALL_ATTRIB_BITS, GL_ENABLE_BIT, GL_TEXTURE_BIT, GL_CURRENT_BIT, GL_LIGHTING_BIT,
                                      GL_TRANSFORM_BIT, GL_SCISSOR_BIT | GL_DEPTH_BUFFER_BIT));
    case 18: return glPopAttrib();
    case 19: return glLightfv(GL_LIGHT0, PICK(GL_POSITION, GL_DIFFUSE), color);
    case 20: return glMaterialfv(PICK(GL_FRONT, GL_FRONT_AND_BACK), PICK(GL_DIFFUSE, GL_EMISSION, GL_AMBIENT_AND_DIFFUSE), color);
    case 21: return glColorMaterial(GL_FRONT_AND_BACK, PICK(GL_DIFFUSE, GL_EMISSION));
    case 22: return glUseProgram(below(2) ? 0 : programs[below(2)]);
    case 23: return glUniform1i(0, below(2));
    case 24: return glMultiTexCoord2f(GL_TEXTURE1, unit(), unit());
    }
}

static void triangle(void) {
    /* Mesa 22.3 can crash on a list whose first colour comes after its first vertex. */
    int colored = integer(GL_LIST_INDEX) ? 1 : 3;
    glBegin(GL_TRIANGLES);
    for (int corner = 0; corner < 3; corner++) {
        if (corner < colored && below(3) == 0) glColor3f(unit(), unit(), unit());
        glTexCoord2f(unit(), unit());
        glVertex3f(2 * unit() - 1, 2 * unit() - 1, unit() - .5);
    }
    glEnd();
}

/* GL leaves it undefined to draw to a texture that is read. */
static int reads_own_target(void) {
    GLint attached = 0, active = integer(GL_ACTIVE_TEXTURE), is_read = 0;
    if (integer(GL_DRAW_FRAMEBUFFER_BINDING) == 0) return 0;
    glGetFramebufferAttachmentParameteriv(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_FRAMEBUFFER_ATTACHMENT_OBJECT_NAME, &attached);
    for (int at = 0; at < 2; at++) glActiveTexture(GL_TEXTURE0 + at), is_read |= integer(GL_TEXTURE_BINDING_2D) == attached;
    glActiveTexture(active);
    return is_read;
}

static void draw_something(void) {
    if (reads_own_target()) return;
    switch (below(6)) {
    case 0: case 1: return triangle();
    case 2: return glCallList(name());
    case 3: return glDrawArrays(GL_TRIANGLES, below(4), 3);
    case 4: return glClear(PICK(GL_COLOR_BUFFER_BIT, GL_DEPTH_BUFFER_BIT));
    case 5:
        glRasterPos2f(unit() - .5, unit() - .5);
        glBitmap(8, 2, 0, 0, 3, 0, (GLubyte[64]){0xff, 0xf0, 0x3c, 0xaa, 0x55});
        /* Mesa 22.3 draws bitmaps late, with whatever state it then has. */
        return glFinish();
    }
}

static void compile_list(void) {
    GLuint list = name();
    glNewList(list, reads_own_target() ? GL_COMPILE : PICK(GL_COMPILE, GL_COMPILE_AND_EXECUTE));
    for (int left = below(6); left > 0; left--) below(3) ? glColor3f(unit(), unit(), unit()), glRotatef(10, 0, 0, 1) : triangle();
    if (list > 1) glCallList(list - 1);
    glShadeModel(PICK(GL_FLAT, GL_SMOOTH));
    glEndList();
}

static void bind_texture(GLuint texture) {
    int is_new = !glIsTexture(texture);
    glBindTexture(GL_TEXTURE_2D, texture);
    if (is_new) upload(1);
}

static void change_objects(void) {
    GLuint chosen = name();
    float vertices[12];
    for (int at = 0; at < 12; at++) vertices[at] = 2 * unit() - 1;
    switch (below(13)) {
    case 0: case 1: return bind_texture(chosen);
    case 2: return upload(below(3) == 0);
    case 3: return glPixelStorei(GL_UNPACK_SKIP_ROWS, below(3));
    case 4: return glBindFramebuffer(GL_FRAMEBUFFER, below(3));
    case 5: return glIsTexture(chosen) ? glFramebufferTexture2D(GL_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, chosen, 0) : (void)0;
    case 6: return reads_own_target() ? (void)0 : glCopyTexSubImage2D(GL_TEXTURE_2D, 0, below(8), 0, 0, 0, 8, TEXELS);
    case 7: return below(3) == 0 && integer(GL_ATTRIB_STACK_DEPTH) == 0 ? glDeleteTextures(1, &chosen) : (void)0;
    case 8: return below(4) ? compile_list() : glDeleteLists(chosen, 1);
    case 9:
        glBindBuffer(GL_ARRAY_BUFFER, chosen);
        glBufferData(GL_ARRAY_BUFFER, sizeof vertices, vertices, GL_STATIC_DRAW);
        return glVertexPointer(2, GL_FLOAT, 0, NULL);
    case 10: return glBufferSubData(GL_ARRAY_BUFFER, 8 * below(4), 16, vertices);
    case 11: return glPushClientAttrib(PICK(GL_CLIENT_PIXEL_STORE_BIT, GL_CLIENT_VERTEX_ARRAY_BIT));
    case 12: return glPopClientAttrib();
    }
}

/* Copies each texture into a corner, whatever the state is. */
static void show_textures(void) {
    GLint bound = integer(GL_DRAW_FRAMEBUFFER_BINDING), is_cutting = glIsEnabled(GL_SCISSOR_TEST);
    glBindFramebuffer(GL_FRAMEBUFFER, 0);
    glBindFramebuffer(GL_READ_FRAMEBUFFER, 9);
    glDisable(GL_SCISSOR_TEST);
    for (GLuint texture = 1; texture <= NAMES; texture++) {
        if (!glIsTexture(texture)) continue;
        glFramebufferTexture2D(GL_READ_FRAMEBUFFER, GL_COLOR_ATTACHMENT0, GL_TEXTURE_2D, texture, 0);
        int left = (texture - 1) * TEXELS;
        glBlitFramebuffer(0, 0, TEXELS, TEXELS, left, 0, left + TEXELS, TEXELS, GL_COLOR_BUFFER_BIT, GL_NEAREST);
    }
    if (is_cutting) glEnable(GL_SCISSOR_TEST);
    glBindFramebuffer(GL_FRAMEBUFFER, bound);
}

int main(int count, char **arguments) {
    require(count == 3, "usage: random_pasts SEED FRAMES");
    srand(atoi(arguments[1]));
    open_context(COMPATIBILITY);
    for (int at = 0; at < 2; at++)
        programs[at] = use_program("void main() { gl_Position = ftransform(); gl_FrontColor = gl_Color; gl_TexCoord[0] = gl_Vertex; }",
                                   "uniform sampler2D image; void main() { gl_FragColor = gl_Color.gbra + texture2D(image, gl_TexCoord[0].xy) / 2.; }");
    glUseProgram(0);
    glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
    bound_buffer(GL_ARRAY_BUFFER, 48, (float[12]){1, 0, 0, 1});
    glVertexPointer(2, GL_FLOAT, 0, NULL);
    glEnableClientState(GL_VERTEX_ARRAY);
    for (int frame = 0, frames = atoi(arguments[2]); frame < frames; frame++) {
        /* With a clear, most of the past is dropped; without one, most is needed. */
        if (frame + 1 == frames || below(2)) {
            glPushAttrib(GL_SCISSOR_BIT | GL_COLOR_BUFFER_BIT);
            glDisable(GL_SCISSOR_TEST), glColorMask(1, 1, 1, 1), glClear(GL_COLOR_BUFFER_BIT | GL_DEPTH_BUFFER_BIT);
            glPopAttrib();
        }
        for (int step = 0; step < 120; step++) (void (*[])(void)){set_something, set_something, draw_something, change_objects}[below(4)]();
        show_textures();
        glBindFramebuffer(GL_FRAMEBUFFER, 0);
        while (glGetError() != GL_NO_ERROR) {}
        if (frame + 1 == frames) save_frame(SIDE, SIDE);
        eglSwapBuffers(display, surface);
    }
}
