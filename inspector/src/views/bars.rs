//! The lines above and below the panes: where one is, what is wrong, and which keys help.

use ratatui::Frame;
use ratatui::text::{Line, Span};
use ratatui::widgets::Paragraph;
use vertrace_analysis::check::{Finding, Severity};
use vertrace_analysis::describe::counted;

use super::{Areas, fitted, wrapped};
use crate::background::task::Pending;
use crate::state::app::App;
use crate::state::keys::{GENERAL, IN_MESH, Question, WHAT_IF};
use crate::state::panes::{Detail, Pane};
use crate::state::theme::Theme;

pub(super) fn draw(app: &App, frame: &mut Frame, areas: &Areas) {
    let (position, width) = (position(app), usize::from(areas.header.width));
    let driver = app.shown().map(|shown| &shown.draw.state.driver);
    let renderer = driver.map(|it| {
        format!(" · {} · {}", it.api_name(), it.renderer.to_string().split(" (").next().unwrap_or_default())
    });
    let title = fitted(
        &format!(" {}{}", app.name, renderer.unwrap_or_default()),
        width.saturating_sub(position.width() + 2),
    );
    frame.render_widget(Line::styled(title, Theme::STRONG), areas.header);
    frame.render_widget(position.right_aligned(), areas.header);
    frame.render_widget(Paragraph::new(status_lines(app)), areas.status);
    let Some((question, input)) = &app.prompt else {
        return frame.render_widget(hints(app, width), areas.hints);
    };
    let label = match question {
        Question::Search => " Search: ",
        Question::Filter => " Only draws with: ",
        Question::GoTo => " Go to (or d12, f3, c40, v7, i2): ",
        Question::Export => " Export to (.glb, .ply or .obj): ",
    };
    frame.render_widget(
        Line::from(vec![Span::styled(label, app.theme.accent()), input.value().to_owned().into()]),
        areas.hints,
    );
    frame.set_cursor_position(((label.len() + input.visual_cursor()).min(width) as u16, areas.hints.y));
}

fn tally(app: &App, severity: Severity) -> u64 {
    app.tasks.report.value().map_or(0, |report| report.count(severity))
}

fn position(app: &App) -> Line<'static> {
    let (end, frame) = (app.trace.end, app.shown().map_or(0, |shown| shown.draw.state.frame.0));
    let mut spans = vec![Span::raw(format!(
        "frame {frame}/{}  draw {}/{}  ",
        end.frame.0.saturating_sub(1).max(frame),
        app.draw,
        end.draw.0 - 1
    ))];
    let counts = [(Severity::Error, "error"), (Severity::Warning, "warning")]
        .into_iter()
        .filter(|&(severity, _)| tally(app, severity) > 0);
    spans.extend(counts.map(|(severity, noun)| {
        Span::styled(counted(tally(app, severity), noun) + " ", app.theme.severity(severity))
    }));
    if app.tasks.report.is_busy() {
        spans.push(Span::styled(
            format!(
                "checking {}% ",
                u128::from(app.tasks.survey().reached) * 100 / u128::from(end.draw.0.max(1))
            ),
            Theme::DIM,
        ));
    }
    Line::from(spans)
}

/// A finding's message, and then its fix.
pub(super) fn explained(app: &App, finding: &Finding, width: usize) -> Vec<Line<'static>> {
    let style = app.theme.severity(finding.severity);
    let message = wrapped(
        &format!("{} {} (call {}).", Theme::mark(finding.severity), finding.message, finding.call),
        width.saturating_sub(2),
    );
    let fix = wrapped(&format!("Fix: {}", finding.fix), width.saturating_sub(4));
    message
        .into_iter()
        .map(|line| Line::styled(format!(" {line}"), style))
        .chain(fix.into_iter().map(|line| Line::raw(format!("   {line}"))))
        .collect()
}

