//! Plays a trace, and runs the draws that are wanted through transform feedback on the way.

use std::iter::Peekable;
use std::ops::Range;

use rustc_hash::FxHashMap;
use vertrace_formats::DrawNumber;
use vertrace_formats::api::Id;
use vertrace_formats::file::Trace;
use vertrace_formats::record::{Call, ContextId, Record};
use vertrace_formats::state::{DrawRequest, DrawState, Evaluated, Geometry, State};

use super::feedback::{self, Capture, Pass, Reason};
use super::points::{self, Unindexed};
use crate::gl::player::Player;
use crate::{Draw, Result, Walk};

/// What to capture of the draws that one call yields.
pub(super) trait Subject {
    /// The shaders to run the call with, one after the other. There must be only one unless `can_repeat`.
    fn passes(&mut self, player: &mut Player, draws: &[Draw], can_repeat: bool) -> Result<Vec<Pass>, Reason>;
    /// What each pass gave, for all the draws end to end.
    fn captured(&mut self, draws: &[Draw], results: Result<Vec<Vec<u32>>, Reason>);
}

pub(super) struct Prober<'t> {
    trace: &'t Trace,
    /// Runs ahead of the replay, since a shader has to be chosen before its draws are made.
    scout: Peekable<Walk<'t>>,
    /// Between a glBegin and its glEnd.
    open: Option<(Capture, Draw<'t>)>,
    /// The mode of each context's last glBeginTransformFeedback.
    feedback_modes: FxHashMap<ContextId, u32>,
}

impl<'t> Prober<'t> {
    /// `wanted` must start and end with the draws of a call.
    pub(super) fn new(trace: &'t Trace, wanted: Range<DrawNumber>) -> Self {
        let scout = Walk::draws(trace, wanted).peekable();
        Self { trace, scout, open: None, feedback_modes: FxHashMap::default() }
    }

    /// Wants other draws, which must still be to come.
    pub(super) fn want(&mut self, wanted: Range<DrawNumber>) {
        self.scout = Walk::draws(self.trace, wanted).peekable();
    }

    pub(super) fn is_done(&mut self) -> bool {
        self.open.is_none() && self.scout.peek().is_none()
    }

    /// Plays a record, and applies it to the state.
    pub(super) fn play(
        &mut self,
        subject: &mut impl Subject,
        player: &mut Player,
        record: &Record,
        state: &mut State,
    ) -> Result<()> {
        player.restores_read_backs = true;
        let Record::Call(call) = record else { return player.play(record, state) };
        self.call(subject, player, call, state)?;
        player.apply(record, state)
    }

    fn call(
        &mut self,
        subject: &mut impl Subject,
        player: &mut Player,
        call: &Call,
        state: &State,
    ) -> Result<()> {
        let Some(view) = state.view() else { return player.execute(call, state) };
        let (id, now) = (call.command.canonical, state.position.call);
        let is_compiling = view.context.open_list().is_some();
        if is_in_the_way(id, is_compiling) {
            return Ok(());
        }
        if id == Id::glBeginTransformFeedback {
            self.feedback_modes.insert(view.context.id, call.uint(0));
        }
        if let Some((capture, draw)) = self.open.take_if(|(_, draw)| draw.state.call == now) {
            player.execute(call, state)?;
            subject.captured(&[draw], capture.end(player).map(|words| vec![words]));
            return Ok(());
        }
        if id == Id::glBegin
            && !is_compiling
            && self.open.is_none()
            && let Some(draw) = self.scout.next_if(|draw| begins_at(draw, state))
        {
            return self.begin(subject, player, call, state, Draw::new(self.trace, draw));
        }

        let mut draws = Vec::new();
        while let Some(draw) = self.scout.next_if(|draw| draw.call <= now) {
            draws.push(Draw::new(self.trace, draw));
        }
        let mut was_made = false;
        if !draws.is_empty() {
            let results = self.run_passes(subject, player, call, state, &draws, &mut was_made);
            subject.captured(&draws, results);
        }

        // Lists hold points only. An array draw is made for real too, for the buffers that it may write.
        if is_compiling {
            points::execute(player, call, state)
        } else if DrawRequest::is_draw(id) || !was_made {
            player.execute(call, state)
        } else {
            Ok(())
        }
    }

