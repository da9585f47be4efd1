//! Which commands are hooked, which are aliases, and what replay does with each.

use crate::parse::Command;
use crate::pointers;

/// The GLX and EGL commands that change contexts, surfaces or frames. The others go unhooked.
const WINDOW: &str = "glXCreateContext glXCreateNewContext glXCreateContextAttribsARB
    glXCreateContextWithConfigSGIX glXDestroyContext glXMakeCurrent glXMakeContextCurrent
    glXMakeCurrentReadSGI glXSwapBuffers glXSwapBuffersMscOML glXCreateWindow glXDestroyWindow
    glXCreatePbuffer glXDestroyPbuffer glXDestroyPixmap glXDestroyGLXPixmap glXWaitGL
    glXGetProcAddress glXGetProcAddressARB
    eglBindAPI eglCreateContext eglDestroyContext eglMakeCurrent eglReleaseThread eglSwapBuffers
    eglSwapBuffersWithDamageKHR eglSwapBuffersWithDamageEXT eglCreateWindowSurface
    eglCreatePlatformWindowSurface eglCreatePlatformWindowSurfaceEXT
    eglCreatePbufferSurface eglDestroySurface eglWaitGL eglWaitClient eglClientWaitSync
    eglTerminate eglClientWaitSyncKHR eglWaitSync eglWaitSyncKHR eglGetProcAddress";

/// They take pixels or state from outside GL.
const FOREIGN_WINDOW: &str =
    "glXBindTexImageEXT glXUseXFont glXCopyContext glXCopySubBufferMESA eglBindTexImage";

/// Parts of the names of commands that use another API's objects or raw GPU addresses, that make the
/// driver keep a pointer, or that draw in a way which the state machine does not know.
const UNSUPPORTED: &[&str] = &[
    "EGLImage",
    "VDPAU",
    "CLevent",
    "ImportSync",
    "ImportMemory",
    "ImportSemaphore",
    "StorageMem",
    "SemaphoreEXT",
    "SemaphoresNV",
    "SemaphoreParameterivNV",
    "Semaphoreui64NVX",
    "ProgressFence",
    "AsyncCopy",
    "CommitmentMem",
    "KeyedMutex",
    "VkImage",
    "VkSemaphore",
    "VkFence",
    "External",
    "TextureHandle",
    "ImageHandle",
    "SamplerHandle",
    "UniformHandle",
    "AddressRange",
    "Bindless",
    "DrawCommands",
    "CommandList",
    "ArrayRange",
    "PixelDataRange",
    "TextureRange",
    "ElementArray",
    "DrawMesh",
    "ObjectBufferATI",
    "ArrayObjectATI",
    "MapTexture2DINTEL",
    "InstrumentsBuffer",
    "FeedbackBufferx",
    "VideoCapture",
];

/// Hints, callbacks and one GPU's counters: they cannot change a picture, and replaying them could only do harm.
const IGNORED: &[&str] = &[
    "DebugMessageCallback",
    "LockArraysEXT",
    "UnlockArraysEXT",
    "GREMEDY",
    "MaxActiveShaderCores",
    "MaxShaderCompilerThreads",
    "PerfMonitor",
    "PerfQuery",
];

/// Aliases whose names differ by more than a suffix.
const RENAMED: &[(&str, &str)] = &[
    ("glNamedCopyBufferSubDataEXT", "glCopyNamedBufferSubData"),
    ("glVertexArrayBindVertexBufferEXT", "glVertexArrayVertexBuffer"),
    ("glVertexArrayVertexAttribBindingEXT", "glVertexArrayAttribBinding"),
    ("glVertexArrayVertexAttribFormatEXT", "glVertexArrayAttribFormat"),
    ("glVertexArrayVertexAttribIFormatEXT", "glVertexArrayAttribIFormat"),
    ("glVertexArrayVertexAttribLFormatEXT", "glVertexArrayAttribLFormat"),
    ("glVertexArrayVertexBindingDivisorEXT", "glVertexArrayBindingDivisor"),
    ("glEnableClientStateIndexedEXT", "glEnableClientStateiEXT"),
    ("glDisableClientStateIndexedEXT", "glDisableClientStateiEXT"),
];

const SUFFIXES: &[&str] = &["ARB", "EXT", "OES", "KHR", "NV", "APPLE", "ANGLE"];

pub(crate) fn listed(list: &str, name: &str) -> bool {
    list.contains(name) && list.split_whitespace().any(|entry| entry == name)
}

pub(crate) fn is_hooked(name: &str) -> bool {
    listed(WINDOW, name) || listed(FOREIGN_WINDOW, name)
}

/// The name that this command would have in a core version.
pub(crate) fn plain_name(name: &str) -> &str {
    let renamed = RENAMED.iter().find(|(old, _)| *old == name).map(|(_, new)| *new);
    renamed.or_else(|| SUFFIXES.iter().find_map(|suffix| name.strip_suffix(suffix))).unwrap_or(name)
}

/// The name of the `Class` variant.
pub(crate) fn class(command: &Command) -> &'static str {
    let name = command.name.as_str();
    let asks = ["glGet", "glIs", "glAre", "glCheck", "glQueryMatrix", "glTest", "glPoll"]
        .iter()
        .any(|prefix| name.starts_with(prefix));
    if listed(WINDOW, name) {
        "Window"
    } else if listed(FOREIGN_WINDOW, name) || command.mentions(UNSUPPORTED) && !name.starts_with("glIs") {
        "Unsupported"
    } else if command.mentions(IGNORED) {
        "Ignored"
    } else if asks && !pointers::may_write_buffer(command) {
        "Query"
    } else if (0..command.params.len()).any(|at| pointers::is_unsized(command, at)) {
        "Unsupported"
    } else {
        "Replayed"
    }
}

/// Whether the record needs something that exists only after the driver has returned.
pub(crate) fn records_after(command: &Command) -> bool {
    let has_output = (0..command.params.len()).any(|at| pointers::is_recorded_output(command, at));
    // Once unmapped, another thread may map the buffer again; a swap ends its frame even if it crashes.
    let order_matters = command.mentions(&["Unmap", "SwapBuffers"]);
    (command.result.is_some() || has_output) && !order_matters
}
