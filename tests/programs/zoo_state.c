/* Vertex arrays, bindings, aliases, and the lives of buffers (GL 4.6, 5.1 and 10.3). */
#include "zoo.h"

static int draws;

static void draw(int count, int instances) {
    glDrawArraysInstanced(GL_POINTS, 0, count, instances);
    print_getters(draws, 0);
    print_getters(draws, 1);
    float now[4];
    glGetVertexAttribfv(1, GL_CURRENT_VERTEX_ATTRIB, now);
    printf("{\"draw\": %d, \"getters\": {\"location\": 1, \"current\": [%f, %f, %f, %f]}}\n", draws++, now[0], now[1], now[2], now[3]);
}

static GLuint numbers, hundreds;

static void bindings(void) {
    GLuint first = bound_vertex_array();
    glBindBuffer(GL_ARRAY_BUFFER, numbers);
    float_array(0, OFFSET(4));
    draw(2, 1); EXPECT({"v": [1, 2], "w": [0, 0]});
    glVertexAttribPointer(1, 1, GL_FLOAT, GL_FALSE, 12, OFFSET(8));
    draw(2, 1); EXPECT({"w": [0, 0]});
    glEnableVertexAttribArray(1);
    /* The buffer is the one that was bound at the pointer call. */
    glBindBuffer(GL_ARRAY_BUFFER, hundreds);
    draw(3, 1); EXPECT({"v": [1, 2, 3], "w": [2, 5, 8]});

    /* The initial format is four floats, and two attributes may share a binding. */
    bound_vertex_array();
    glEnableVertexAttribArray(0);
    glEnableVertexAttribArray(1);
    glBindVertexBuffer(0, numbers, 0, 16);
    glBindVertexBuffer(1, hundreds, 4, 0);
    draw(2, 1); EXPECT({"v": [0, 4], "w": [101, 101]});
    glVertexAttribBinding(0, 5);
    glVertexAttribBinding(1, 5);
    glVertexAttribFormat(1, 1, GL_FLOAT, GL_FALSE, 12);
    glBindVertexBuffer(5, numbers, 4, 8);
    draw(2, 1); EXPECT({"v": [1, 3], "w": [4, 6]});
    glVertexBindingDivisor(5, 2);
    draw(1, 3); EXPECT({"v": [1, 1, 3], "w": [4, 4, 6], "instance": [0, 1, 2]});
    /* glVertexAttribDivisor and the pointer calls go back to the attribute's own binding. */
    glVertexAttribDivisor(1, 0);
    draw(2, 1); EXPECT({"v": [1, 1], "w": [104, 104]});
    float_array(0, OFFSET(8));
    draw(2, 1); EXPECT({"v": [102, 103]});
    glBindVertexBuffers(0, 2, (GLuint[]){hundreds, numbers}, (GLintptr[]){0, 8}, (GLsizei[]){8, 4});
    draw(2, 1); EXPECT({"v": [100, 102], "w": [5, 6]});

    glBindVertexArray(first);
    draw(2, 1); EXPECT({"v": [1, 2], "w": [2, 5]});
    glDisableVertexAttribArray(1);
    draw(1, 1); EXPECT({"v": [1], "w": [0]});
}

static void direct_state_access(void) {
    GLuint array, buffer;
    glCreateVertexArrays(1, &array);
    glCreateBuffers(1, &buffer);
    glNamedBufferData(buffer, 2, (uint8_t[]){2, 0}, GL_STATIC_DRAW);
    glVertexArrayElementBuffer(array, buffer);
    glVertexArrayVertexBuffers(array, 2, 2, (GLuint[]){numbers, hundreds}, (GLintptr[]){4, 0}, (GLsizei[]){4, 4});
    for (GLuint at = 0; at < 2; at++) {
        glVertexArrayAttribFormat(array, at, 1, GL_FLOAT, GL_FALSE, 4 * at);
        glVertexArrayAttribBinding(array, at, 2 + at);
        glEnableVertexArrayAttrib(array, at);
    }
    glVertexArrayBindingDivisor(array, 3, 1);
    draw(1, 1); EXPECT({"v": [1], "w": [0]});
    glBindVertexArray(array);
    glDrawElementsInstanced(GL_POINTS, 2, GL_UNSIGNED_BYTE, NULL, 2), draws++;
    EXPECT({"v": [3, 1, 3, 1], "w": [101, 101, 102, 102]});
    glDisableVertexArrayAttrib(array, 1);
    draw(1, 1); EXPECT({"w": [0]});

    glGenVertexArrays(1, &array);
    EXT(glVertexArrayVertexAttribOffsetEXT)(array, hundreds, 0, 1, GL_FLOAT, GL_FALSE, 8, 4);
    EXT(glVertexArrayVertexAttribFormatEXT)(array, 1, 1, GL_FLOAT, GL_FALSE, 8);
    EXT(glVertexArrayBindVertexBufferEXT)(array, 4, numbers, 4, 4);
    EXT(glVertexArrayVertexAttribBindingEXT)(array, 1, 4);
    EXT(glVertexArrayVertexBindingDivisorEXT)(array, 4, 1);
    EXT(glEnableVertexArrayAttribEXT)(array, 0);
    EXT(glEnableVertexArrayAttribEXT)(array, 1);
    glBindVertexArray(array);
    draw(2, 2); EXPECT({"v": [101, 103, 101, 103], "w": [3, 3, 4, 4]});
}

