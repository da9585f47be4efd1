#version 450
layout(constant_id = 7) const float gain = 1.0;
layout(location = 0) in vec2 p;
layout(location = 3) uniform float k;
layout(location = 0) out vec2 a;
layout(location = 1) out Block { int id; mat2 m; } b;
void main() {
    a = p * k * gain;
    b.id = gl_VertexID;
    b.m = mat2(p, -p);
    gl_Position = vec4(p, 0, k);
}
