/* Every glVertexAttrib command, read where the array is disabled (GL 4.6, 10.2). */
#include "zoo.h"

#define SET(command, ...) (glVertexAttrib##command(1, __VA_ARGS__), points(1))
#define SETV(command, type, ...) SET(command, (type[]){__VA_ARGS__})

/* The eight commands of one type: one to four components, as arguments and behind a pointer. */
#define FAMILY(prefix, suffix, type)                                                   \
    SET(prefix##1##suffix, 2);                   EXPECT({"c": [[2, 0, 0, 1]]});        \
    SET(prefix##2##suffix, 3, 4);                EXPECT({"c": [[3, 4, 0, 1]]});        \
    SET(prefix##3##suffix, 5, 6, 7);             EXPECT({"c": [[5, 6, 7, 1]]});        \
    SET(prefix##4##suffix, 8, 9, 10, 11);        EXPECT({"c": [[8, 9, 10, 11]]});      \
    SETV(prefix##1##suffix##v, type, 12);        EXPECT({"c": [[12, 0, 0, 1]]});       \
    SETV(prefix##2##suffix##v, type, 13, 14);    EXPECT({"c": [[13, 14, 0, 1]]});      \
    SETV(prefix##3##suffix##v, type, 1, 2, 3);   EXPECT({"c": [[1, 2, 3, 1]]});        \
    SETV(prefix##4##suffix##v, type, 4, 5, 6, 7); EXPECT({"c": [[4, 5, 6, 7]]})

static void use_constant(const char *type, const char *read) {
    char input[64];
    snprintf(input, sizeof input, "layout(location = 1) in %s c;", type);
    use_inputs(input, read);
}

static void floats(void) {
    use_constant("vec4", "c");
    points(2); EXPECT({"c": [[0, 0, 0, 1], [0, 0, 0, 1]]});
    FAMILY(, s, GLshort);
    FAMILY(, f, GLfloat);
    FAMILY(, d, GLdouble);
    SET(2s, -32768, -1);                           EXPECT({"c": [[-32768, -1, 0, 1]]});
    SET(1d, 1.0 / 3);                              EXPECT({"c": [["1/3", 0, 0, 1]]});
    SETV(4bv, GLbyte, -128, -1, 0, 127);           EXPECT({"c": [[-128, -1, 0, 127]]});
    SETV(4ubv, GLubyte, 0, 1, 128, 255);           EXPECT({"c": [[0, 1, 128, 255]]});
    SETV(4usv, GLushort, 0, 1, 32768, 65535);      EXPECT({"c": [[0, 1, 32768, 65535]]});
    SETV(4iv, GLint, -70000, 1, 2, 70000);         EXPECT({"c": [[-70000, 1, 2, 70000]]});
    SETV(4uiv, GLuint, 0, 1, 2, 3000000000);       EXPECT({"c": [[0, 1, 2, "3000000000/1"]]});
    SET(4Nub, 0, 51, 128, 255);                    EXPECT({"c": [[0, 0.2, "128/255", 1]]});
    SETV(4Nubv, GLubyte, 255, 0, 1, 102);          EXPECT({"c": [[1, 0, "1/255", 0.4]]});
    SETV(4Nbv, GLbyte, -128, 0, 64, 127);          EXPECT({"c": [[-1, 0, "64/127", 1]]});
    SETV(4Nsv, GLshort, -32768, 0, 100, 32767);    EXPECT({"c": [[-1, 0, "100/32767", 1]]});
    SETV(4Nusv, GLushort, 0, 1, 13107, 65535);     EXPECT({"c": [[0, "1/65535", 0.2, 1]]});
    SETV(4Niv, GLint, INT32_MIN, 0, 1 << 30, INT32_MAX); EXPECT({"c": [[-1, 0, 0.5, 1]]});
    SETV(4Nuiv, GLuint, 0, 1u << 30, 1u << 31, ~0u);     EXPECT({"c": [[0, 0.25, 0.5, 1]]});
}

static void packed(void) {
    const GLenum is_signed = GL_INT_2_10_10_10_REV, is_unsigned = GL_UNSIGNED_INT_2_10_10_10_REV;
    const GLuint word = 1023 | 512 << 10 | 511 << 20 | 2u << 30;
    SET(P1ui, is_signed, GL_FALSE, word);    EXPECT({"c": [[-1, 0, 0, 1]]});
    SET(P2ui, is_signed, GL_TRUE, word);     EXPECT({"c": [["-1/511", -1, 0, 1]]});
    SET(P3ui, is_unsigned, GL_FALSE, word);  EXPECT({"c": [[1023, 512, 511, 1]]});
    SET(P4ui, is_signed, GL_FALSE, word);    EXPECT({"c": [[-1, -512, 511, -2]]});
    SET(P1uiv, is_unsigned, GL_FALSE, &word); EXPECT({"c": [[1023, 0, 0, 1]]});
    SET(P2uiv, is_signed, GL_FALSE, &word);  EXPECT({"c": [[-1, -512, 0, 1]]});
    SET(P3uiv, is_signed, GL_TRUE, &word);   EXPECT({"c": [["-1/511", -1, 1, 1]]});
    SET(P4uiv, is_unsigned, GL_TRUE, &word); EXPECT({"c": [[1, "512/1023", "511/1023", "2/3"]]});
    SET(P3ui, GL_UNSIGNED_INT_10F_11F_11F_REV, GL_FALSE, 15 << 6 | 16 << 17 | 14u << 27);
    EXPECT({"c": [[1, 2, 0.5, 1]]});
}

static void aliases(void) {
    EXT(glVertexAttrib3fARB)(1, 1, 2, 3), points(1);           EXPECT({"c": [[1, 2, 3, 1]]});
    EXT(glVertexAttrib4NubARB)(1, 255, 0, 51, 0), points(1);   EXPECT({"c": [[1, 0, 0.2, 0]]});
}

static void integers(void) {
    use_constant("ivec4", "c");
    FAMILY(I, i, GLint);
    SETV(I4bv, GLbyte, -128, -1, 0, 127);      EXPECT({"c": [[-128, -1, 0, 127]]});
    SETV(I4sv, GLshort, -32768, -1, 0, 32767); EXPECT({"c": [[-32768, -1, 0, 32767]]});
    EXT(glVertexAttribI2iEXT)(1, INT32_MIN, 16777217), points(1); EXPECT({"c": [[-2147483648, 16777217, 0, 1]]});
    use_constant("uvec4", "c");
    FAMILY(I, ui, GLuint);
    SETV(I4ubv, GLubyte, 0, 1, 128, 255);      EXPECT({"c": [[0, 1, 128, 255]]});
    SETV(I4usv, GLushort, 0, 1, 32768, 65535); EXPECT({"c": [[0, 1, 32768, 65535]]});
}

/* GL leaves the components undefined that these do not give. */
static void doubles(void) {
    use_constant("double", "c");
    SET(L1d, 0.30000000000000004);            EXPECT({"c": [0.30000000000000004]});
    SETV(L1dv, GLdouble, 1e300);              EXPECT({"c": [1e300]});
    use_constant("dvec2", "c, c");
    SET(L2d, 16777217, -2);                   EXPECT({"c": [[16777217, -2]]});
    SETV(L2dv, GLdouble, 3, 1e-300);          EXPECT({"c": [[3, 1e-300]]});
    use_constant("dvec3", "c, 1");
    SET(L3d, 1, 2, 16777219);                 EXPECT({"c": [[1, 2, 16777219]]});
    SETV(L3dv, GLdouble, 4, 5, 6);            EXPECT({"c": [[4, 5, 6]]});
    use_constant("dvec4", "c");
    SET(L4d, 1, 2, 3, 1e100);                 EXPECT({"c": [[1, 2, 3, 1e100]]});
    SETV(L4dv, GLdouble, 5, 6, 7, 8);         EXPECT({"c": [[5, 6, 7, 8]]});
}

static void matrices(void) {
    use_constant("mat3x2", "c[0] + c[1], c[2]");
    for (int column = 0; column < 3; column++) glVertexAttrib2f(1 + column, column, 10 + column);
    points(1); EXPECT({"c": [[0, 10, 1, 11, 2, 12]]});
    FLOATS(5, 6, 7, 8);
    glVertexAttribPointer(2, 2, GL_FLOAT, GL_FALSE, 0, NULL);
    glEnableVertexAttribArray(2);
    points(2); EXPECT({"c": [[0, 10, 5, 6, 2, 12], [0, 10, 7, 8, 2, 12]]});
    /* Current values belong to the context, and not to the vertex array. */
    bound_vertex_array();
    glVertexAttrib2f(2, -1, -2);
    points(1); EXPECT({"c": [[0, 10, -1, -2, 2, 12]]});
}

int main(void) {
    open_context(CORE);
    bound_vertex_array();
    floats();
    packed();
    aliases();
    integers();
    doubles();
    matrices();
    return finish();
}
