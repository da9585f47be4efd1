//! The trace's contexts and surfaces, as they exist on this driver.
//!
//! All of the trace's threads are replayed on one, in the recorded order. A context is made current when
//! its next call comes.

use rustc_hash::{FxHashMap, FxHashSet};
use vertrace_formats::record::{
    Api, Config, ContextId, ContextRequest, Driver, Note, Profile, Surface, SurfaceId,
};

use super::array_check::ArrayCheck;
use super::missing_features::Missing;
use super::names::Names;
use super::programs::Programs;
use crate::gl::platform::{self, Handle, Platform};
use crate::{Error, Result};

pub(crate) struct Context {
    id: ContextId,
    pub(crate) handle: Handle,
    pub(crate) request: ContextRequest,
    /// Known once it has been current.
    pub(crate) driver: Driver,
    pub(crate) names: Names,
    pub(crate) array_check: ArrayCheck,
    pub(crate) missing: Missing,
    /// The feedback buffer and the selection buffer, which the driver holds on to.
    pub(crate) kept: [Vec<u64>; 2],
    /// The buffer that the trace has on GL_EXTERNAL_VIRTUAL_MEMORY_BUFFER_AMD.
    pub(crate) pinned: u32,
    group: usize,
    is_destroyed: bool,
}

#[derive(Default)]
pub(crate) struct Group {
    pub(crate) names: Names,
    pub(crate) programs: Programs,
    /// The buffers that were given the program's own memory, which it writes with no mapping.
    pub(crate) lent: FxHashSet<u32>,
}

pub(crate) struct Drawable {
    pub(crate) recorded: Surface,
    pub(crate) handle: Handle,
    pub(crate) config: Config,
    is_destroyed: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Binding {
    context: ContextId,
    pub(crate) draw: Option<SurfaceId>,
    read: Option<SurfaceId>,
}

#[derive(Default)]
pub(crate) struct Contexts {
    contexts: Vec<Context>,
    groups: Vec<Group>,
    pub(crate) surfaces: FxHashMap<SurfaceId, Drawable>,
    threads: FxHashMap<u32, Binding>,
    thread: u32,
    /// What is current on the driver, and where its context is in `contexts`.
    active: Option<(Binding, usize)>,
    /// Whether `active` is what the current thread has current.
    is_settled: bool,
}

impl Contexts {
    pub(crate) fn switch_thread(&mut self, thread: u32) {
        (self.thread, self.is_settled) = (thread, false);
    }

    pub(crate) fn binding(&self) -> Option<Binding> {
        self.threads.get(&self.thread).copied()
    }

    /// Somebody else has made a context current.
    pub(crate) fn forget_active(&mut self) {
        (self.active, self.is_settled) = (None, false);
    }

    /// The current thread's context, made current on the driver. None if it has none.
    #[inline]
    pub(crate) fn current(&mut self, platform: &mut Platform) -> Result<Option<(&mut Context, &mut Group)>> {
        if !self.is_settled && !self.settle(platform)? {
            return Ok(None);
        }
        Ok(self.active.map(|(_, at)| {
            let context = &mut self.contexts[at];
            let group = &mut self.groups[context.group];
            (context, group)
        }))
    }

    #[cold]
    fn settle(&mut self, platform: &mut Platform) -> Result<bool> {
        let Some(binding) = self.binding() else { return Ok(false) };
        let Some(at) = self.contexts.iter().position(|context| context.id == binding.context) else {
            return Ok(false);
        };
        if self.active.is_none_or(|(active, _)| active != binding) {
            let [draw, read] = [binding.draw, binding.read].map(|id| Some(self.surfaces.get(&id?)?.handle));
            let context = &mut self.contexts[at];
            if !platform.system.make_current(Some(context.handle), draw, read) {
                return Err(Error::Driver(format!(
                    "the driver cannot make a {} context current on its surface",
                    context.request.api_name()
                )));
            }
            if context.driver.version == (0, 0) {
                context.driver = platform
                    .gl()
                    .describe()
                    .ok_or_else(|| Error::Driver("the driver names no GL version".into()))?;
            }
        }
        (self.active, self.is_settled) = (Some((binding, at)), true);
        Ok(true)
    }

