/* What differs in OpenGL ES. Mesa gives GLES 2 only if MESA_GLES_VERSION_OVERRIDE asks for it. */
#include "zoo.h"

#define GL_HALF_FLOAT_OES 0x8D61
#define GL_POINT_SIZE_ARRAY_OES 0x8B9C
#define OES(core) ((__typeof__(&core))eglGetProcAddress(#core "OES"))

static void gles1(void) {
    open_context(GLES1);
    glVertexPointer(2, GL_FIXED, 0, (int32_t[]){65536, -32768, 1, 2 << 16});
    glColorPointer(4, GL_UNSIGNED_BYTE, 0, (uint8_t[]){255, 0, 51, 255, 0, 0, 0, 0});
    glNormalPointer(GL_BYTE, 0, (int8_t[]){127, -128, 0, 0, 0, 0});
    glTexCoordPointer(2, GL_BYTE, 0, (int8_t[]){-3, 4, 0, 0});
    void (*point_size_pointer)(GLenum, GLsizei, const void *) = (void *)eglGetProcAddress("glPointSizePointerOES");
    point_size_pointer(GL_FIXED, 0, (int32_t[]){3 << 16, 0});
    GLenum all[] = {GL_VERTEX_ARRAY, GL_COLOR_ARRAY, GL_NORMAL_ARRAY, GL_TEXTURE_COORD_ARRAY, GL_POINT_SIZE_ARRAY_OES};
    for (int at = 0; at < COUNT(all); at++) glEnableClientState(all[at]);
    points(1);
    EXPECT({"gl_Vertex": [[1, -0.5, 0, 1]], "gl_Color": [[1, 0, 0.2, 1]], "gl_Normal": [[1, -1, "1/255"]],
            "gl_MultiTexCoord0": [[-3, 4, 0, 1]], "gl_PointSize": [3]});
    glDisableClientState(GL_COLOR_ARRAY);
    ((__typeof__(&glColor4xOES))eglGetProcAddress("glColor4x"))(65536, 32768, 0, 16384);
    glDrawElements(GL_POINTS, 1, GL_UNSIGNED_BYTE, (uint8_t[]){1});
    EXPECT({"gl_Vertex": [["1/65536", 2, 0, 1]], "gl_Color": [[1, 0.5, 0, 0.25]]});
}

static void use_vector(void) {
    GLuint program = unlinked("100", "attribute vec4 v;", "v");
    glBindAttribLocation(program, 0, "v");
    link_and_use(program);
    glEnableVertexAttribArray(0);
}

static void gles2(void) {
    open_context(GLES2);
    use_vector();
    /* The formula of GLES 2.0, table 2.7, which has no zero. */
    glVertexAttribPointer(0, 4, GL_BYTE, GL_TRUE, 0, (int8_t[]){-128, -1, 0, 127});
    points(1); EXPECT({"v": [[-1, "-1/255", "1/255", 1]]});

    GLuint array;
    OES(glGenVertexArrays)(1, &array);
    OES(glBindVertexArray)(array);
    FLOATS(1, 2, 3);
    float_array(0, NULL);
    float *mapped = OES(glMapBuffer)(GL_ARRAY_BUFFER, GL_WRITE_ONLY);
    mapped[1] = 20;
    OES(glUnmapBuffer)(GL_ARRAY_BUFFER);
    /* GLES 2 cannot read a buffer back, and its indices decide which client bytes are read. */
    BUFFER(GL_ELEMENT_ARRAY_BUFFER, uint16_t, 2, 1);
    glDrawElements(GL_POINTS, 2, GL_UNSIGNED_SHORT, NULL); EXPECT({"v": [[3, 0, 0, 1], [20, 0, 0, 1]]});
    OES(glBindVertexArray)(0);
    BUFFER(GL_ELEMENT_ARRAY_BUFFER, uint16_t, 2, 1);
    glBindBuffer(GL_ARRAY_BUFFER, 0);
    float_array(0, (float[]){7, 8, 9});
    glDrawElements(GL_POINTS, 2, GL_UNSIGNED_SHORT, NULL); EXPECT({"v": [[9, 0, 0, 1], [8, 0, 0, 1]]});
}

static void gles3(void) {
    open_context(GLES3);
    use_vector();
    glVertexAttribPointer(0, 4, GL_BYTE, GL_TRUE, 0, (int8_t[]){-127, -1, 0, 127});
    points(1); EXPECT({"v": [[-1, "-1/127", 0, 1]]});
    glVertexAttribPointer(0, 2, GL_HALF_FLOAT_OES, GL_FALSE, 0, (uint16_t[]){0x3800, 0xc000});
    points(1); EXPECT({"v": [[0.5, -2, 0, 1]]});
    float_array(0, (float[]){7, 8, 9});
    glEnable(GL_PRIMITIVE_RESTART_FIXED_INDEX);
    OES(glDrawElementsBaseVertex)(GL_POINTS, 3, GL_UNSIGNED_BYTE, (uint8_t[]){1, 255, 0}, 1);
    EXPECT({"v": [[9, 0, 0, 1], "restart", [8, 0, 0, 1]]});
}

int main(int argc, char **argv) {
    require(argc == 2, "name the version: 1, 2 or 3");
    (void (*[])(void)){gles1, gles2, gles3}[atoi(argv[1]) - 1]();
    return finish();
}
