/* Writes one buffer in every way, through mappings and through GL, in a random order that GL allows.
 * Each draw reads one word in some way and shows it as one pixel, which is checked against a plain array.
 * Few different values are written, so that a word often gets one that it had before.
 *
 *   mapped_at_random coherent|readable|barrier|flushed|transient SEED [untracked]
 *
 * It prints a line for each draw: its number, its pixel's number, the word, and whether a vertex has it. */
#include "common.h"
#include "forbid.h"

enum { SIZE = 2 << 20, WORDS = SIZE / 4, PLACES = 48, PIXELS = 600 };
enum { VERTEX, STORAGE, UNIFORM, TEXTURE, READERS };

static GLuint buffer, other, query, readers[READERS], storer, capturer;
static GLuint model[WORDS], shown[PIXELS], *mapping;
/* Whether GL may still read or write a place, and whether its contents are undefined. */
static char is_busy[PLACES], is_undefined[PLACES];
static GLbitfield flags;
static int pixels, draws;

static int roll(int sides) { return rand() / 16 % sides; }
static GLuint any_value(void) { return (GLuint[]){0, 1, 0x010101, 0x204060, 0x2040ff}[roll(5)]; }
/* Neighbours in fours, on pages far apart, and the buffer's last word. */
static int word_at(int place) { return place == PLACES - 1 ? WORDS - 1 : place / 4 * 40963 + place % 4; }

static void wait_for_gl(void) {
    if (mapping && !(flags & GL_MAP_COHERENT_BIT)) glMemoryBarrier(GL_CLIENT_MAPPED_BUFFER_BARRIER_BIT);
    GLsync fence = glFenceSync(GL_SYNC_GPU_COMMANDS_COMPLETE, 0);
    GLint status = 0;
    switch (roll(3)) {
    case 0: glFinish(); break;
    case 1: glClientWaitSync(fence, GL_SYNC_FLUSH_COMMANDS_BIT, 1e10); break;
    default:
        for (glFlush(); status != GL_SIGNALED;) glGetSynciv(fence, GL_SYNC_STATUS, 1, NULL, &status);
    }
    glDeleteSync(fence);
    memset(is_busy, 0, sizeof is_busy);
}

static void write_persistently(int place, GLuint value) {
    if (is_busy[place]) wait_for_gl();
    if (flags & GL_MAP_READ_BIT && !is_undefined[place])
        require(mapping[word_at(place)] == model[word_at(place)], "the mapping lacks what was written");
    mapping[word_at(place)] = value;
    if (flags & GL_MAP_FLUSH_EXPLICIT_BIT) glFlushMappedNamedBufferRange(buffer, word_at(place) * 4, 4);
    if (!(flags & GL_MAP_COHERENT_BIT)) glMemoryBarrier(GL_CLIENT_MAPPED_BUFFER_BARRIER_BIT);
}

static void write_transiently(int place, GLuint value) {
    int word = word_at(place), kind = roll(6), start = roll(2) ? 0 : word, end = roll(2) ? WORDS : word + 1;
    GLbitfield access = (GLbitfield[]){0, GL_MAP_READ_BIT, GL_MAP_FLUSH_EXPLICIT_BIT, GL_MAP_UNSYNCHRONIZED_BIT,
                                       GL_MAP_INVALIDATE_RANGE_BIT, 0}[kind];
    int orphans = kind == 5 && roll(4) == 0;
    if (access == GL_MAP_UNSYNCHRONIZED_BIT) wait_for_gl();
    if (orphans) glNamedBufferData(buffer, SIZE, NULL, GL_STREAM_DRAW);
    for (int at = 0; at < PLACES; at++)
        is_undefined[at] |= orphans || (access == GL_MAP_INVALIDATE_RANGE_BIT && word_at(at) >= start && word_at(at) < end);
    GLuint *mapped = glMapNamedBufferRange(buffer, start * 4, (end - start) * 4, access | GL_MAP_WRITE_BIT);
    if (access == GL_MAP_READ_BIT && !is_undefined[place])
        require(mapped[word - start] == model[word], "the mapping lacks what was written");
    mapped[word - start] = value;
    if (access == GL_MAP_FLUSH_EXPLICIT_BIT) glFlushMappedNamedBufferRange(buffer, (word - start) * 4, 4);
    glUnmapNamedBuffer(buffer);
}

/* Returns the value that it has written. */
static GLuint have_gl_write(int word, GLuint value) {
    switch (roll(7)) {
    case 0: glNamedBufferSubData(buffer, word * 4, 4, &value); break;
    case 1:
        glNamedBufferSubData(other, 0, 4, &value);
        glCopyNamedBufferSubData(other, buffer, 0, word * 4, 4);
        break;
    case 2: glClearNamedBufferSubData(buffer, GL_R32UI, word * 4, 4, GL_RED_INTEGER, GL_UNSIGNED_INT, &value); break;
    case 3:
        glTexImage2D(GL_TEXTURE_2D, 0, GL_RGBA8, 1, 1, 0, GL_RGBA, GL_UNSIGNED_BYTE, &value);
        glBindBuffer(GL_PIXEL_PACK_BUFFER, buffer);
        glGetTexImage(GL_TEXTURE_2D, 0, GL_RGBA, GL_UNSIGNED_BYTE, (void *)OFFSET(word * 4));
        glBindBuffer(GL_PIXEL_PACK_BUFFER, 0);
        break;
    case 4:
        glBeginQuery(GL_PRIMITIVES_GENERATED, query);
        glEndQuery(GL_PRIMITIVES_GENERATED);
        glGetQueryBufferObjectuiv(query, buffer, GL_QUERY_RESULT, word * 4);
        value = 0;
        break;
    case 5:
        glUseProgram(capturer);
        glUniform1ui(0, value);
        glBindBufferRange(GL_TRANSFORM_FEEDBACK_BUFFER, 0, buffer, word * 4, 4);
        glEnable(GL_RASTERIZER_DISCARD), glBeginTransformFeedback(GL_POINTS);
        glDrawArrays(GL_POINTS, 0, 1), draws++;
        glEndTransformFeedback(), glDisable(GL_RASTERIZER_DISCARD);
        break;
    default:
        glUseProgram(storer);
        glUniform2ui(0, word, value);
        glDispatchCompute(1, 1, 1);
    }
    glMemoryBarrier(GL_ALL_BARRIER_BITS);
    return value;
}

