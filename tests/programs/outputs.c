/* Vertex shaders that are written and built in many ways; the argument picks one. Each draws the points
 * (1, 2), (3, 4) and (5, 6) as `p`, with the uniform `k` set to 10. */
#include "common.h"

#define LOOK_UP(name, type) ((PFNGL##type##PROC)eglGetProcAddress("gl" #name))
#define POSITION "gl_Position = vec4(p, 0.0, k);"

static const float POINTS[] = {1, 2, 3, 4, 5, 6};

static void start(Kind kind) {
    open_context(kind);
    if (kind == CORE || kind == GLES3) bound_vertex_array();
    bound_buffer(GL_ARRAY_BUFFER, sizeof POINTS, POINTS);
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, NULL);
    glEnableVertexAttribArray(0);
}

static void finish_program(GLuint program) {
    glBindAttribLocation(program, 0, "p");
    link_and_use(program);
    glUniform1f(glGetUniformLocation(program, "k"), 10);
}

static GLuint use(Kind kind, const char *vertex, const char *fragment) {
    start(kind);
    GLuint program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER, vertex);
    if (fragment) attach(program, GL_FRAGMENT_SHADER, fragment);
    finish_program(program);
    return program;
}

static void draw(void) { glDrawArrays(GL_TRIANGLES, 0, 3); }

static const char *PLAIN = "#version 330\nin vec2 p; uniform float k; out vec2 a; void main() { a = p * k;" POSITION "}";
static const char *ES_FRAGMENT = "#version 300 es\nprecision mediump float; in vec2 a; out vec4 c; void main() { c = a.xyxy; }";

static void plain(void) {
    use(CORE, PLAIN, NULL);
    draw();
}

static void old(void) {
    use(COMPATIBILITY,
        "attribute vec2 p; uniform float k; varying vec2 a; void main() { a = p * k; gl_FrontColor = vec4(p / 8.0, 0, 1);"
        "gl_TexCoord[2] = p.xyxy; gl_FogFragCoord = p.y; gl_PointSize = p.x;" POSITION "}",
        "void main() { gl_FragColor = gl_Color + gl_TexCoord[2]; }");
    draw();
}

static void blocks(void) {
    use(CORE,
        "#version 330\nin vec2 p; uniform float k; struct S { float x; ivec2 y; }; flat out S s;\n"
        "out Named { vec2 n; float list[2]; } named; out Bare { flat uint id; };\n"
        "void main() { s = S(p.x, ivec2(p)); named.n = p; named.list = float[](p.y, k); id = uint(gl_VertexID);"
        "gl_ClipDistance[0] = -p.x;" POSITION "}",
        NULL);
    draw();
}

static void macros(void) {
    use(CORE,
        "#version 330\n#define VARYING out\n#define OUT(type, name) out type name;\n#define renamed a\n"
        "in vec2 p; uniform float k; VARYING vec2 renamed; /* out float gone; */ OUT(float, b)\n"
        "#ifdef NEVER\nout float gone;\n#endif\n"
        "void main() { renamed = p * k; b = p.x;\n#ifdef NEVER\ngone = 1.0;\n#endif\n" POSITION "}",
        NULL);
    draw();
}

static void objects(void) {
    start(CORE);
    GLuint program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER, "#version 330\nout vec2 a; void set(vec2 value) { a = value; }");
    attach(program, GL_VERTEX_SHADER, "#version 330\nin vec2 p; uniform float k; void set(vec2); void main() { set(p * k);" POSITION "}");
    finish_program(program);
    draw();
}

/* The shader object is given another source after the link, and then deleted. */
static void reused(void) {
    GLuint program = use(CORE, PLAIN, NULL), shader;
    const char *other = "#version 330\nout float other; void main() { other = 1.0; gl_Position = vec4(0); }";
    glGetAttachedShaders(program, 1, NULL, &shader);
    glShaderSource(shader, 1, &other, NULL);
    glCompileShader(shader);
    glDetachShader(program, shader);
    glDeleteShader(shader);
    draw();
}

