/* Every type, through each of the three ways to describe an array (GL 4.6, 10.3, tables 10.3 and 10.4). */
#include "zoo.h"

typedef enum { FLOAT, NORMALIZED, INTEGER, DOUBLE } Path;

static const char *way;
static GLuint array;

static void draw(GLuint buffer, int size, GLenum type, Path path) {
    if (!strcmp(way, "pointer")) {
        if (path == DOUBLE) glVertexAttribLPointer(0, size, type, 0, NULL);
        else if (path == INTEGER) glVertexAttribIPointer(0, size, type, 0, NULL);
        else glVertexAttribPointer(0, size, type, path == NORMALIZED, 0, NULL);
    } else if (!strcmp(way, "format")) {
        if (path == DOUBLE) glVertexAttribLFormat(0, size, type, 0);
        else if (path == INTEGER) glVertexAttribIFormat(0, size, type, 0);
        else glVertexAttribFormat(0, size, type, path == NORMALIZED, 0);
        glBindVertexBuffer(0, buffer, 0, 32);
    } else {
        glBindVertexArray(0);
        if (path == DOUBLE) glVertexArrayAttribLFormat(array, 0, size, type, 0);
        else if (path == INTEGER) glVertexArrayAttribIFormat(array, 0, size, type, 0);
        else glVertexArrayAttribFormat(array, 0, size, type, path == NORMALIZED, 0);
        glVertexArrayVertexBuffer(array, 0, buffer, 0, 32);
        glBindVertexArray(array);
    }
    points(1);
}

#define DATA(type, ...) BUFFER(GL_ARRAY_BUFFER, type, __VA_ARGS__)
#define PACKED(x, y, z, w) DATA(uint32_t, ((x) & 1023) | ((y) & 1023) << 10 | ((z) & 1023) << 20 | ((w) & 3u) << 30)
#define BYTES DATA(int8_t, -128, -127, 64, 127), 4, GL_BYTE
#define UBYTES DATA(uint8_t, 0, 1, 128, 255), 4, GL_UNSIGNED_BYTE
#define SHORTS DATA(int16_t, -32768, -1, 0, 32767), 4, GL_SHORT
#define USHORTS DATA(uint16_t, 0, 1, 32768, 65535), 4, GL_UNSIGNED_SHORT
#define INTS DATA(int32_t, INT32_MIN, -1, 16777217, INT32_MAX), 4, GL_INT
#define UINTS DATA(uint32_t, 0, 1, 3000000000, UINT32_MAX), 4, GL_UNSIGNED_INT

static void to_floats(void) {
    use_input("vec4");
    draw(BYTES, FLOAT);        EXPECT({"v": [[-128, -127, 64, 127]]});
    draw(BYTES, NORMALIZED);   EXPECT({"v": [[-1, -1, "64/127", 1]]});
    draw(UBYTES, FLOAT);       EXPECT({"v": [[0, 1, 128, 255]]});
    draw(UBYTES, NORMALIZED);  EXPECT({"v": [[0, "1/255", "128/255", 1]]});
    draw(SHORTS, FLOAT);       EXPECT({"v": [[-32768, -1, 0, 32767]]});
    draw(SHORTS, NORMALIZED);  EXPECT({"v": [[-1, "-1/32767", 0, 1]]});
    draw(USHORTS, FLOAT);      EXPECT({"v": [[0, 1, 32768, 65535]]});
    draw(USHORTS, NORMALIZED); EXPECT({"v": [[0, "1/65535", "32768/65535", 1]]});
    draw(INTS, FLOAT);         EXPECT({"v": [["-2147483648/1", -1, 16777216, "2147483647/1"]]});
    draw(INTS, NORMALIZED);    EXPECT({"v": [[-1, "-1/2147483647", "16777217/2147483647", 1]]});
    draw(UINTS, FLOAT);        EXPECT({"v": [[0, 1, "3000000000/1", "4294967295/1"]]});
    draw(UINTS, NORMALIZED);   EXPECT({"v": [[0, "1/4294967295", "3000000000/4294967295", 1]]});

    /* `normalized` means nothing for these. */
    for (Path path = FLOAT; path <= NORMALIZED; path++) {
        draw(DATA(uint16_t, 0x3c00, 0xc100, 0x0001, 0x7bff), 4, GL_HALF_FLOAT, path);
        EXPECT({"v": [[1, -2.5, "1/16777216", 65504]]});
        draw(DATA(float, 0.1f, -1e30f, 1e-30f, 7), 4, GL_FLOAT, path);
        EXPECT({"v": [[0.1, -1e30, 1e-30, 7]]});
        draw(DATA(double, 1.0 / 3, -2, 16777217, 0.5), 4, GL_DOUBLE, path);
        EXPECT({"v": [["1/3", -2, 16777216, 0.5]]});
        draw(DATA(int32_t, 65536, -98304, 1, INT32_MIN), 4, GL_FIXED, path);
        EXPECT({"v": [[1, -1.5, "1/65536", -32768]]});
    }
    draw(DATA(uint16_t, 0x7c00, 0xfc00, 0x7e00), 3, GL_HALF_FLOAT, FLOAT);
    EXPECT({"v": [["inf", "-inf", "NaN", 1]]});

    draw(FLOATS(5, 6, 7, 8), 1, GL_FLOAT, FLOAT); EXPECT({"v": [[5, 0, 0, 1]]});
    draw(FLOATS(5, 6, 7, 8), 2, GL_FLOAT, FLOAT); EXPECT({"v": [[5, 6, 0, 1]]});
    draw(DATA(uint8_t, 255, 51, 0), 3, GL_UNSIGNED_BYTE, NORMALIZED); EXPECT({"v": [[1, 0.2, 0, 1]]});
}

