//! Reads gl.xml, glx.xml and egl.xml.

use std::collections::{BTreeMap, BTreeSet};

use roxmltree::{Document, Node};

use crate::classes;

/// The commands that Mesa offers and the registry of `khronos_api` lacks.
const ADDITIONS: &[u8] = include_bytes!("additions.xml");

pub(crate) struct Registry {
    /// Sorted by name.
    pub commands: Vec<Command>,
    pub enums: BTreeMap<String, u32>,
    pub groups: BTreeMap<String, Vec<String>>,
    pub features: Vec<Feature>,
}

pub(crate) struct Command {
    pub name: String,
    /// The command that this one is another name for, or its own name.
    pub canonical: String,
    pub params: Vec<Param>,
    pub result: Option<Param>,
}

pub(crate) struct Param {
    pub name: String,
    /// The C type without `const` and `*`.
    pub base: String,
    pub stars: usize,
    pub is_const: bool,
    pub len: Option<String>,
    pub group: Option<String>,
}

/// A core version or an extension.
pub(crate) struct Feature {
    pub name: String,
    pub commands: BTreeSet<String>,
    pub enums: BTreeSet<String>,
}

impl Registry {
    pub(crate) fn load() -> Self {
        let files = [khronos_api::GL_XML, khronos_api::GLX_XML, khronos_api::EGL_XML, ADDITIONS];
        let [gl, glx, egl, additions] = files.map(|xml| {
            Document::parse(str::from_utf8(xml).expect("the registry is UTF-8")).expect("the registry is XML")
        });
        let window_commands = commands(&glx).chain(commands(&egl));
        let mut commands: Vec<Command> = commands(&gl)
            .chain(commands(&additions))
            .chain(window_commands.filter(|command| classes::is_hooked(&command.name)))
            .collect();
        commands.sort_by(|a, b| a.name.cmp(&b.name));
        resolve_aliases(&mut commands);
        let features = features(&gl).into_iter().chain(features(&additions)).collect();
        Self { commands, enums: enums(&gl), groups: groups(&gl), features }
    }
}

impl Command {
    /// The position of the first parameter with one of these names.
    pub(crate) fn find(&self, names: &[&str]) -> Option<u8> {
        self.params.iter().position(|param| names.contains(&param.name.as_str())).map(|at| at as u8)
    }

    pub(crate) fn mentions(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.name.contains(word))
    }

    fn shape(&self) -> Vec<(&str, usize)> {
        self.params.iter().map(|param| (param.scalar(), param.stars)).collect()
    }
}

impl Param {
    /// The name of the `Scalar` variant for the value, or for what it points at.
    pub(crate) fn scalar(&self) -> &'static str {
        match self.base.as_str() {
            "GLbyte" => "I8",
            "GLubyte" => "U8",
            "GLshort" => "I16",
            "GLushort" => "U16",
            "GLint" | "GLsizei" | "int" | "Bool" | "EGLint" => "I32",
            "GLuint" | "GLhandleARB" | "EGLBoolean" | "EGLenum" => "U32",
            "GLint64" | "GLint64EXT" | "int64_t" => "I64",
            "GLuint64" | "GLuint64EXT" | "EGLTime" | "EGLTimeKHR" => "U64",
            "GLintptr" | "GLintptrARB" | "GLsizeiptr" | "GLsizeiptrARB" | "EGLAttrib" => "Size",
            "GLfloat" | "GLclampf" => "F32",
            "GLdouble" | "GLclampd" => "F64",
            "GLhalfNV" => "Half",
            "GLfixed" | "GLclampx" => "Fixed",
            "GLboolean" => "Bool",
            "GLenum" => "Enum",
            "GLbitfield" => "Bits",
            "GLchar" | "GLcharARB" | "char" => "Char",
            "void" => "Void",
            _ => "Handle",
        }
    }
}

fn tagged<'a>(node: Node<'a, 'a>, tag: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(move |child| child.has_tag_name(tag))
}

fn nested<'a>(node: Node<'a, 'a>, outer: &'a str, inner: &'a str) -> impl Iterator<Item = Node<'a, 'a>> {
    tagged(node, outer).flat_map(move |child| tagged(child, inner))
}

fn name_of(node: Node) -> String {
    node.attribute("name").unwrap_or_default().to_owned()
}

fn commands<'a>(document: &'a Document<'a>) -> impl Iterator<Item = Command> {
    nested(document.root_element(), "commands", "command").map(|node| {
        let mut result = param(tagged(node, "proto").next().expect("a command has a prototype"));
        let name = std::mem::replace(&mut result.name, "result".into());
        Command {
            canonical: tagged(node, "alias").next().map_or_else(|| name.clone(), name_of),
            name,
            params: tagged(node, "param").map(param).collect(),
            result: (result.base != "void" || result.stars > 0).then_some(result),
        }
    })
}

fn param(node: Node) -> Param {
    let name = tagged(node, "name").next().and_then(|name| name.text()).unwrap_or_default();
    let declaration: String =
        node.children().filter(|part| !part.has_tag_name("name")).filter_map(|part| part.text()).collect();
    let base = declaration.split('[').next().unwrap_or_default().replace("const", "").replace('*', "");
    Param {
        name: name.to_owned(),
        base: base.trim().to_owned(),
        stars: declaration.matches(['*', '[']).count(),
        is_const: declaration.starts_with("const"),
        len: node.attribute("len").map(str::to_owned),
        group: node.attribute("group").map(str::to_owned),
    }
}

/// Adds the aliases that the registry omits, and follows chains to their end.
fn resolve_aliases(commands: &mut [Command]) {
    let find =
        |commands: &[Command], name: &str| commands.binary_search_by(|c| c.name.as_str().cmp(name)).ok();
    for at in 0..commands.len() {
        let command = &commands[at];
        let plain = classes::plain_name(&command.name);
        let same_shape =
            find(commands, plain).is_some_and(|plain| commands[plain].shape() == command.shape());
        if command.canonical == command.name && same_shape || find(commands, &command.canonical).is_none() {
            commands[at].canonical = plain.to_owned();
        }
    }
    for at in 0..commands.len() {
        let target = find(commands, &commands[at].canonical).expect("an alias names a command");
        commands[at].canonical = commands[target].canonical.clone();
    }
}

fn enums(document: &Document) -> BTreeMap<String, u32> {
    let value = |text: &str| match text.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    };
    nested(document.root_element(), "enums", "enum")
        .filter_map(|node| Some((name_of(node), value(node.attribute("value")?)?)))
        .collect()
}

fn groups(document: &Document) -> BTreeMap<String, Vec<String>> {
    nested(document.root_element(), "groups", "group")
        .map(|node| (name_of(node), tagged(node, "enum").map(name_of).collect()))
        .collect()
}

fn features(document: &Document) -> Vec<Feature> {
    let root = document.root_element();
    let versions = tagged(root, "feature").filter(|node| node.attribute("api") != Some("glsc2"));
    versions
        .chain(nested(root, "extensions", "extension"))
        .map(|node| Feature {
            name: name_of(node),
            commands: nested(node, "require", "command").map(name_of).collect(),
            enums: nested(node, "require", "enum").map(name_of).collect(),
        })
        .collect()
}
