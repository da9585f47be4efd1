/* Every way for bytes to reach a draw (GL 4.6, chapter 6). */
#include "zoo.h"
#include <sys/mman.h>
#include <unistd.h>

#define TARGET GL_ARRAY_BUFFER

/* Floats between two pages that cannot be read, so that only an exact range can be recorded. */
static float *fenced(int count) {
    long page = sysconf(_SC_PAGESIZE);
    char *pages = mmap(NULL, 3 * page, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    require(mprotect(pages + page, page, PROT_READ | PROT_WRITE) == 0, "there is no memory");
    float *values = (float *)(pages + 2 * page) - count;
    for (int at = 0; at < count; at++) values[at] = 1 + at;
    return values;
}

static void client(void) {
    float *values = fenced(4);
    float_array(0, values);
    points(4); EXPECT({"v": [1, 2, 3, 4]});
    values[1] = -2;
    points(2); EXPECT({"v": [1, -2]});
    glVertexAttribPointer(0, 1, GL_FLOAT, GL_FALSE, 12, values);
    points(2); EXPECT({"v": [1, 4]});
    /* Element 0 lies in the fence. */
    float_array(0, (char *)values - sysconf(_SC_PAGESIZE));
    int first = sysconf(_SC_PAGESIZE) / 4;
    glDrawArrays(GL_POINTS, first + 2, 2); EXPECT({"v": [3, 4]});
    glDrawElementsBaseVertex(GL_POINTS, 2, GL_UNSIGNED_BYTE, (uint8_t[]){3, 0}, first); EXPECT({"v": [4, 1]});
    float_array(0, values);
    glEnable(GL_PRIMITIVE_RESTART_FIXED_INDEX);
    glDrawElements(GL_POINTS, 3, GL_UNSIGNED_SHORT, (uint16_t[]){3, 65535, 2}); EXPECT({"v": [4, "restart", 3]});
    glDisable(GL_PRIMITIVE_RESTART_FIXED_INDEX);
    glMultiDrawElements(GL_POINTS, (GLsizei[]){1, 1}, GL_UNSIGNED_INT, (const void *[]){(GLuint[]){3}, (GLuint[]){0}}, 2);
    EXPECT({"v": [4]}); EXPECT({"v": [1]});
    glDrawArraysIndirect(GL_POINTS, (GLuint[]){2, 1, 2, 0}); EXPECT({"v": [3, 4]});
    float_array(1, fenced(3));
    glVertexAttribDivisor(1, 2);
    glDrawArraysInstancedBaseInstance(GL_POINTS, 0, 1, 4, 1); EXPECT({"w": [2, 2, 3, 3]});
    glDisableVertexAttribArray(1);
}

static GLuint fresh(void) {
    GLuint buffer = FLOATS(1, 2, 3, 4);
    float_array(0, NULL);
    return buffer;
}

static GLuint storage(GLsizeiptr size, const void *data, GLbitfield flags) {
    GLuint buffer;
    glCreateBuffers(1, &buffer);
    glNamedBufferStorage(buffer, size, data, flags);
    glBindBuffer(TARGET, buffer);
    float_array(0, NULL);
    return buffer;
}

static void uploads(void) {
    GLuint buffer = fresh();
    glBufferSubData(TARGET, 4, 8, (float[]){20, 30});
    glNamedBufferSubData(buffer, 8, 4, (float[]){31});
    points(4); EXPECT({"v": [1, 20, 31, 4]});
    /* One element from two uploads: 1.0 is 0x3f800000. */
    glBufferSubData(TARGET, 3, 1, (uint8_t[]){0xbf});
    points(1); EXPECT({"v": [-1]});
    glBufferData(TARGET, 12, NULL, GL_STREAM_DRAW);
    glBufferSubData(TARGET, 4, 4, (float[]){5});
    points(3); EXPECT({"v": [null, 5, null]});

    GLuint source = BUFFER(GL_COPY_READ_BUFFER, float, 7, 8, 9);
    buffer = storage(16, (float[]){1, 2, 3, 4}, GL_DYNAMIC_STORAGE_BIT);
    glCopyBufferSubData(GL_COPY_READ_BUFFER, TARGET, 4, 0, 8);
    glNamedBufferSubData(source, 4, 4, (float[]){-8});
    points(4); EXPECT({"v": [8, 9, 3, 4]});
    glCopyNamedBufferSubData(buffer, buffer, 0, 12, 4);
    points(4); EXPECT({"v": [8, 9, 3, 8]});

    glClearBufferSubData(TARGET, GL_R32F, 4, 8, GL_RED, GL_FLOAT, NULL);
    points(4); EXPECT({"v": [8, 0, 0, 8]});
    glClearNamedBufferData(buffer, GL_RG32F, GL_RG, GL_FLOAT, (float[]){5, 6});
    points(4); EXPECT({"v": [5, 6, 5, 6]});
    glClearBufferData(TARGET, GL_RGBA32F, GL_RED, GL_UNSIGNED_BYTE, (uint8_t[]){0});
    points(4); EXPECT({"v": [0, 0, 0, 1]});
}

static void mappings(void) {
    GLuint buffer = fresh();
    ((float *)glMapBuffer(TARGET, GL_READ_WRITE))[1] *= 10;
    glUnmapBuffer(TARGET);
    points(4); EXPECT({"v": [1, 20, 3, 4]});
    *(float *)glMapNamedBufferRange(buffer, 8, 4, GL_MAP_WRITE_BIT | GL_MAP_INVALIDATE_RANGE_BIT) = 30;
    glUnmapNamedBuffer(buffer);
    points(4); EXPECT({"v": [1, 20, 30, 4]});
    glFinish();
    *(float *)glMapBufferRange(TARGET, 12, 4, GL_MAP_WRITE_BIT | GL_MAP_UNSYNCHRONIZED_BIT) = 40;
    glUnmapBuffer(TARGET);
    points(4); EXPECT({"v": [1, 20, 30, 40]});
    /* The offset of a flush counts from the start of the mapping. */
    float *mapped = glMapBufferRange(TARGET, 4, 12, GL_MAP_WRITE_BIT | GL_MAP_FLUSH_EXPLICIT_BIT);
    mapped[1] = 31;
    glFlushMappedBufferRange(TARGET, 4, 4);
    glUnmapBuffer(TARGET);
    points(4); EXPECT({"v": [1, 20, 31, 40]});
    memcpy(glMapBufferRange(TARGET, 0, 8, GL_MAP_WRITE_BIT | GL_MAP_INVALIDATE_BUFFER_BIT), (float[]){5, 6}, 8);
    glUnmapBuffer(TARGET);
    points(2); EXPECT({"v": [5, 6]});
}

static void persistent(void) {
    const GLbitfield live = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT, coherent = live | GL_MAP_COHERENT_BIT;
    float *mapped = glMapNamedBufferRange(storage(16, NULL, coherent), 0, 16, coherent);
    mapped[0] = 1, mapped[1] = 2;
    points(2); EXPECT({"v": [1, 2]});
    glFinish();
    mapped[0] = 3;
    points(2); EXPECT({"v": [3, 2]});

    mapped = glMapNamedBufferRange(storage(16, NULL, live), 4, 12, live | GL_MAP_FLUSH_EXPLICIT_BIT);
    mapped[1] = 4;
    glFlushMappedBufferRange(TARGET, 4, 4);
    glDrawArrays(GL_POINTS, 2, 1); EXPECT({"v": [4]});
    mapped = glMapNamedBufferRange(storage(16, NULL, live), 0, 16, live);
    mapped[0] = 5;
    glMemoryBarrier(GL_CLIENT_MAPPED_BUFFER_BARRIER_BIT);
    points(1); EXPECT({"v": [5]});

    /* Indices and commands in a mapping, which span a range large enough to be compared page by page. */
    GLuint buffer = storage(400000, NULL, coherent);
    GLuint *words = glMapNamedBufferRange(buffer, 0, 400000, coherent);
    memset(words, 0, 400000);
    memcpy(words, (GLuint[]){2, 1, 5, 0, 0, /**/ 10, 99999}, 28);
    glBindBuffer(GL_ELEMENT_ARRAY_BUFFER, buffer);
    glBindBuffer(GL_DRAW_INDIRECT_BUFFER, buffer);
    mapped = (float *)words, mapped[10] = 6, mapped[99999] = 7;
    glDrawElementsIndirect(GL_POINTS, GL_UNSIGNED_INT, NULL); EXPECT({"v": [6, 7]});
    glFinish();
    mapped[99999] = 8;
    glDrawElementsIndirect(GL_POINTS, GL_UNSIGNED_INT, NULL); EXPECT({"v": [6, 8]});
}

static void compute(const char *declaration, const char *statement) {
    char source[512];
    GLint reader;
    GLuint program = glCreateProgram();
    snprintf(source, sizeof source, "#version 450\nlayout(local_size_x = 1) in;\n%s\nvoid main() { %s }", declaration, statement);
    attach(program, GL_COMPUTE_SHADER, source);
    glGetIntegerv(GL_CURRENT_PROGRAM, &reader);
    link_and_use(program);
    glDispatchCompute(1, 1, 1);
    glMemoryBarrier(GL_ALL_BARRIER_BITS);
    glUseProgram(reader);
}

static void written_by_the_gpu(void) {
    const char *floats = "layout(std430, binding = 0) buffer B { float f[]; };";
    GLuint buffer = fresh();
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, buffer);
    compute(floats, "f[1] *= 100;");
    points(3); EXPECT({"v": [1, 200, 3]});
    compute(floats, "f[1] += 1;");
    glCopyNamedBufferSubData(buffer, fresh(), 4, 8, 4);
    points(3); EXPECT({"v": [1, 2, 201]});

    /* A command and its count. */
    buffer = BUFFER(GL_DRAW_INDIRECT_BUFFER, GLuint, 0, 0, 0, 0, 0);
    glBindBuffer(GL_PARAMETER_BUFFER, buffer);
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, buffer);
    compute("layout(std430, binding = 0) buffer B { uint u[]; };", "u[0] = 2; u[1] = u[2] = u[4] = 1;");
    EXT(glMultiDrawArraysIndirectCountARB)(GL_POINTS, NULL, 16, 1, 0); EXPECT({"v": [2, 201]});

    GLuint texture;
    glCreateTextures(GL_TEXTURE_BUFFER, 1, &texture);
    glTextureBuffer(texture, GL_R32F, fresh());
    glBindImageTexture(0, texture, 0, GL_FALSE, 0, GL_WRITE_ONLY, GL_R32F);
    compute("layout(r32f, binding = 0) writeonly uniform imageBuffer image;", "imageStore(image, 0, vec4(50));");
    points(2); EXPECT({"v": [50, 2]});

    glClearColor(1, 0, 1, 1);
    glClear(GL_COLOR_BUFFER_BIT);
    glBindBuffer(GL_PIXEL_PACK_BUFFER, fresh());
    glReadPixels(0, 0, 1, 1, GL_RGB, GL_FLOAT, (void *)4);
    points(4); EXPECT({"v": [1, 1, 0, 1]});

    GLuint query;
    glGenQueries(1, &query);
    glBeginQuery(GL_PRIMITIVES_GENERATED, query);
    points(3); EXPECT({"v": [1, 1, 0]});
    glEndQuery(GL_PRIMITIVES_GENERATED);
    glBindBuffer(GL_QUERY_BUFFER, BUFFER(TARGET, GLuint, 8, 9));
    glGetQueryObjectuiv(query, GL_QUERY_RESULT, (GLuint *)4);
    glVertexAttribPointer(0, 1, GL_UNSIGNED_INT, GL_FALSE, 0, NULL);
    points(2); EXPECT({"v": [8, 3]});

    /* The buffer is written, then deleted while another vertex array holds it. */
    GLuint holder = bound_vertex_array();
    buffer = fresh();
    glBindBufferBase(GL_SHADER_STORAGE_BUFFER, 0, buffer);
    compute(floats, "f[0] = 60;");
    glBindVertexArray(0);
    glDeleteBuffers(1, &buffer);
    glBindVertexArray(holder);
    points(2); EXPECT({"v": [60, 2]});
}

int main(void) {
    open_context(COMPATIBILITY);
    use_two_floats();
    client();
    uploads();
    mappings();
    persistent();
    written_by_the_gpu();
    return finish();
}