static void aliases(void) {
    GLuint buffer;
    bound_vertex_array();
    EXT(glGenBuffersARB)(1, &buffer);
    EXT(glBindBufferARB)(GL_ARRAY_BUFFER, buffer);
    EXT(glBufferDataARB)(GL_ARRAY_BUFFER, 6, (int16_t[]){7, 8, 9}, GL_STATIC_DRAW);
    EXT(glBufferSubDataARB)(GL_ARRAY_BUFFER, 2, 2, (int16_t[]){-8});
    for (GLuint at = 0; at < 2; at++) {
        EXT(glVertexAttribPointerARB)(at, 1, GL_SHORT, GL_FALSE, 0, OFFSET(2 * at));
        EXT(glEnableVertexAttribArrayARB)(at);
    }
    EXT(glVertexAttribDivisorARB)(1, 1);
    EXT(glDrawArraysInstancedARB)(GL_POINTS, 0, 1, 2), draws++; EXPECT({"v": [7, 7], "w": [-8, 9]});
    EXT(glDrawArraysEXT)(GL_POINTS, 1, 2), draws++;             EXPECT({"v": [-8, 9], "w": [-8, -8]});
}

static void lives(GLuint program) {
    GLuint holder = bound_vertex_array(), doomed = FLOATS(41, 42);
    float_array(0, NULL);
    bound_vertex_array();
    glDeleteBuffers(1, &doomed);
    /* The name is used again, and enough others die for their remains to be swept up. */
    glBindBuffer(GL_ARRAY_BUFFER, doomed);
    glBufferData(GL_ARRAY_BUFFER, 8, (float[]){-1, -2}, GL_STATIC_DRAW);
    for (int round = 0; round < 80; round++) glDeleteBuffers(1, (GLuint[]){FLOATS(0)});
    glBindVertexArray(holder);
    draw(2, 1); EXPECT({"v": [41, 42]});

    /* Buffers and programs are shared; vertex arrays and current values are not. */
    EGLContext shared = create_context(COMPATIBILITY, context), apart = create_context(COMPATIBILITY, EGL_NO_CONTEXT);
    glVertexAttrib1f(1, 9);
    eglMakeCurrent(display, surface, surface, shared);
    glUseProgram(program);
    bound_vertex_array();
    glBindBuffer(GL_ARRAY_BUFFER, numbers);
    glBufferSubData(GL_ARRAY_BUFFER, 0, 4, (float[]){77});
    float_array(0, NULL);
    draw(2, 1); EXPECT({"v": [77, 1], "w": [0, 0]});
    glFinish();

    eglMakeCurrent(display, surface, surface, apart);
    use_two_floats();
    glBindBuffer(GL_ARRAY_BUFFER, numbers);
    glBufferData(GL_ARRAY_BUFFER, 4, (float[]){-5}, GL_STATIC_DRAW);
    float_array(0, NULL);
    draw(1, 1); EXPECT({"v": [-5]});

    eglMakeCurrent(display, surface, surface, context);
    eglDestroyContext(display, shared);
    draw(2, 1); EXPECT({"v": [41, 42], "w": [9, 9]});
    glBindBuffer(GL_ARRAY_BUFFER, numbers);
    float_array(0, NULL);
    draw(2, 1); EXPECT({"v": [77, 1]});

    /* Deleting the bound vertex array binds the default one. */
    glDeleteVertexArrays(1, &holder);
    float_array(0, OFFSET(12));
    draw(1, 1); EXPECT({"v": [3]});
}

int main(void) {
    open_context(COMPATIBILITY);
    GLuint program = use_two_floats();
    numbers = FLOATS(0, 1, 2, 3, 4, 5, 6, 7, 8, 9);
    hundreds = FLOATS(100, 101, 102, 103, 104, 105);
    bindings();
    direct_state_access();
    aliases();
    lives(program);
    return finish();
}
