/* Which location feeds which input (GL 4.6, 11.1.1). Location N holds 10 N, 10 N + 1 and so on. */
#include "zoo.h"

static void number_locations(void) {
    bound_vertex_array();
    for (int at = 0; at < 16; at++) {
        FLOATS(10 * at, 10 * at + 1, 10 * at + 2, 10 * at + 3);
        glVertexAttribPointer(at, 4, GL_FLOAT, GL_FALSE, 0, NULL);
        glEnableVertexAttribArray(at);
    }
}

static void bound_names(void) {
    GLuint program = unlinked("450", "in float a; in float b; layout(location = 7) in float c;", "a, b, c, 1");
    glBindAttribLocation(program, 1, "a");
    glBindAttribLocation(program, 3, "a");
    EXT(glBindAttribLocationARB)(program, 4, "b");
    glBindAttribLocation(program, 5, "c");
    glBindAttribLocation(program, 6, "absent");
    link_and_use(program);
    points(1); EXPECT({"names": ["a", "b", "c"], "a": [30], "b": [40], "c": [70]});
    glBindAttribLocation(program, 9, "a");
    points(1); EXPECT({"a": [30]});
    glLinkProgram(program);
    points(1); EXPECT({"a": [90], "b": [40]});

    /* A link that fails leaves the last executable in use, and so does deleting the program. */
    glBindAttribLocation(program, 2, "a");
    attach(program, GL_VERTEX_SHADER, "#version 450\nvoid main() {}");
    glLinkProgram(program);
    points(1); EXPECT({"a": [90], "b": [40]});
    program = use_inputs("layout(location = 8) in float d;", "d");
    glDeleteProgram(program);
    points(1); EXPECT({"names": ["d"], "d": [80]});

    /* Two names may share a location if no path reads both. */
    program = unlinked("450", "in float a; in vec2 b; uniform bool first;", "first ? a : b.y");
    glBindAttribLocation(program, 2, "a");
    glBindAttribLocation(program, 2, "b");
    link_and_use(program);
    points(1); EXPECT({"a": [20], "b": [[20, 21]]});
    use_inputs("layout(location = 1) in float a; layout(location = 2) in float unread;", "a + gl_VertexID");
    points(1); EXPECT({"names": ["a"]});
}

static void wide_inputs(void) {
    use_inputs("layout(location = 1) in mat2x3 m; layout(location = 3) in float after;", "m[0] + m[1], after");
    points(1); EXPECT({"m": [[10, 11, 12, 20, 21, 22]], "after": [30]});
    use_inputs("layout(location = 4) in vec2 list[3];", "list[0] + list[1], list[2]");
    points(1); EXPECT({"list": [[40, 41, 50, 51, 60, 61]]});
    use_inputs("layout(location = 2) in mat2 pair[2];", "pair[0][0] + pair[0][1], pair[1][0] + pair[1][1]");
    points(1); EXPECT({"pair": [[20, 21, 30, 31, 40, 41, 50, 51]]});
    use_inputs("layout(location = 5) in float grid[2][2];", "grid[0][0], grid[0][1], grid[1][0], grid[1][1]");
    points(1); EXPECT({"grid[0]": [[50, 60]], "grid[1]": [[70, 80]]});
    use_inputs("layout(location = 3) in float x; layout(location = 3, component = 2) in vec2 zw;", "x, x, zw");
    points(1); EXPECT({"x": [30], "zw": [[32, 33]]});
    GLuint program = unlinked("450", "in mat4 m;", "m * vec4(1)");
    glBindAttribLocation(program, 12, "m");
    link_and_use(program);
    points(1); EXPECT({"m": [[120, 121, 122, 123, 130, 131, 132, 133, 140, 141, 142, 143, 150, 151, 152, 153]]});
}

static GLuint separate(const char *input) {
    char text[256];
    snprintf(text, sizeof text, "#version 450\n%s out gl_PerVertex { vec4 gl_Position; };\n"
                                "void main() { gl_Position = vec4(p); }", input);
    return glCreateShaderProgramv(GL_VERTEX_SHADER, 1, (const char *[]){text});
}

static void pipelines(void) {
    GLuint pipelines[2], plain = use_inputs("layout(location = 1) in float plain;", "plain");
    glGenProgramPipelines(2, pipelines);
    glUseProgramStages(pipelines[0], GL_VERTEX_SHADER_BIT, separate("layout(location = 5) in float p;"));
    glUseProgramStages(pipelines[1], GL_ALL_SHADER_BITS, separate("layout(location = 6) in float p;"));
    glBindProgramPipeline(pipelines[0]);
    points(1); EXPECT({"names": ["plain"], "plain": [10]});
    glUseProgram(0);
    points(1); EXPECT({"names": ["p"], "p": [50]});
    glBindProgramPipeline(pipelines[1]);
    points(1); EXPECT({"p": [60]});
    GLuint doomed = separate("layout(location = 11) in float p;");
    glUseProgramStages(pipelines[1], GL_VERTEX_SHADER_BIT, doomed);
    glDeleteProgram(doomed);
    points(1); EXPECT({"p": [110]});
    glUseProgram(plain);
    points(1); EXPECT({"names": ["plain"]});
}

/* A wide double counts twice against the limit, but takes one location. */
static void doubles(void) {
    bound_vertex_array();
    BUFFER(GL_ARRAY_BUFFER, double, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16);
    for (int at = 0; at < 4; at++) {
        glVertexAttribLPointer(at, 4, GL_DOUBLE, 0, OFFSET(32 * at));
        glEnableVertexAttribArray(at);
    }
    use_inputs("layout(location = 0) in dvec4 a; layout(location = 1) in dmat2x3 m; layout(location = 3) in dvec2 b;",
               "a + dvec4(m[0] + m[1], b.x + b.y)");
    points(1); EXPECT({"a": [[1, 2, 3, 4]], "m": [[5, 6, 7, 9, 10, 11]], "b": [[13, 14]]});
}

int main(void) {
    open_context(CORE);
    number_locations();
    bound_names();
    wide_inputs();
    pipelines();
    doubles();
    return finish();
}