    fn run_passes(
        &self,
        subject: &mut impl Subject,
        player: &mut Player,
        call: &Call,
        state: &State,
        draws: &[Draw],
        was_made: &mut bool,
    ) -> Result<Vec<Vec<u32>>, Reason> {
        let mut results = Vec::new();
        for pass in choose_passes(subject, player, call, state, draws)? {
            let capture = self.start_capture(player, state, pass, draws)?;
            points::execute(player, call, state)?;
            *was_made = true;
            let result = capture.end(player);
            let can_go_unindexed = DrawRequest::is_draw(call.command.canonical);
            results.push(match result {
                Err(Reason::InvalidOperation) if can_go_unindexed => {
                    self.run_unindexed(player, state, pass, draws)?
                }
                other => other?,
            });
        }
        Ok(results)
    }

    /// Without geometry shaders, GLES takes only glDrawArrays and its instanced form during transform
    /// feedback (GLES 3.1, 12.1.2).
    fn run_unindexed(
        &self,
        player: &mut Player,
        state: &State,
        pass: Pass,
        draws: &[Draw],
    ) -> Result<Vec<u32>, Reason> {
        let mut words = Vec::new();
        for draw in draws {
            let unindexed = Unindexed::of(draw)?;
            let capture = self.start_capture(player, state, pass, std::slice::from_ref(draw))?;
            unindexed.execute(player, state)?;
            words.extend(unindexed.in_fetch_order(&capture.end(player)?, pass.words));
        }
        Ok(words)
    }

    fn start_capture(
        &self,
        player: &mut Player,
        state: &State,
        pass: Pass,
        draws: &[Draw],
    ) -> Result<Capture, Reason> {
        let rows = draws.iter().map(Draw::rows).fold(0, u64::saturating_add);
        let program_mode = state.view().and_then(|view| self.feedback_modes.get(&view.context.id));
        Capture::begin(player, state, pass, rows, program_mode.copied())
    }

    fn begin(
        &mut self,
        subject: &mut impl Subject,
        player: &mut Player,
        call: &Call,
        state: &State,
        draw: Draw<'t>,
    ) -> Result<()> {
        let draws = std::slice::from_ref(&draw);
        let passes = choose_passes(subject, player, call, state, draws);
        match passes.and_then(|passes| self.start_capture(player, state, passes[0], draws)) {
            Ok(capture) => {
                self.open = Some((capture, draw));
                points::execute(player, call, state)
            }
            Err(reason) => {
                subject.captured(draws, Err(reason));
                player.execute(call, state)
            }
        }
    }
}

/// These would discard the points, count them, divert them to selection or feedback, or free or replace a
/// program under the probe. With a polygon mode, llvmpipe 22.3 hands a point its edge flag for an attribute.
fn is_in_the_way(id: Id, is_compiling: bool) -> bool {
    use Id::*;
    match id {
        glBeginConditionalRender | glEndConditionalRender => true,
        glBeginQuery | glEndQuery | glBeginQueryIndexed | glEndQueryIndexed => true,
        glDeleteProgram | glPolygonMode | glRenderMode => true,
        glUseProgram => is_compiling,
        _ => false,
    }
}

fn begins_at(draw: &DrawState, state: &State) -> bool {
    let now = state.position.call;
    matches!(&draw.geometry, Geometry::Immediate(it) if it.begin_call == now && draw.call != now)
}

fn choose_passes(
    subject: &mut impl Subject,
    player: &mut Player,
    call: &Call,
    state: &State,
    draws: &[Draw],
) -> Result<Vec<Pass>, Reason> {
    // Only an array draw can be repeated: the others change current values.
    let is_array_draw = DrawRequest::is_draw(call.command.canonical);
    if let Some(obstacle) = obstacle(state, draws, is_array_draw) {
        return Err(obstacle.into());
    }
    feedback::aside(player, state, |player| subject.passes(player, draws, is_array_draw))
}

fn obstacle(state: &State, draws: &[Draw], is_array_draw: bool) -> Option<&'static str> {
    let context = state.view()?.context;
    if draws.iter().any(|draw| draw.state.refusal.is_some()) {
        Some("GL refused it")
    } else if draws.iter().any(|draw| draw.state.evaluated() == Evaluated::Mesh) {
        Some("an evaluator mesh cannot be drawn as points")
    } else if context.open_list().is_some() {
        Some("it is made while a display list is compiled")
    } else if context.is_inside_begin() {
        Some("its glBegin could not be followed")
    } else if context.is_capturing_feedback() && !is_array_draw {
        Some("the program's own transform feedback is running")
    } else {
        draws.iter().find_map(|draw| draw.unknown_span)
    }
}
