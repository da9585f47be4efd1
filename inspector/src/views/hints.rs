//! The last line: the keys that help most here.

use ratatui::text::{Line, Span};

use crate::state::app::App;
use crate::state::keys::{Binding, GENERAL, IN_MESH, WHAT_IF};
use crate::state::panes::{Detail, Pane};

/// As many as fit. Help and quit always do.
pub(super) fn hints(app: &App, width: usize) -> Line<'static> {
    let last: Vec<Span> =
        ["?", "q"].into_iter().filter_map(|keys| binding(app, keys)).flat_map(|it| hint(app, it)).collect();
    let room = width.saturating_sub(last.iter().map(Span::width).sum());
    let mut line = Line::default();
    for binding in useful_bindings(app) {
        let [keys, text] = hint(app, binding);
        if line.width() + keys.width() + text.width() > room {
            break;
        }
        line.extend([keys, text]);
    }
    line.extend(last);
    line
}

fn hint(app: &App, binding: &Binding) -> [Span<'static>; 2] {
    let keys = binding.keys.trim_end_matches(" jk").trim_end_matches(" hl");
    [Span::styled(format!(" {keys}"), app.theme.accent()), Span::raw(format!(" {} ", binding.hint))]
}

fn binding(app: &App, keys: &str) -> Option<&'static Binding> {
    let local = if app.focus == Pane::Mesh { IN_MESH } else { &[] };
    local.iter().chain(GENERAL).find(|binding| binding.keys == keys)
}

/// The most useful first.
fn useful_bindings(app: &App) -> Vec<&'static Binding> {
    let has_remedy = app.remedy().is_some();
    let mut bindings = Vec::new();
    let mut wanted = Vec::new();
    if app.what_if.is_some() && app.focus == Pane::Layout {
        bindings.extend(WHAT_IF.iter().filter(|binding| has_remedy || binding.keys != "f"));
        wanted.extend(["esc", "tab"]);
    } else {
        if has_remedy {
            wanted.push("w");
        }
        if !app.tasks.survey().flagged.is_empty() {
            wanted.push("!");
        }
        wanted.extend(keys_of_pane(app));
        wanted.extend(["[ ]", "m", "p", "c", "s", "f", "x", "w", "e"]);
    }
    for (at, keys) in wanted.iter().enumerate() {
        if !wanted[..at].contains(keys) {
            bindings.extend(binding(app, keys));
        }
    }
    bindings
}

fn keys_of_pane(app: &App) -> &'static [&'static str] {
    match (app.focus, app.detail) {
        (Pane::Draws, _) => &["↑↓ jk", "tab", "{ }", "/", "&", ":"],
        (Pane::Layout, _) => &["enter", "w", "tab", "x", "P", "C"],
        (Pane::Mesh, _) => &["←→ hl", "+ -", "z", "tab", "0"],
        (_, Detail::Vertices) if app.shows_outputs => &["←→ hl", "esc", "i I", "z", "tab"],
        (_, Detail::Vertices) => &["tab", "x", "o", "i I", "z", ":"],
        (_, Detail::Calls) => &["esc", "/", "enter", "z"],
        (_, Detail::Findings) => &["enter", "esc", "z"],
        _ => &["esc", "z", "tab"],
    }
}
