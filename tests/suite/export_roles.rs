//! Which attributes an export takes, and that it names the others.

use crate::support::{Sandbox, program};

fn nameless() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.capture(program("advice"), "nameless").success();
    sandbox
}

/// The mesh, and what the command said.
fn export(sandbox: &Sandbox, flags: &str) -> (tobj::Mesh, String) {
    let said = sandbox.vertrace(&format!("export t.vtrace --draw 0 -o m.obj {flags}")).success().stderr;
    let (mut models, _) = tobj::load_obj(sandbox.path("m.obj"), &Default::default()).unwrap();
    (models.remove(0).mesh, said)
}

#[test]
fn roles_are_told_by_values_where_names_say_nothing() {
    let (mesh, said) = export(&nameless(), "");
    assert_eq!(mesh.positions, [0., 0., 0., 2., 0., 0., 0., 2., 0.]);
    assert_eq!(mesh.normals, [0., 0., 1.].repeat(3));
    assert_eq!(mesh.vertex_color, [1., 0., 0., 0., 1., 0., 0., 0., 1.]);
    assert_eq!(mesh.texcoords, [0.25, 0.5, 0.5, 0.5, 0.75, 0.5]);
    assert!(said.contains("normals from `n` (by its values)"), "{said}");
    assert!(said.contains("left out `t`, `attr_Color` (never set);"), "{said}");
}

#[test]
fn the_user_has_the_last_word() {
    let sandbox = nameless();
    let (mesh, said) = export(&sandbox, "--role normal=t --role color=none --role position=1");
    assert_eq!(mesh.positions, [1., 0., 0., 0., 1., 0., 0., 0., 1.]);
    assert_eq!(mesh.normals, [1., 0., 0., 1., 0., 0., -1., 0., 0.]);
    assert!(mesh.vertex_color.is_empty() && said.contains("left out `n`, `p`, "), "{said}");
    let misspelt = sandbox.vertrace("export t.vtrace --draw 0 -o m.obj --role normal=nor");
    misspelt.fails_with("it has t, k, n, p, s, attr_Color");
}