static void show(int word) {
    int reader = roll(READERS);
    glUseProgram(readers[reader]);
    glUniform2i(0, pixels, word);
    if (reader == UNIFORM) glBindBufferRange(GL_UNIFORM_BUFFER, 3, buffer, word / 64 * 256, 256);
    glDrawArrays(GL_POINTS, word, 1);
    printf("%d %d %u %d\n", draws++, pixels, model[word], reader == VERTEX);
    shown[pixels++] = model[word];
}

static GLuint reader(const char *declaration, const char *word) {
    char source[1024];
    snprintf(source, sizeof source,
             "#version 450\nlayout(location = 0) uniform ivec2 at; flat out vec4 color; %s\n"
             "void main() { color = unpackUnorm4x8(%s);\n"
             "gl_Position = vec4((vec2(at.x %% 64, at.x / 64) + .5) / 32 - 1, 0, 1); }", declaration, word);
    return use_program(source, "#version 450\nflat in vec4 color; out vec4 pixel; void main() { pixel = color; }");
}

static void make_programs(void) {
    readers[VERTEX] = reader("layout(location = 0) in uint word;", "word");
    readers[STORAGE] = reader("layout(std430, binding = 1) buffer B { uint words[]; };", "words[at.y]");
    readers[UNIFORM] = reader("layout(std140) uniform U { uvec4 words[16]; };", "words[at.y % 64 / 4][at.y % 4]");
    readers[TEXTURE] = reader("layout(binding = 1) uniform usamplerBuffer words;", "texelFetch(words, at.y).r");
    glShaderStorageBlockBinding(readers[STORAGE], 0, 2);
    glUniformBlockBinding(readers[UNIFORM], 0, 3);
    capturer = use_program("#version 450\nlayout(location = 0) uniform uint value; layout(xfb_offset = 0) out uint word;\n"
                           "void main() { word = value; }", NULL);
    storer = glCreateProgram();
    attach(storer, GL_COMPUTE_SHADER,
           "#version 450\nlayout(local_size_x = 1) in; layout(location = 0) uniform uvec2 store;\n"
           "layout(std430, binding = 2) buffer B { uint words[]; }; void main() { words[store.x] = store.y; }");
    link_and_use(storer);
}

static void make_buffer(const char *kind) {
    GLuint texture;
    flags = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT;
    if (!strcmp(kind, "coherent")) flags |= GL_MAP_COHERENT_BIT;
    if (!strcmp(kind, "readable")) flags |= GL_MAP_COHERENT_BIT | GL_MAP_READ_BIT;
    for (int place = 0; place < PLACES; place++) model[word_at(place)] = any_value();
    const GLuint *data = roll(2) ? model : NULL;
    memset(is_undefined, !data, sizeof is_undefined);
    other = bound_buffer(GL_ARRAY_BUFFER, 4, NULL);
    buffer = bound_buffer(GL_ARRAY_BUFFER, SIZE, data);
    if (strcmp(kind, "transient")) {
        glNamedBufferStorage(buffer, SIZE, data, flags | GL_DYNAMIC_STORAGE_BIT);
        if (!strcmp(kind, "flushed")) flags |= GL_MAP_FLUSH_EXPLICIT_BIT;
        mapping = glMapNamedBufferRange(buffer, 0, SIZE, flags);
    }
    glVertexAttribIPointer(0, 1, GL_UNSIGNED_INT, 0, NULL);
    glEnableVertexAttribArray(0);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 2, buffer);
    glCreateTextures(GL_TEXTURE_BUFFER, 1, &texture);
    glTextureBuffer(texture, GL_R32UI, buffer);
    glBindTextureUnit(1, texture);
}

int main(int argc, char **argv) {
    static GLuint picture[SIDE * SIDE];
    if (argc > 3) forbid(SYS_userfaultfd);
    srand(atoi(argv[2]));
    open_context(COMPATIBILITY);
    make_programs();
    make_buffer(argv[1]);
    glGenQueries(1, &query);
    glClear(GL_COLOR_BUFFER_BIT);
    for (int place = 0; pixels < PIXELS;) {
        if (roll(3) == 0) place = roll(PLACES);
        int word = word_at(place), action = roll(8);
        GLuint value = any_value();
        if (action < 2) {
            (mapping ? write_persistently : write_transiently)(place, value);
        } else if (action == 2) {
            value = have_gl_write(word, value);
        } else if (!is_undefined[place]) {
            show(word);
        }
        if (action <= 2) model[word] = value, is_undefined[place] = 0;
        is_busy[place] |= action >= 2;
    }
    glReadPixels(0, 0, SIDE, SIDE, GL_RGBA, GL_UNSIGNED_BYTE, picture);
    eglSwapBuffers(display, surface);
    for (int at = 0; at < PIXELS; at++)
        if (picture[at] != shown[at]) return fprintf(stderr, "pixel %d is %x, not %x\n", at, picture[at], shown[at]), 1;
    require(glGetError() == GL_NO_ERROR, "the driver refused a call");
}
