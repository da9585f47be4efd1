//! The panes, and the views that take turns in one of them.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Pane {
    Draws,
    Layout,
    Detail,
    Mesh,
}

/// The views that take turns in the detail pane.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Detail {
    Vertices,
    Bytes,
    Picture,
    Calls,
    Shader,
    Findings,
}

impl Pane {
    pub(crate) const ALL: [Self; 4] = [Self::Draws, Self::Layout, Self::Detail, Self::Mesh];
}
