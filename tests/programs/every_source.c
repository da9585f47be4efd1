/* One frame for each place that vertices can come from. With `odd`, also draws that are wrong or rare.
   The pixels of the last frame go to the file `pixels`. */
#include "common.h"

static const struct { float position[2]; uint8_t colour[4]; } corners[] = {
    {{-1, -1}, {255, 0, 0, 255}}, {{0.5f, -1}, {0, 255, 0, 255}}, {{-1, 0.25f}, {0, 0, 255, 255}}, {{1, 1}, {51, 102, 0, 255}}};
static const uint16_t indices[] = {3, 2, 1, 0, 1, 2};

static GLuint program;

static void point_at(const char *base) {
    glVertexAttribPointer(2, 2, GL_FLOAT, GL_FALSE, 12, base);
    glVertexAttribPointer(5, 4, GL_UNSIGNED_BYTE, GL_TRUE, 12, base + 8);
    glEnableVertexAttribArray(2);
    glEnableVertexAttribArray(5);
}

static void next_frame(void) { eglSwapBuffers(display, surface); }

static void sound_draws(void) {
    point_at((const char *)corners);
    glDrawArrays(GL_TRIANGLES, 1, 3);
    glDrawElements(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, indices);
    glMultiDrawElements(GL_TRIANGLES, (GLsizei[]){3, 3}, GL_UNSIGNED_SHORT, (const void *[]){indices + 3, indices}, 2);
    next_frame();

    GLuint array = bound_vertex_array(), buffer = bound_buffer(GL_ARRAY_BUFFER, 4096, NULL);
    glObjectLabel(GL_VERTEX_ARRAY, array, -1, "hero");
    glObjectLabel(GL_BUFFER, buffer, -1, "corners");
    memcpy(glMapBufferRange(GL_ARRAY_BUFFER, 96, sizeof corners, GL_MAP_WRITE_BIT), corners, sizeof corners);
    glUnmapBuffer(GL_ARRAY_BUFFER);
    point_at(OFFSET(96));
    glPushDebugGroup(GL_DEBUG_SOURCE_APPLICATION, 0, -1, "opaque");
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glPopDebugGroup();
    next_frame();

    GLbitfield flags = GL_MAP_WRITE_BIT | GL_MAP_PERSISTENT_BIT | GL_MAP_COHERENT_BIT;
    glGenBuffers(1, &buffer);
    glBindBuffer(GL_ARRAY_BUFFER, buffer);
    glBufferStorage(GL_ARRAY_BUFFER, 8192, NULL, flags);
    memcpy((char *)glMapBufferRange(GL_ARRAY_BUFFER, 0, 8192, flags) + 4800, corners, sizeof corners);
    bound_vertex_array();
    bound_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof indices, indices);
    glVertexAttribFormat(2, 2, GL_FLOAT, GL_FALSE, 0);
    glVertexAttribFormat(5, 4, GL_UNSIGNED_BYTE, GL_TRUE, 8);
    glVertexAttribBinding(2, 0);
    glVertexAttribBinding(5, 1);
    glBindVertexBuffer(0, buffer, 4800, 12);
    glBindVertexBuffer(1, buffer, 4800, 12);
    glVertexBindingDivisor(1, 1);
    glEnableVertexAttribArray(2);
    glEnableVertexAttribArray(5);
    glDrawElementsInstancedBaseVertexBaseInstance(GL_TRIANGLES, 3, GL_UNSIGNED_SHORT, OFFSET(6), 2, 1, 2);
    bound_buffer(GL_DRAW_INDIRECT_BUFFER, 24, (GLuint[]){0, 3, 1, 0, 0, 1});
    glDrawElementsIndirect(GL_TRIANGLES, GL_UNSIGNED_SHORT, OFFSET(4));
    glDisableVertexAttribArray(5);
    glVertexAttrib4f(5, 0.25f, 0.5f, 0.75f, 1);
    glDrawRangeElements(GL_TRIANGLES, 0, 2, 3, GL_UNSIGNED_SHORT, OFFSET(6));
    next_frame();

    glUseProgram(0);
    glBindVertexArray(0);
    glBindBuffer(GL_ARRAY_BUFFER, 0);
    glDisableVertexAttribArray(2);
    glDisableVertexAttribArray(5);
    glNewList(7, GL_COMPILE);
    glBegin(GL_TRIANGLES);
    glNormal3f(0, 1, 0);
    for (int at = 0; at < 3; at++) glColor4ubv(corners[at].colour), glVertex2f(corners[at].position[0] / 2, corners[at].position[1] / 2);
    glEnd();
    glVertexPointer(2, GL_FLOAT, 12, corners);
    glEnableClientState(GL_VERTEX_ARRAY);
    glClientActiveTexture(GL_TEXTURE1);
    glTexCoordPointer(1, GL_FLOAT, 12, corners);
    glEnableClientState(GL_TEXTURE_COORD_ARRAY);
    glDrawArrays(GL_LINES, 2, 2);
    glEndList();
    glCallList(7);
    glRectf(0.5f, 0.5f, 0.75f, 1);
}

