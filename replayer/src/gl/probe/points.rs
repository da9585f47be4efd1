//! Makes draws as points, which transform feedback gives back one for each vertex.

use vertrace_formats::api::{Id, MAX_FIELDS, gl};
use vertrace_formats::record::{Api, Call, Data};
use vertrace_formats::state::{DrawRequest, Span, State, rectangle_corners};

use super::feedback::Reason;
use crate::fetch::{Batch, Fetcher, Row};
use crate::gl::player::Player;
use crate::{Draw, Result};

pub(super) const UNKNOWN_INDICES: &str = "its indices are not all in their buffer";

/// Makes any call, with GL_POINTS for the primitives that it names.
pub(super) fn execute(player: &mut Player, call: &Call, state: &State) -> Result<()> {
    if let Some(corners) = rectangle_corners(call) {
        player.execute(&Call::plain(Id::glBegin, &[gl::POINTS.into()]), state)?;
        for corner in corners {
            player.execute(&Call::plain(Id::glVertex4f, &corner.bits), state)?;
        }
        return player.execute(&Call::plain(Id::glEnd, &[]), state);
    }
    if call.command.name.starts_with("glMultiMode") {
        // Each part has a mode of its own, and GL_POINTS is 0.
        let modes = vec![0; call.bytes(0).len()];
        let mut attachments = call.attachments.to_vec();
        for (_, data) in attachments.iter_mut().filter(|(field, _)| *field == 0) {
            *data = Data::Inline(&modes);
        }
        return player.execute(&Call { attachments: &attachments, ..*call }, state);
    }
    let mut words = [0; MAX_FIELDS];
    let words = &mut words[..call.words.len()];
    words.copy_from_slice(call.words);
    if call.command.id == Id::glBegin || DrawRequest::is_draw(call.command.canonical) {
        words[0] = gl::POINTS.into();
    }
    player.execute(&Call { words, ..*call }, state)
}

/// Shows the index of each row that is a vertex. None if one is not known.
fn each_index(fetcher: &Fetcher, mut visit: impl FnMut(i64)) -> Option<()> {
    let visit_batch = |batch: &Batch| {
        for row in 0..batch.len() {
            match batch.row(row) {
                Row::Vertex(index) => visit(index),
                Row::Restart => {}
                Row::NoIndex(_) => return Err(()),
            }
        }
        Ok(())
    };
    fetcher.each(visit_batch).ok()
}

/// How many points a draw makes. None if that depends on an index that is not known.
pub(super) fn count(draw: &Draw) -> Option<u64> {
    let mut points = 0;
    each_index(&Fetcher::without_attributes(draw, 0..u32::MAX, 0..u32::MAX), |_| points += 1)?;
    Some(points)
}

/// An array draw as one glDrawArraysInstanced for each run of the indices that it uses. The shader sees the
/// same inputs, and the same gl_VertexID and gl_InstanceID.
pub(super) struct Unindexed {
    span: Span,
    api: Api,
    /// Those of one instance, in fetch order.
    indices: Vec<u32>,
    /// In ascending order.
    runs: Vec<Run>,
}

struct Run {
    first: u32,
    count: u32,
    /// How many vertices of one instance the earlier runs have.
    earlier: usize,
}

impl Unindexed {
    pub(super) fn of(draw: &Draw) -> Result<Self, Reason> {
        let mut indices = Vec::new();
        let mut are_in_range = true;
        let first_instance = Fetcher::without_attributes(draw, 0..u32::MAX, 0..1);
        let keep = |index: i64| {
            are_in_range &= (0..i64::from(i32::MAX)).contains(&index);
            indices.push(index as u32);
        };
        each_index(&first_instance, keep).ok_or(UNKNOWN_INDICES)?;
        if !are_in_range {
            return Err("it has an index that glDrawArrays cannot name".into());
        }

        let mut distinct = indices.clone();
        distinct.sort_unstable();
        distinct.dedup();
        let (mut runs, mut earlier) = (Vec::new(), 0);
        for run in distinct.chunk_by(|a, b| a + 1 == *b) {
            runs.push(Run { first: run[0], count: run.len() as u32, earlier });
            earlier += run.len();
        }
        Ok(Self { span: draw.span, api: draw.state.driver.api, indices, runs })
    }

    pub(super) fn execute(&self, player: &mut Player, state: &State) -> Result<()> {
        let Span { instances, base_instance, .. } = self.span;
        let (id, arity) = match (base_instance, self.api) {
            (0, _) => (Id::glDrawArraysInstanced, 4),
            (_, Api::Gl) => (Id::glDrawArraysInstancedBaseInstance, 5),
            (_, Api::Gles) => (Id::glDrawArraysInstancedBaseInstanceEXT, 5),
        };
        for run in &self.runs {
            let words = [gl::POINTS, run.first, run.count, instances, base_instance].map(u64::from);
            player.execute(&Call::plain(id, &words[..arity]), state)?;
        }
        Ok(())
    }

    /// Rearranges captured points of `width` words as the draw itself would have given them.
    pub(super) fn in_fetch_order(&self, captured: &[u32], width: usize) -> Vec<u32> {
        let instances = self.span.instances as usize;
        let mut words = Vec::new();
        for instance in 0..instances {
            for &index in &self.indices {
                let run = &self.runs[self.runs.partition_point(|run| run.first <= index) - 1];
                let within_run = instance * run.count as usize + (index - run.first) as usize;
                let start = (run.earlier * instances + within_run) * width;
                words.extend(captured.get(start..start + width).unwrap_or_default());
            }
        }
        words
    }
}
