//! Reads gl.xml, glx.xml and egl.xml.

use std::collections::{BTreeMap, BTreeSet};

use roxmltree::{Document, Node};

use crate::{additions, classes};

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
#[derive(Default)]
pub(crate) struct Feature {
    pub name: String,
    pub commands: BTreeSet<String>,
    pub enums: BTreeSet<String>,
}

impl Registry {
    pub(crate) fn load() -> Self {
        let [gl, glx, egl] = [khronos_api::GL_XML, khronos_api::GLX_XML, khronos_api::EGL_XML].map(|xml| {
            Document::parse(str::from_utf8(xml).expect("the registry is UTF-8")).expect("the registry is XML")
        });
        let window_commands = commands(&glx).chain(commands(&egl));
        let hooked = window_commands.filter(|command| classes::is_hooked(&command.name));
        let commands = commands(&gl).chain(hooked).collect();
        let mut registry = Self { commands, enums: enums(&gl), groups: groups(&gl), features: features(&gl) };
        additions::add_to(&mut registry);
        registry.commands.sort_by(|a, b| a.name.cmp(&b.name));
        resolve_aliases(&mut registry.commands);
        registry
    }
}

impl Command {
    /// `head` has the type of the result, and the name of the command.
    pub(crate) fn new(mut head: Param, params: Vec<Param>, alias_of: Option<String>) -> Self {
        let name = std::mem::replace(&mut head.name, "result".into());
        let result = (head.base != "void" || head.stars > 0).then_some(head);
        Self { canonical: alias_of.unwrap_or_else(|| name.clone()), name, params, result }
    }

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
    pub(crate) fn new(c_type: &str, name: &str) -> Self {
        let base = c_type.split('[').next().unwrap_or_default().replace("const", "").replace('*', "");
        Self {
            name: name.to_owned(),
            base: base.trim().to_owned(),
            stars: c_type.matches(['*', '[']).count(),
            is_const: c_type.starts_with("const"),
            len: None,
            group: None,
        }
    }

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
        let head = param(tagged(node, "proto").next().expect("a command has a prototype"));
        let alias_of = tagged(node, "alias").next().map(name_of);
        Command::new(head, tagged(node, "param").map(param).collect(), alias_of)
    })
}

fn param(node: Node) -> Param {
    let name = tagged(node, "name").next().and_then(|name| name.text()).unwrap_or_default();
    let c_type: String =
        node.children().filter(|part| !part.has_tag_name("name")).filter_map(|part| part.text()).collect();
    let [len, group] = ["len", "group"].map(|key| node.attribute(key).map(str::to_owned));
    Param { len, group, ..Param::new(&c_type, name) }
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

pub(crate) fn enum_value(text: &str) -> Option<u32> {
    match text.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    }
}

fn enums(document: &Document) -> BTreeMap<String, u32> {
    nested(document.root_element(), "enums", "enum")
        .filter_map(|node| Some((name_of(node), enum_value(node.attribute("value")?)?)))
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
