//! Asks the driver for vertices, by transform feedback.
//!
//! The trace's own calls set up the arrays and make the draws, in the trace's own contexts, so the
//! driver's state is tested along with its conversions. Only the shader is swapped, and the primitives
//! become points, which come back one for each vertex in fetch order.

mod departures;
mod feedback;
mod outputs;
mod verify;

use std::iter::Peekable;
use std::ops::Range;

pub use departures::Departure;
use feedback::{Capture, Pass};
pub use outputs::{Outputs, outputs};
use rustc_hash::FxHashMap;
pub use verify::{Difference, Verdict, verify};
use vertrace_formats::api::{Id, MAX_FIELDS, gl};
use vertrace_formats::file::Trace;
use vertrace_formats::record::{Call, ContextId, Data, Record};
use vertrace_formats::state::{DrawRequest, DrawState, Evaluated, Geometry, State};
use vertrace_formats::vertex::{Slot, Value};
use vertrace_formats::{DrawNumber, Position};

use super::calls::array_element;
use super::player::{Options, Player, Report};
use crate::{Draw, Result, Walk};

/// Why a call's draws were not captured.
type Reason = String;

/// What to capture of the draws that one call yields.
trait Subject {
    /// The shaders to run the call with, one after the other.
    fn passes(&mut self, player: &mut Player, draws: &[Draw]) -> Result<Result<Vec<Pass>, Reason>>;
    /// What each pass gave, for all the draws end to end.
    fn captured(&mut self, draws: &[Draw], results: Result<Vec<Vec<u32>>, Reason>);
}

struct Prober<'t, 's, S> {
    trace: &'t Trace,
    subject: &'s mut S,
    /// Runs ahead of the replay, since a shader has to be chosen before its draws are made.
    scout: Peekable<Walk<'t>>,
    /// Between a glBegin and its glEnd.
    open: Option<(Capture, Draw<'t>)>,
    /// The mode of each context's last glBeginTransformFeedback.
    feedback_modes: FxHashMap<ContextId, u32>,
}

/// `wanted` must start and end with the draws of a call.
fn probe(
    trace: &Trace,
    options: &Options,
    wanted: Range<DrawNumber>,
    subject: &mut impl Subject,
    mut progress: impl FnMut(Position),
) -> Result<Report> {
    let mut prober = Prober {
        trace,
        subject,
        scout: Walk::draws(trace, wanted).peekable(),
        open: None,
        feedback_modes: FxHashMap::default(),
    };
    Player::run(trace, options, |player, record, state| {
        player.restores_read_backs = true;
        let Record::Call(call) = record else { return player.play(record, state).map(|()| true) };
        prober.call(player, call, state)?;
        player.apply(record, state)?;
        progress(state.position);
        Ok(prober.open.is_some() || prober.scout.peek().is_some())
    })
}

impl<'t, S: Subject> Prober<'t, '_, S> {
    fn call(&mut self, player: &mut Player, call: &Call, state: &State) -> Result<()> {
        use Id::*;
        let Some(context) = state.view().map(|view| view.context) else { return player.execute(call, state) };
        let (id, now) = (call.command.canonical, state.position.call);
        // These would discard the points, count them, divert them to selection or feedback, or free or replace a
        // program under the probe. With a polygon mode, llvmpipe 22.3 hands a point its edge flag for an attribute.
        let is_in_the_way = matches!(
            id,
            glBeginConditionalRender
                | glEndConditionalRender
                | glDeleteProgram
                | glPolygonMode
                | glRenderMode
                | glBeginQuery
                | glEndQuery
                | glBeginQueryIndexed
                | glEndQueryIndexed
        );
        if is_in_the_way || id == glUseProgram && context.open_list().is_some() {
            return Ok(());
        }
        if id == glBeginTransformFeedback {
            self.feedback_modes.insert(context.id, call.uint(0));
        }
        if let Some((capture, draw)) = self.open.take_if(|(_, draw)| draw.state.call == now) {
            player.execute(call, state)?;
            let result =
                player.driver()?.map_or_else(|| Err("it has no context".into()), |(gl, _)| capture.end(gl));
            self.subject.captured(&[draw], result.map(|words| vec![words]));
            return Ok(());
        }
        let begins_here = |draw: &DrawState| matches!(&draw.geometry, Geometry::Immediate(it) if it.begin_call == now && draw.call != now);
        if id == glBegin
            && context.open_list().is_none()
            && self.open.is_none()
            && let Some(draw) = self.scout.next_if(begins_here)
        {
            return self.begin(player, call, state, Draw::new(self.trace, draw));
        }
        let draws: Vec<Draw> = std::iter::from_fn(|| self.scout.next_if(|draw| draw.call <= now))
            .map(|it| Draw::new(self.trace, it))
            .collect();
        let is_array_draw = DrawRequest::is_draw(id) && context.open_list().is_none();
        let mut was_made = false;
        if !draws.is_empty() {
            let results = match self.passes(player, call, state, &draws)? {
                // Only an array draw can be repeated: the others change current values.
                Ok(passes) if passes.len() > 1 && !is_array_draw => {
                    Err("it has more attributes than one pass can capture".into())
                }
                Ok(passes) => passes
                    .iter()
                    .map(|pass| self.run(player, call, state, &draws, pass, &mut was_made))
                    .collect::<Result<_>>()?,
                Err(reason) => Err(reason),
            };
            self.subject.captured(&draws, results);
        }
        // An array draw is made for real too, for the buffers that it may write. Lists hold points only.
        match context.open_list() {
            Some(_) => execute_as_points(player, call, state),
            None if is_array_draw || !was_made => player.execute(call, state),
            None => Ok(()),
        }
    }

