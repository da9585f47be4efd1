/* Fetches that have no value, and draws that GL refuses. */
#include "zoo.h"

int main(int argc, char **argv) {
    open_context(CORE);
    use_two_floats();
    points(1); EXPECT({"refused": "GL_INVALID_OPERATION", "v": []});
    require(glGetError() == GL_INVALID_OPERATION, "the driver drew without a vertex array");

    bound_vertex_array();
    GLuint buffer = FLOATS(1, 2, 3);
    float_array(0, NULL);
    points(5); EXPECT({"v": [1, 2, 3, null, null], "w": [0, 0, 0, 0, 0]});
    /* The last element needs its own bytes, and not a whole stride. */
    glVertexAttribPointer(0, 1, GL_FLOAT, GL_FALSE, 8, NULL);
    points(3); EXPECT({"v": [1, 3, null]});
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, NULL);
    points(2); EXPECT({"v": [1, null]});
    float_array(0, OFFSET(1 << 20));
    points(1); EXPECT({"v": [null]});

    float_array(0, NULL);
    BUFFER(GL_ELEMENT_ARRAY_BUFFER, uint32_t, 2, 4000000000, 0);
    glDrawElements(GL_POINTS, 3, GL_UNSIGNED_INT, NULL);
    EXPECT({"index": [2, 4000000000, 0], "v": [3, null, 1]});
    BUFFER(GL_ELEMENT_ARRAY_BUFFER, uint16_t, 2, 0);
    glDrawElementsBaseVertex(GL_POINTS, 2, GL_UNSIGNED_SHORT, NULL, -1);
    EXPECT({"index": [1, -1], "v": [2, null]});
    glDrawElements(GL_POINTS, 2, GL_UNSIGNED_SHORT, OFFSET(2));
    EXPECT({"index": [0, null], "v": [1, null]});

    float_array(1, NULL);
    glVertexAttribDivisor(1, 1);
    glDrawArraysInstancedBaseInstance(GL_POINTS, 0, 1, 2, 2); EXPECT({"v": [1, 1], "w": [3, null]});
    glDisableVertexAttribArray(1);

    /* A refused call changes nothing. */
    glVertexAttribPointer(0, 5, GL_FLOAT, GL_FALSE, 0, OFFSET(4));
    glVertexAttribPointer(0, 1, GL_2_BYTES, GL_FALSE, 0, OFFSET(4));
    glBindVertexBuffer(0, buffer, -4, 4);
    glBufferSubData(GL_ARRAY_BUFFER, 4, 12, (float[]){7, 8, 9});
    glBindVertexArray(999);
    require(glGetError() == GL_INVALID_VALUE, "the driver took a wrong size");
    points(3); EXPECT({"v": [1, 2, 3]});
    glDrawArrays(GL_QUADS, 0, 4); EXPECT({"refused": "GL_INVALID_ENUM", "v": []});
    require(glGetError() == GL_INVALID_ENUM, "the driver drew quads");

    glBufferData(GL_ARRAY_BUFFER, 4, (float[]){9}, GL_STATIC_DRAW);
    points(2); EXPECT({"v": [9, null]});
    /* Deleting a buffer takes it off the bound vertex array. llvmpipe crashes at this draw. */
    glDeleteBuffers(1, &buffer);
    if (argc > 1) points(1);
    return finish();
}
