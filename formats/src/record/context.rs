//! What a context was asked to be, and what it turned out to be. Like notes, these are part of the format.

use serde::{Deserialize, Serialize};

use super::Config;
use crate::Text;
use crate::api::Feature;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Api {
    #[default]
    Gl,
    Gles,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Profile {
    #[default]
    Compatibility,
    Core,
}

/// What the program asked the window system for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct ContextRequest {
    pub api: Api,
    pub version: (u8, u8),
    pub profile: Profile,
    pub forward_compatible: bool,
    pub debug: bool,
    pub robust: bool,
    /// None for a context that fits any surface.
    pub config: Option<Config>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Driver {
    pub api: Api,
    pub version: (u8, u8),
    pub profile: Profile,
    pub vendor: Text,
    pub renderer: Text,
    pub version_text: Text,
    /// Separated by spaces.
    pub extensions: Text,
    pub limits: Limits,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Limits {
    pub attributes: u32,
    pub bindings: u32,
    pub relative_offset: u32,
    pub stride: u32,
    pub texture_coordinates: u32,
}

impl Default for Limits {
    /// For a driver that names none: the least that GL 4.6 allows, and any stride.
    fn default() -> Self {
        Self {
            attributes: 16,
            bindings: 16,
            relative_offset: 2047,
            stride: i32::MAX as u32,
            texture_coordinates: 8,
        }
    }
}

impl Driver {
    pub fn has_extension(&self, name: &str) -> bool {
        let all = self.extensions.bytes();
        let is_boundary = |at: Option<usize>| at.and_then(|at| all.get(at)).is_none_or(|&byte| byte == b' ');
        let mut found = memchr::memmem::find_iter(all, name);
        found.any(|start| is_boundary(start.checked_sub(1)) && is_boundary(Some(start + name.len())))
    }

    /// Whether its version is at least the one given for its API.
    pub fn at_least(&self, gl: (u8, u8), gles: (u8, u8)) -> bool {
        self.version >= if self.api == Api::Gl { gl } else { gles }
    }

    /// Whether it is desktop GL of at least this version.
    pub fn is_gl(&self, version: (u8, u8)) -> bool {
        self.api == Api::Gl && self.version >= version
    }

    /// Whether it has a feature: by its version, or by the extension that brought it.
    pub fn has(&self, gl: (u8, u8), gles: Option<(u8, u8)>, extension: &str) -> bool {
        self.at_least(gl, gles.unwrap_or((u8::MAX, 0))) || self.has_extension(extension)
    }

    pub fn offers(&self, feature: &Feature) -> bool {
        match feature.version() {
            Some((true, version)) => {
                self.api == Api::Gles && self.version >= version && (version.0 == 1) == (self.version.0 == 1)
            }
            Some((false, version)) => self.is_gl(version),
            None => self.has_extension(feature.name),
        }
    }

    /// Whether it has glVertexPointer and the rest of the fixed-function pipeline.
    pub fn has_fixed_function(&self) -> bool {
        match self.api {
            Api::Gl => self.profile == Profile::Compatibility,
            Api::Gles => self.version.0 < 2,
        }
    }

    /// Reads the API and the version from a GL_VERSION string.
    pub fn parse_version(text: &[u8]) -> Option<(Api, (u8, u8))> {
        let api = if text.starts_with(b"OpenGL ES") { Api::Gles } else { Api::Gl };
        let digits =
            text.windows(3).find(|it| it[0].is_ascii_digit() && it[1] == b'.' && it[2].is_ascii_digit())?;
        Some((api, (digits[0] - b'0', digits[2] - b'0')))
    }

    /// Such as "GL 4.5 core".
    pub fn api_name(&self) -> String {
        api_name(self.api, self.version, self.profile)
    }
}

impl ContextRequest {
    pub fn api_name(&self) -> String {
        api_name(self.api, self.version, self.profile)
    }
}

fn api_name(api: Api, (major, minor): (u8, u8), profile: Profile) -> String {
    match (api, profile) {
        (Api::Gles, _) => format!("GLES {major}.{minor}"),
        (Api::Gl, Profile::Core) => format!("GL {major}.{minor} core"),
        (Api::Gl, Profile::Compatibility) => format!("GL {major}.{minor} compatibility"),
    }
}