static void odd_draws(void) {
    glUseProgram(program);
    glBindAttribLocation(program, 3, "colour");
    glEnableVertexAttribArray(glGetAttribLocation(program, "color"));
    GLuint array = bound_vertex_array(), buffer = bound_buffer(GL_ARRAY_BUFFER, 30, corners);
    point_at(0);
    glVertexAttribPointer(2, 5, GL_FLOAT, GL_FALSE, 0, 0);
    for (int times = 0; times < 3; times++) glDrawArrays(GL_TRIANGLES, 0, 3);
    glDrawArrays(GL_TRIANGLES, 0, -1);

    glBufferData(GL_ARRAY_BUFFER, sizeof corners, NULL, GL_STREAM_DRAW);
    glBufferSubData(GL_ARRAY_BUFFER, 0, 24, corners);
    glBufferSubData(GL_ARRAY_BUFFER, 40, 24, corners);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glMapBuffer(GL_ARRAY_BUFFER, GL_READ_ONLY);
    glDrawArrays(GL_TRIANGLES, 0, 3);
    glUnmapBuffer(GL_ARRAY_BUFFER);

    glBufferSubData(GL_ARRAY_BUFFER, 0, sizeof corners, corners);
    glVertexAttribDivisor(5, 1);
    point_at(0);
    glEnable(GL_PRIMITIVE_RESTART);
    glPrimitiveRestartIndex(1);
    bound_buffer(GL_ELEMENT_ARRAY_BUFFER, sizeof indices, indices);
    glDrawElements(GL_LINE_STRIP, 6, GL_UNSIGNED_SHORT, 0);

    /* The vertex array holds on to a deleted buffer, whose name another then takes. */
    glBindVertexArray(0);
    glDeleteBuffers(1, &buffer);
    glBindVertexArray(array);
    glBindBuffer(GL_ARRAY_BUFFER, buffer);
    glBufferData(GL_ARRAY_BUFFER, 12, (uint8_t[12]){1, 2, 3, 4}, GL_STATIC_DRAW);
    glVertexAttribPointer(5, 4, GL_UNSIGNED_BYTE, GL_FALSE, 0, 0);
    glDrawArrays(GL_POINTS, 0, 2);
    glDrawArrays(GL_POINTS, 2, 2);
    glBindVertexBuffer(5, buffer, 1, 0);
    glDrawArrays(GL_POINTS, 0, 1);
    glDeleteBuffers(1, &buffer);
    glDrawArrays(GL_POINTS, 0, 0);
}

int main(int count, char **arguments) {
    open_context(COMPATIBILITY);
    program = glCreateProgram();
    attach(program, GL_VERTEX_SHADER, "#version 130\nin vec2 position; in vec4 colour; uniform float scale; out vec4 shade;"
        "void main() { gl_Position = vec4(position * scale, 0, 1); shade = colour; }");
    attach(program, GL_FRAGMENT_SHADER, "#version 130\nin vec4 shade; void main() { gl_FragColor = shade; }");
    glBindAttribLocation(program, 2, "position");
    glBindAttribLocation(program, 5, "colour");
    link_and_use(program);
    glUniform1f(glGetUniformLocation(program, "scale"), 0.875f);
    glClear(GL_COLOR_BUFFER_BIT);
    sound_draws();

    static uint8_t pixels[SIDE][SIDE * 3];
    glReadPixels(0, 0, SIDE, SIDE, GL_RGB, GL_UNSIGNED_BYTE, pixels);
    FILE *file = fopen("pixels", "wb");
    for (int row = SIDE - 1; row >= 0; row--) fwrite(pixels[row], 1, sizeof pixels[row], file);
    fclose(file);
    next_frame();
    if (count > 1) odd_draws();
    glFinish();
    return 0;
}
