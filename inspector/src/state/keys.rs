//! The key map. The help and the hints are made from it.

use crossterm::event::KeyCode::{
    self, BackTab, Backspace, Char, Down, End, Enter, Esc, Home, Left, PageDown, PageUp, Right, Tab, Up,
};
use crossterm::event::{KeyEvent, KeyModifiers};

use super::panes::{Detail, Pane};

/// An `i64` is a direction, or a number of steps.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Action {
    Quit,
    Help,
    Back,
    Open,
    NextPane(i64),
    Focus(Pane),
    Show(Detail),
    Maximize,
    Vertical(i64),
    Horizontal(i64),
    Page(i64),
    Draw(i64),
    Frame(i64),
    Instance(i64),
    NextFinding,
    Ask(Question),
    Again(i64),
    Outputs,
    Zoom(i64),
    ResetView,
    AsPosition,
    AsColor,
    WhatIf,
    Change(i64),
    Digit(u8),
    Erase,
    TryFix,
    Undo,
}

/// What a line of input is for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Question {
    Search,
    Filter,
    GoTo,
    Export,
}

pub(crate) struct Binding {
    /// As the help spells them.
    pub(crate) keys: &'static str,
    /// For the line of hints.
    pub(crate) hint: &'static str,
    pub(crate) help: &'static str,
    pub(crate) actions: &'static [(KeyCode, Action)],
}

const fn bind(
    keys: &'static str,
    hint: &'static str,
    help: &'static str,
    actions: &'static [(KeyCode, Action)],
) -> Binding {
    Binding { keys, hint, help, actions }
}

use Action::*;

pub(crate) const GENERAL: &[Binding] = &[
    bind(
        "↑↓ jk",
        "move",
        "move; tilt the mesh",
        &[(Up, Vertical(-1)), (Char('k'), Vertical(-1)), (Down, Vertical(1)), (Char('j'), Vertical(1))],
    ),
    bind(
        "←→ hl",
        "column",
        "attribute; turn the mesh",
        &[
            (Left, Horizontal(-1)),
            (Char('h'), Horizontal(-1)),
            (Right, Horizontal(1)),
            (Char('l'), Horizontal(1)),
        ],
    ),
    bind(
        "pgup pgdn",
        "page",
        "a page up, down",
        &[(PageUp, Page(-1)), (PageDown, Page(1)), (Char(' '), Page(1))],
    ),
    bind(
        "g G",
        "ends",
        "first, last",
        &[
            (Char('g'), Vertical(i64::MIN)),
            (Home, Vertical(i64::MIN)),
            (Char('G'), Vertical(i64::MAX)),
            (End, Vertical(i64::MAX)),
        ],
    ),
    bind("tab", "pane", "next pane", &[(Tab, NextPane(1)), (BackTab, NextPane(-1))]),
    bind("z", "maximize", "let the pane fill the screen", &[(Char('z'), Maximize)]),
    bind("enter", "go there", "to the calls that set it; open", &[(Enter, Open)]),
    bind("esc", "back", "back", &[(Esc, Back)]),
    bind("[ ]", "draw", "previous, next draw", &[(Char('['), Draw(-1)), (Char(']'), Draw(1))]),
    bind("{ }", "frame", "previous, next frame", &[(Char('{'), Frame(-1)), (Char('}'), Frame(1))]),
    bind(
        "i I",
        "instance",
        "next, previous instance",
        &[(Char('i'), Instance(1)), (Char('I'), Instance(-1))],
    ),
    bind("!", "next finding", "next draw with a finding", &[(Char('!'), NextFinding)]),
    bind(":", "go to", "go to a number", &[(Char(':'), Ask(Question::GoTo))]),
    bind("/", "search", "search draws, or calls", &[(Char('/'), Ask(Question::Search))]),
    bind("n N", "again", "next, previous match", &[(Char('n'), Again(1)), (Char('N'), Again(-1))]),
    bind("&", "filter", "list only matching draws", &[(Char('&'), Ask(Question::Filter))]),
    bind("v", "vertices", "vertices", &[(Char('v'), Show(Detail::Vertices))]),
    bind("o", "outputs", "shader outputs, or inputs", &[(Char('o'), Outputs)]),
    bind("x", "bytes", "bytes of the selected vertex", &[(Char('x'), Show(Detail::Bytes))]),
    bind("p", "picture", "picture after this draw", &[(Char('p'), Show(Detail::Picture))]),
    bind("c", "calls", "calls around this draw", &[(Char('c'), Show(Detail::Calls))]),
    bind("s", "shader", "vertex shader's source", &[(Char('s'), Show(Detail::Shader))]),
    bind("f", "findings", "findings of the whole trace", &[(Char('f'), Show(Detail::Findings))]),
    bind("m", "mesh", "mesh", &[(Char('m'), Focus(Pane::Mesh))]),
    bind(
        "+ -",
        "zoom",
        "zoom the mesh in, out",
        &[(Char('+'), Zoom(1)), (Char('='), Zoom(1)), (Char('-'), Zoom(-1))],
    ),
    bind("0", "reset", "reset the mesh's view", &[(Char('0'), ResetView)]),
    bind("P", "as position", "attribute as the position", &[(Char('P'), AsPosition)]),
    bind("C", "as colour", "attribute as the colour", &[(Char('C'), AsColor)]),
    bind("w", "what if", "try another layout", &[(Char('w'), WhatIf)]),
    bind("e", "export", "export the draw as a mesh", &[(Char('e'), Ask(Question::Export))]),
    bind("?", "help", "this help", &[(Char('?'), Help)]),
    bind("q", "quit", "quit", &[(Char('q'), Quit)]),
];

/// Keys whose hint is another while the mesh has the focus.
pub(crate) const IN_MESH: &[Binding] = &[bind("←→ hl", "turn", "turn the mesh", &[])];

/// In the what-if view these come first.
pub(crate) const WHAT_IF: &[Binding] = &[
    bind("f", "try the fix", "what if: try the suggested fix", &[(Char('f'), TryFix)]),
    bind("←→", "field", "what if: choose a field", &[]),
    bind(
        "+ -",
        "change",
        "what if: change it, or type",
        &[(Char('+'), Change(1)), (Char('='), Change(1)), (Char('-'), Change(-1)), (Backspace, Erase)],
    ),
    bind("↑↓", "attribute", "what if: choose an attribute", &[]),
    bind("r", "reset", "what if: undo all changes", &[(Char('r'), Undo)]),
];

pub(crate) fn action(key: &KeyEvent, is_editing: bool) -> Option<Action> {
    match key.code {
        Char(letter) if key.modifiers.contains(KeyModifiers::CONTROL) => match letter {
            'c' => Some(Quit),
            'd' | 'f' => Some(Page(1)),
            'u' | 'b' => Some(Page(-1)),
            _ => None,
        },
        Char(digit @ '0'..='9') if is_editing => Some(Digit(digit as u8 - b'0')),
        code => {
            let bindings = WHAT_IF.iter().filter(|_| is_editing).chain(GENERAL);
            bindings
                .flat_map(|binding| binding.actions)
                .find(|(each, _)| *each == code)
                .map(|(_, action)| *action)
        }
    }
}