    fn passes(
        &mut self,
        player: &mut Player,
        call: &Call,
        state: &State,
        draws: &[Draw],
    ) -> Result<Result<Vec<Pass>, Reason>> {
        match obstacle(call, state, draws) {
            Some(reason) => Ok(Err(reason.into())),
            None => feedback::aside(player, state, |player| self.subject.passes(player, draws)),
        }
    }

    fn run(
        &self,
        player: &mut Player,
        call: &Call,
        state: &State,
        draws: &[Draw],
        pass: &Pass,
        was_made: &mut bool,
    ) -> Result<Result<Vec<u32>, Reason>> {
        let capture = match self.capture(player, state, pass, draws)? {
            Ok(capture) => capture,
            Err(reason) => return Ok(Err(reason)),
        };
        execute_as_points(player, call, state)?;
        *was_made = true;
        Ok(player.driver()?.map_or_else(|| Err("it has no context".into()), |(gl, _)| capture.end(gl)))
    }

    fn capture(
        &self,
        player: &mut Player,
        state: &State,
        pass: &Pass,
        draws: &[Draw],
    ) -> Result<Result<Capture, Reason>> {
        let rows = draws.iter().map(Draw::rows).fold(0, u64::saturating_add);
        let mode = state.view().and_then(|view| self.feedback_modes.get(&view.context.id));
        Capture::begin(player, state, pass, rows, mode.copied())
    }

    fn begin(&mut self, player: &mut Player, call: &Call, state: &State, draw: Draw<'t>) -> Result<()> {
        let draws = std::slice::from_ref(&draw);
        let capture = match self.passes(player, call, state, draws)? {
            Ok(passes) if passes.len() == 1 => self.capture(player, state, &passes[0], draws)?,
            Ok(_) => Err("it has more attributes than one pass can capture".into()),
            Err(reason) => Err(reason),
        };
        match capture {
            Ok(capture) => self.open = Some((capture, draw)),
            Err(reason) => {
                self.subject.captured(draws, Err(reason));
                return player.execute(call, state);
            }
        }
        execute_as_points(player, call, state)
    }
}

fn obstacle(call: &Call, state: &State, draws: &[Draw]) -> Option<&'static str> {
    let context = state.view()?.context;
    let is_array_draw = DrawRequest::is_draw(call.command.canonical);
    Some(match () {
        () if draws.iter().any(|draw| draw.state.refusal.is_some()) => "GL refused it",
        () if draws.iter().any(|draw| draw.state.evaluated() == Evaluated::Mesh) => {
            "an evaluator mesh cannot be drawn as points"
        }
        () if context.open_list().is_some() => "it is made while a display list is compiled",
        () if context.is_inside_begin() => "its glBegin could not be followed",
        () if context.is_capturing_feedback() && !is_array_draw => {
            "the program's own transform feedback is running"
        }
        () => return draws.iter().find_map(|draw| draw.unknown_span),
    })
}

fn execute_as_points(player: &mut Player, call: &Call, state: &State) -> Result<()> {
    if let Some(corners) = vertrace_formats::state::rectangle_corners(call) {
        player.execute(&Call::plain(Id::glBegin, &[gl::POINTS.into()]), state)?;
        if let Some((gl, _)) = player.driver()? {
            corners
                .into_iter()
                .for_each(|corner: Value| array_element::set_current(gl, Slot::POSITION, corner));
        }
        return player.execute(&Call::plain(Id::glEnd, &[]), state);
    }
    let mut words = [0; MAX_FIELDS];
    let words = &mut words[..call.words.len()];
    words.copy_from_slice(call.words);
    if call.command.name.starts_with("glMultiMode") {
        // Each part has a mode of its own, and GL_POINTS is 0.
        let modes = vec![0; call.bytes(0).len()];
        let attachments: Vec<_> = call
            .attachments
            .iter()
            .map(|&(at, data)| (at, if at == 0 { Data::Inline(&modes) } else { data }))
            .collect();
        return player.execute(&Call { attachments: &attachments, ..*call }, state);
    }
    if call.command.id == Id::glBegin || DrawRequest::is_draw(call.command.canonical) {
        words[0] = gl::POINTS.into();
    }
    player.execute(&Call { words, ..*call }, state)
}