    /// Follows a note about contexts or surfaces. Says so if this driver has only something less.
    pub(crate) fn follow(&mut self, platform: &mut Platform, note: &Note) -> Result<Option<String>> {
        match *note {
            Note::ContextCreated { context, share, request } => {
                return self.create(platform, context, share, request);
            }
            Note::Surface(surface) => return self.place(platform, surface),
            Note::ContextDestroyed(id) => {
                self.contexts.iter_mut().filter(|it| it.id == id).for_each(|it| it.is_destroyed = true)
            }
            Note::SurfaceDestroyed(id) => {
                if let Some(surface) = self.surfaces.get_mut(&id) {
                    surface.is_destroyed = true;
                }
            }
            Note::MakeCurrent { context: Some(context), draw, read } => {
                self.threads.insert(self.thread, Binding { context, draw, read });
            }
            Note::MakeCurrent { context: None, .. } => _ = self.threads.remove(&self.thread),
            _ => return Ok(None),
        }
        self.is_settled = false;
        self.sweep(platform);
        Ok(None)
    }

    fn release(&mut self, platform: &mut Platform) {
        platform.system.make_current(None, None, None);
        self.forget_active();
    }

    /// Destroys what the program destroyed and no thread has current.
    fn sweep(&mut self, platform: &mut Platform) {
        let is_bound =
            |id: SurfaceId| self.threads.values().any(|it| it.draw == Some(id) || it.read == Some(id));
        let surfaces: Vec<_> = self.surfaces.extract_if(|&id, it| it.is_destroyed && !is_bound(id)).collect();
        let is_dead = |context: &mut Context| {
            context.is_destroyed && self.threads.values().all(|it| it.context != context.id)
        };
        let contexts: Vec<_> = self.contexts.extract_if(.., is_dead).collect();
        if !surfaces.is_empty() || !contexts.is_empty() {
            self.release(platform);
        }
        surfaces.into_iter().for_each(|(_, surface)| platform.system.destroy_surface(surface.handle));
        for context in contexts {
            platform.system.destroy_context(context.handle);
            if self.contexts.iter().all(|other| other.group != context.group) {
                self.groups[context.group] = Group::default();
            }
        }
    }

    fn create(
        &mut self,
        platform: &mut Platform,
        id: ContextId,
        share: Option<ContextId>,
        request: ContextRequest,
    ) -> Result<Option<String>> {
        let shared =
            self.contexts.iter().find(|context| Some(context.id) == share).map(|it| (it.handle, it.group));
        // Programs often ask for more than they use, so a lower version is worth a try.
        let versions: &[(u8, u8)] = match (request.api, request.profile) {
            (Api::Gles, _) => &[(3, 1), (3, 0), (2, 0)],
            (_, Profile::Core) => &[(4, 5), (4, 3), (4, 1), (3, 3), (3, 2)],
            _ => &[(1, 0)],
        };
        let lower = versions
            .iter()
            .filter(|&&version| version < request.version)
            .map(|&version| ContextRequest { version, forward_compatible: false, robust: false, ..request });
        let mut attempts = [request, ContextRequest { robust: false, ..request }].into_iter().chain(lower);
        let created = attempts.find_map(|attempt| {
            Some((attempt, platform.system.create_context(&attempt, shared.map(|it| it.0))?))
        });
        let lacks = format!("the trace asks for {}, which this driver lacks", request.api_name());
        let (got, handle) = created
            .ok_or_else(|| Error::Driver(format!("{lacks}; try another --device, or --backend soft")))?;
        let group = shared.map(|it| it.1).unwrap_or_else(|| {
            self.groups.push(Group::default());
            self.groups.len() - 1
        });
        let (driver, names, array_check, missing, kept) = Default::default();
        self.contexts.push(Context {
            id,
            handle,
            request: got,
            driver,
            names,
            array_check,
            missing,
            kept,
            pinned: 0,
            group,
            is_destroyed: false,
        });
        Ok((got.version != request.version).then(|| format!("{lacks}; it is replayed with a lower version")))
    }

    fn place(&mut self, platform: &mut Platform, recorded: Surface) -> Result<Option<String>> {
        let size = platform::size_of(&recorded);
        if let Some(mut old) = self.surfaces.remove(&recorded.id) {
            self.release(platform);
            if platform.system.resize(old.handle, size) {
                old.recorded = recorded;
                self.surfaces.insert(recorded.id, old);
                return Ok(None);
            }
            platform.system.destroy_surface(old.handle);
        }
        let created = platform.system.create_surface(size, &recorded.config);
        let (handle, config) = created
            .ok_or_else(|| Error::Driver(format!("the driver gives no surface of {}×{}", size.0, size.1)))?;
        self.surfaces.insert(recorded.id, Drawable { recorded, handle, config, is_destroyed: false });
        self.is_settled = false;
        let seen = |it: &Config| format!("RGB {:?}, {} samples", &it.color[..3], it.samples);
        Ok((seen(&config) != seen(&recorded.config)).then(|| {
            format!("a surface had {}; the nearest here has {}", seen(&recorded.config), seen(&config))
        }))
    }
}