pub(super) fn status_lines(app: &App) -> Vec<Line<'static>> {
    let width = usize::from(app.size.width);
    let plain = |text: &str| {
        wrapped(text, width.saturating_sub(2)).into_iter().map(|line| Line::raw(format!(" {line}"))).collect()
    };
    let total = tally(app, Severity::Error) + tally(app, Severity::Warning);
    // While the next draw's findings are on their way, the old ones keep the panes from jumping.
    let findings = app.tasks.findings.latest().map(|(_, findings)| findings.as_slice()).unwrap_or_default();
    let selected =
        app.shown().and_then(|shown| shown.draw.columns().nth(app.attribute)).map(|(.., column)| column.slot);
    match (&app.notice, findings.iter().find(|it| it.slot == selected).or(findings.first())) {
        (Some(notice), _) => plain(notice),
        _ if app.tasks.has_job => plain("Working…"),
        (_, Some(finding)) => explained(app, finding, width),
        _ if app.what_if.is_some()
            && !app.last_calls.is_empty()
            && !app.tasks.shown.is_busy()
            && !app.tasks.findings.is_busy() =>
        {
            plain("✓ With this change, no mistake is found in this draw. The call is printed when you quit.")
        }
        _ if app.what_if.is_some() => plain("Change a field, and watch the mesh and the vertices."),
        _ if total > 0 => plain(&format!(
            "This draw is fine, but the trace has {}: press ! to go there.",
            counted(total, "finding")
        )),
        _ if !app.trace.summary.is_complete() => plain(
            &app.trace
                .summary
                .ending
                .as_ref()
                .map(|it| format!("The trace ended early: {it}."))
                .unwrap_or_default(),
        ),
        _ => Vec::new(),
    }
}

/// The most useful keys here, as many as fit. Help and quit always do.
fn hints(app: &App, width: usize) -> Line<'static> {
    let is_editing = app.what_if.is_some() && app.focus == Pane::Layout;
    let has_remedy = app.remedy().is_some();
    let own: &[&str] = match (app.focus, app.detail) {
        _ if is_editing => &["esc", "tab"],
        (Pane::Draws, _) => &["↑↓ jk", "tab", "{ }", "/", "&", ":"],
        (Pane::Layout, _) => &["enter", "w", "tab", "x", "P", "C"],
        (Pane::Mesh, _) => &["←→ hl", "+ -", "z", "tab", "0"],
        (_, Detail::Vertices) if app.shows_outputs => &["←→ hl", "esc", "i I", "z", "tab"],
        (_, Detail::Vertices) => &["tab", "x", "o", "i I", "z", ":"],
        (_, Detail::Calls) => &["esc", "/", "enter", "z"],
        (_, Detail::Findings) => &["enter", "esc", "z"],
        _ => &["esc", "z", "tab"],
    };
    let urgent =
        [("w", has_remedy && !is_editing), ("!", !is_editing && !app.tasks.survey().flagged.is_empty())];
    let others = ["[ ]", "m", "p", "c", "s", "f", "x", "w", "e"].into_iter().filter(|_| !is_editing);
    let mut wanted: Vec<&str> = Vec::new();
    for keys in urgent
        .into_iter()
        .filter(|(_, applies)| *applies)
        .map(|(keys, _)| keys)
        .chain(own.iter().copied())
        .chain(others)
    {
        wanted.extend(Some(keys).filter(|keys| !wanted.contains(keys)));
    }
    let local = if app.focus == Pane::Mesh { IN_MESH } else { &[] };
    let general = |keys: &str| local.iter().chain(GENERAL).find(|binding| binding.keys == keys);
    let bindings = WHAT_IF
        .iter()
        .filter(|binding| is_editing && (has_remedy || binding.keys != "f"))
        .chain(wanted.into_iter().filter_map(general));
    let spans = |keys: &str, hint: &str| {
        [
            Span::styled(
                format!(" {}", keys.trim_end_matches(" jk").trim_end_matches(" hl")),
                app.theme.accent(),
            ),
            Span::raw(format!(" {hint} ")),
        ]
    };
    let last: Vec<Span> =
        ["?", "q"].into_iter().filter_map(general).flat_map(|it| spans(it.keys, it.hint)).collect();
    let mut room = width.saturating_sub(last.iter().map(Span::width).sum());
    let fitting = bindings.map(|it| spans(it.keys, it.hint)).map_while(|pair| {
        room = room.checked_sub(pair.iter().map(Span::width).sum())?;
        Some(pair)
    });
    fitting.flatten().chain(last).collect()
}