static void included(void) {
    start(CORE);
    const char *source = "#version 330\n#extension GL_ARB_shading_language_include : require\n#include \"shared.h\"\n"
                         "void main() { a = p * k;" POSITION "}";
    LOOK_UP(NamedStringARB, NAMEDSTRINGARB)(GL_SHADER_INCLUDE_ARB, -1, "/lib/shared.h", -1, "in vec2 p; uniform float k; out vec2 a;\n");
    GLuint program = glCreateProgram(), shader = glCreateShader(GL_VERTEX_SHADER);
    glShaderSource(shader, 1, &source, NULL);
    LOOK_UP(CompileShaderIncludeARB, COMPILESHADERINCLUDEARB)(shader, 1, (const char *[]){"/lib"}, NULL);
    LOOK_UP(DeleteNamedStringARB, DELETENAMEDSTRINGARB)(-1, "/lib/shared.h");
    glAttachShader(program, shader);
    finish_program(program);
    draw();
}

static void pipeline(void) {
    start(CORE);
    const char *source = "#version 410\nlayout(location = 0) in vec2 p; uniform float k; out gl_PerVertex { vec4 gl_Position; float gl_PointSize; };"
                         "out vec2 a; void main() { a = p * k;" POSITION "}";
    GLuint program = glCreateShaderProgramv(GL_VERTEX_SHADER, 1, &source), pipeline;
    glProgramUniform1f(program, glGetUniformLocation(program, "k"), 10);
    glGenProgramPipelines(1, &pipeline);
    glUseProgramStages(pipeline, GL_VERTEX_SHADER_BIT, program);
    glBindProgramPipeline(pipeline);
    draw();
}

static void binary(void) {
    static char bytes[1 << 20];
    GLuint first = use(CORE, PLAIN, NULL), second = glCreateProgram();
    GLsizei length = 0;
    GLenum format;
    glGetProgramBinary(first, sizeof bytes, &length, &format, bytes);
    glProgramBinary(second, format, bytes, length);
    glUseProgram(second);
    glDeleteProgram(first);
    glUniform1f(glGetUniformLocation(second, "k"), 10);
    draw();
}

static void own_feedback(void) {
    use(CORE,
        "#version 440\nin vec2 p; uniform float k; layout(xfb_buffer = 1, xfb_stride = 64) out;\n"
        "layout(location = 2, xfb_offset = 16) out vec2 a; void main() { a = p * k;" POSITION "}",
        NULL);
    draw();
}

static void subroutine(void) {
    GLuint program = use(CORE,
                         "#version 400\nin vec2 p; uniform float k; out vec2 a; subroutine vec2 F(); subroutine uniform F f;\n"
                         "subroutine(F) vec2 first() { return p; } subroutine(F) vec2 scaled() { return p * k; }\n"
                         "subroutine(F) vec2 last() { return -p; } void main() { a = f();" POSITION "}",
                         NULL);
    glUniformSubroutinesuiv(GL_VERTEX_SHADER, 1, (GLuint[]){glGetSubroutineIndex(program, GL_VERTEX_SHADER, "scaled")});
    draw();
}

/* More components than one pass of any driver is sure to capture, and doubles. */
static void wide(void) {
    use(CORE,
        "#version 400\nin vec2 p; uniform float k; out vec4 a[12], b[12]; flat out dvec2 d;\n"
        "void main() { for (int i = 0; i < 12; i++) { a[i] = vec4(p.x + i); b[i] = vec4(p.y - i); } d = dvec2(p) + 0.1LF;" POSITION "}",
        NULL);
    draw();
}

static void dropped(void) {
    use(CORE, "#version 330\nin vec2 p, unfed; uniform float k, unset; out vec2 a, b, c; void main() { a = p * k; b = unfed; c = p * unset;" POSITION "}",
        "#version 330\nout vec4 color; void main() { color = vec4(1); }");
    draw();
}

