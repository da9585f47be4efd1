//! The scene's meshes.

use std::f32::consts::TAU;

use glam::Vec3;
use half::f16;

/// 24 bytes, where plain floats would take 48.
#[repr(C)]
pub(crate) struct Vertex {
    pub(crate) position: [f32; 3],
    /// GL_INT_2_10_10_10_REV.
    pub(crate) normal: u32,
    pub(crate) uv: [f16; 2],
    pub(crate) color: [u8; 4],
}

#[derive(Default)]
pub(crate) struct Shape {
    pub(crate) vertices: Vec<Vertex>,
    pub(crate) indices: Vec<u16>,
}

impl Shape {
    /// Adds a grid of quads. `point` gives the position, the normal and the colour at (u, v).
    fn grid(&mut self, (columns, rows): (u16, u16), point: impl Fn(f32, f32) -> [Vec3; 3]) {
        let first = self.vertices.len() as u16;
        for (column, row) in (0..=columns).flat_map(|column| (0..=rows).map(move |row| (column, row))) {
            let uv = [f32::from(column) / f32::from(columns), f32::from(row) / f32::from(rows)];
            let [position, normal, color] = point(uv[0], uv[1]);
            let [x, y, z] = normal.to_array().map(|part| (part * 511.0).round() as i32 as u32 & 0x3ff);
            let color = color.extend(1.0).to_array().map(|channel| (channel * 255.0) as u8);
            self.vertices.push(Vertex {
                position: position.into(),
                normal: x | y << 10 | z << 20,
                uv: uv.map(f16::from_f32),
                color,
            });
            if column < columns && row < rows {
                self.indices.extend(
                    [0, rows + 1, 1, 1, rows + 1, rows + 2]
                        .map(|corner| first + column * (rows + 1) + row + corner),
                );
            }
        }
    }
}

/// A tube around a closed curve.
fn tube(size: (u16, u16), radius: f32, curve: impl Fn(f32) -> Vec3, color: impl Fn(f32) -> Vec3) -> Shape {
    let mut shape = Shape::default();
    shape.grid(size, |u, v| {
        let along = (curve(u * TAU + 0.01) - curve(u * TAU - 0.01)).normalize();
        let side = along.cross(Vec3::Z).normalize();
        let normal = side * (v * TAU).cos() + side.cross(along) * (v * TAU).sin();
        [curve(u * TAU) + normal * radius, normal, color(u * TAU)]
    });
    shape
}

pub(crate) fn knot() -> Shape {
    let trefoil = |t: f32| {
        Vec3::new(t.sin() + 2.0 * (2.0 * t).sin(), t.cos() - 2.0 * (2.0 * t).cos(), -(3.0 * t).sin())
    };
    tube((96, 10), 0.42, trefoil, |t| Vec3::from([0.0, 2.1, 4.2].map(|phase| 0.6 + 0.4 * (t + phase).cos())))
}

pub(crate) fn ring() -> Shape {
    tube((24, 8), 0.3, |t| Vec3::new(t.cos(), t.sin(), 0.0), |_| Vec3::new(1.0, 0.78, 0.25))
}

pub(crate) fn cube() -> Shape {
    let mut shape = Shape::default();
    for normal in Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis]) {
        let across = Vec3::new(normal.z, normal.x, normal.y);
        shape.grid((1, 1), |u, v| {
            [
                normal + across * (2.0 * u - 1.0) + normal.cross(across) * (2.0 * v - 1.0),
                normal,
                Vec3::new(0.35, 0.45, 0.6),
            ]
        });
    }
    shape
}