static void packed(void) {
    const GLenum is_signed = GL_INT_2_10_10_10_REV, is_unsigned = GL_UNSIGNED_INT_2_10_10_10_REV;
    draw(PACKED(-512, -1, 511, -2), 4, is_signed, FLOAT);            EXPECT({"v": [[-512, -1, 511, -2]]});
    draw(PACKED(-512, -1, 511, -2), 4, is_signed, NORMALIZED);       EXPECT({"v": [[-1, "-1/511", 1, -1]]});
    draw(PACKED(100, 0, -511, 1), GL_BGRA, is_signed, NORMALIZED);   EXPECT({"v": [[-1, 0, "100/511", 1]]});
    draw(PACKED(1, 512, 1023, 2), 4, is_unsigned, FLOAT);            EXPECT({"v": [[1, 512, 1023, 2]]});
    draw(PACKED(1, 512, 1023, 2), 4, is_unsigned, NORMALIZED);       EXPECT({"v": [["1/1023", "512/1023", 1, "2/3"]]});
    draw(PACKED(0, 341, 1023, 3), GL_BGRA, is_unsigned, NORMALIZED); EXPECT({"v": [[1, "1/3", 0, 1]]});
    draw(DATA(uint8_t, 0, 51, 255, 102), GL_BGRA, GL_UNSIGNED_BYTE, NORMALIZED);
    EXPECT({"v": [[1, 0.2, 0, 0.4]]});
    /* Five bits of exponent above six, six and five of mantissa. */
    draw(DATA(uint32_t, (15 << 6 | 32) | (30 << 6 | 63) << 11 | (14u << 5 | 8) << 22), 3, GL_UNSIGNED_INT_10F_11F_11F_REV, FLOAT);
    EXPECT({"v": [[1.5, 65024, 0.625, 1]]});
}

static void unconverted(void) {
    use_input("ivec4");
    draw(BYTES, INTEGER);  EXPECT({"v": [[-128, -127, 64, 127]]});
    draw(SHORTS, INTEGER); EXPECT({"v": [[-32768, -1, 0, 32767]]});
    draw(INTS, INTEGER);   EXPECT({"v": [[-2147483648, -1, 16777217, 2147483647]]});
    draw(DATA(int8_t, -3, 4), 2, GL_BYTE, INTEGER); EXPECT({"v": [[-3, 4, 0, 1]]});
    use_input("uvec4");
    draw(UBYTES, INTEGER);  EXPECT({"v": [[0, 1, 128, 255]]});
    draw(USHORTS, INTEGER); EXPECT({"v": [[0, 1, 32768, 65535]]});
    draw(UINTS, INTEGER);   EXPECT({"v": [[0, 1, 3000000000, 4294967295]]});
    use_input("dvec4");
    draw(DATA(double, 0.1, 1e300, -16777217, 1.0000000000000002), 4, GL_DOUBLE, DOUBLE);
    EXPECT({"v": [[0.1, 1e300, -16777217, 1.0000000000000002]]});
    use_input("double");
    draw(DATA(double, 0.30000000000000004), 1, GL_DOUBLE, DOUBLE); EXPECT({"v": [0.30000000000000004]});
    /* The shader takes as many components as it declares. */
    use_input("float");
    draw(FLOATS(5, 6, 7, 8), 4, GL_FLOAT, FLOAT); EXPECT({"v": [5]});
}

int main(int argc, char **argv) {
    require(argc == 2, "name the way: pointer, format or direct");
    way = argv[1];
    open_context(CORE);
    array = bound_vertex_array();
    glEnableVertexAttribArray(0);
    to_floats();
    packed();
    unconverted();
    return finish();
}