static void spirv(void) {
    static char module[1 << 16];
    FILE *file = fopen("vert.spv", "rb");
    require(file != NULL, "there is no vert.spv");
    size_t length = fread(module, 1, sizeof module, file);
    start(CORE);
    GLuint program = glCreateProgram(), shader = glCreateShader(GL_VERTEX_SHADER), gain;
    memcpy(&gain, &(float){2}, sizeof gain);
    glShaderBinary(1, &shader, GL_SHADER_BINARY_FORMAT_SPIR_V, module, length);
    LOOK_UP(SpecializeShaderARB, SPECIALIZESHADERARB)(shader, "main", 1, (GLuint[]){7}, &gain);
    glAttachShader(program, shader);
    link_and_use(program);
    glUniform1f(3, 10);
    draw();
}

/* The version follows a comment, and is split between strings. */
static void es_strings(void) {
    start(GLES3);
    const char *strings[] = {"/* #version 100 */ # ver", "sion 300 es\r\nin vec2 p; uniform float k; ou", "t vec2 a; void main() { a = p * k;" POSITION "}"};
    GLuint program = glCreateProgram(), shader = glCreateShader(GL_VERTEX_SHADER);
    glShaderSource(shader, 3, strings, NULL);
    glCompileShader(shader);
    glAttachShader(program, shader);
    attach(program, GL_FRAGMENT_SHADER, ES_FRAGMENT);
    finish_program(program);
    draw();
}

static void es_marked(void) {
    use(GLES3, "\xef\xbb\xbf#version 300 es\nin vec2 p; uniform float k; out vec2 a; void main() { a = p * k;" POSITION "}", ES_FRAGMENT);
    draw();
}

static void es_100(void) {
    use(GLES2, "attribute vec2 p; uniform float k; varying vec2 a; void main() { a = p * k;" POSITION "}",
        "precision mediump float; varying vec2 a; void main() { gl_FragColor = a.xyxy; }");
    draw();
}

/* Two instances of the indices 2, 0, a restart and 2: from a buffer, and from client memory. */
static void es_indexed(void) {
    static const GLushort INDICES[] = {2, 0, 0xffff, 2};
    use(GLES3, "#version 300 es\nin vec2 p; uniform float k; out vec2 a; void main() { a = vec2(gl_VertexID, gl_InstanceID);" POSITION "}", ES_FRAGMENT);
    glEnable(GL_PRIMITIVE_RESTART_FIXED_INDEX);
    bound_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof INDICES, INDICES);
    glDrawElementsInstanced(GL_LINE_STRIP, 4, GL_UNSIGNED_SHORT, NULL, 2);
    glBindVertexArray(0);
    glBindBuffer(GL_ARRAY_BUFFER, 0);
    glVertexAttribPointer(0, 2, GL_FLOAT, GL_FALSE, 0, POINTS);
    glEnableVertexAttribArray(0);
    glDrawElementsInstanced(GL_LINE_STRIP, 4, GL_UNSIGNED_SHORT, INDICES, 2);
}

static void no_draw(void) { start(CORE); }

int main(int count, char **arguments) {
#define CASE(name) {#name, name}
    struct { const char *name; void (*run)(void); } cases[] = {
        CASE(plain), CASE(old), CASE(blocks), CASE(macros), CASE(objects), CASE(reused), CASE(included),
        CASE(pipeline), CASE(binary), CASE(own_feedback), CASE(subroutine), CASE(wide), CASE(dropped), CASE(spirv),
        CASE(es_strings), CASE(es_marked), CASE(es_100), CASE(es_indexed), CASE(no_draw),
    };
    for (size_t i = 0; count == 2 && i < sizeof cases / sizeof *cases; i++) {
        if (strcmp(arguments[1], cases[i].name)) continue;
        cases[i].run();
        require(glGetError() == GL_NO_ERROR, "GL refused a call");
        return 0;
    }
    require(0, "name a case");
}
