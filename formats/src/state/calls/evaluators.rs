//! The calls that define evaluators, and that draw with them (GL 4.6 compatibility, 21.1).

use std::sync::Arc;

use super::Step;
use super::display_lists::Budget;
use super::draws::IssuedBy;
use crate::api::{Id, Scalar, gl};
use crate::record::Call;
use crate::state::context::{Axis, Evaluators, ListCommand, Map};
use crate::state::draws::{AttributeValue, Current, Evaluated, Immediate, ImmediateCall};
use crate::state::refusal::{Outcome, invalid_enum, invalid_value, require};
use crate::vertex::Slot;

/// What a vertex takes of a call's budget: a command for each kind of map, and more for maps of high order.
fn cost(evaluators: &Evaluators) -> u64 {
    5 + evaluators.work() / 128
}

impl Step<'_> {
    #[inline(never)]
    pub(super) fn evaluator_call(&mut self, call: &Call) -> Outcome {
        use Id::*;
        self.need_fixed_function()?;
        let real = |at: usize| to_float(call, at, call.words[at]);
        let element = |at: usize| to_float(call, 0, call.element(0, at).unwrap_or(0));
        let command = match call.command.canonical {
            glMap1d | glMap1f => ListCommand::Map(call.uint(0), Arc::new(map(call, 1)?)),
            glMap2d | glMap2f => ListCommand::Map(call.uint(0), Arc::new(map(call, 2)?)),
            glMapGrid1d | glMapGrid1f => ListCommand::MapGrid(1, [grid_axis(call, 0)?, Axis::default()]),
            glMapGrid2d | glMapGrid2f => ListCommand::MapGrid(2, [grid_axis(call, 0)?, grid_axis(call, 3)?]),
            glEvalCoord1d | glEvalCoord1f => ListCommand::EvalCoord(1, [real(0), 0.0]),
            glEvalCoord2d | glEvalCoord2f => ListCommand::EvalCoord(2, [real(0), real(1)]),
            glEvalCoord1dv | glEvalCoord1fv => ListCommand::EvalCoord(1, [element(0), 0.0]),
            glEvalCoord2dv | glEvalCoord2fv => ListCommand::EvalCoord(2, [element(0), element(1)]),
            glEvalPoint1 => ListCommand::EvalPoint(1, [call.int(0), 0]),
            glEvalPoint2 => ListCommand::EvalPoint(2, [call.int(0), call.int(1)]),
            glEvalMesh1 => ListCommand::EvalMesh(1, call.uint(0), [[call.int(1), call.int(2)], [0, 0]]),
            glEvalMesh2 => {
                let bounds = [[call.int(1), call.int(2)], [call.int(3), call.int(4)]];
                ListCommand::EvalMesh(2, call.uint(0), bounds)
            }
            _ => return Ok(()),
        };
        self.issue(command, call.command.id)
    }

    pub(super) fn eval_coord(&mut self, dimensions: u8, at: [f32; 2], budget: &mut Budget) -> Outcome {
        budget.spend(cost(&self.context.evaluators))?;
        if self.collector.bindings_only || !self.context.evaluators.gives_vertices(dimensions) {
            return Ok(());
        }
        let Some(immediate) = &mut self.context.immediate else { return Ok(()) };
        immediate.evaluated = Evaluated::Points;
        let calls: Vec<ImmediateCall> = vertex(&self.context.evaluators, dimensions, at).collect();
        for &call in &calls {
            self.add_to_immediate(call)?;
        }
        // Evaluating leaves the current values as they were, for a glVertex that follows.
        for call in calls {
            if let ImmediateCall::Set(slot, _) = call {
                let current = self.context.current.get(slot).copied().unwrap_or(Current::initial(slot));
                self.add_to_immediate(ImmediateCall::Set(slot, current.value))?;
            }
        }
        Ok(())
    }

    pub(super) fn eval_mesh(&mut self, mesh: Mesh, issued_by: IssuedBy, budget: &mut Budget) -> Outcome {
        let mode = match mesh.mode {
            gl::POINT => gl::POINTS,
            gl::LINE => gl::LINE_STRIP,
            gl::FILL if mesh.dimensions == 2 => gl::QUAD_STRIP,
            _ => return Err(invalid_enum("mode must be GL_POINT, GL_LINE or, for a surface, GL_FILL")),
        };
        let [columns, rows] =
            mesh.bounds.map(|[first, last]| (i64::from(last) - i64::from(first) + 1).max(0));
        let points = (columns as u64).saturating_mul(rows as u64);
        // No point is in more than two strips.
        budget.spend(points.saturating_mul(2 * cost(&self.context.evaluators)))?;
        self.emit(issued_by, mode, None, |step| {
            let evaluators = &step.context.evaluators;
            let has_vertices = points > 0 && evaluators.gives_vertices(mesh.dimensions);
            let immediate = Immediate {
                mode,
                begin_call: step.now(),
                initial: step.context.current.clone(),
                calls: if has_vertices { mesh.calls(evaluators) } else { Vec::new() },
                evaluated: Evaluated::Mesh,
            };
            immediate.into()
        });
        Ok(())
    }
}

/// The arguments of glEvalMesh.
#[derive(Clone, Copy)]
pub(super) struct Mesh {
    pub(super) dimensions: u8,
    pub(super) mode: u32,
    pub(super) bounds: [[i32; 2]; 2],
}

impl Mesh {
    /// The points of the grid in each glBegin to glEnd that the mesh is defined as.
    fn strips(self) -> Vec<Vec<[i32; 2]>> {
        let [[left, right], [bottom, top]] = self.bounds;
        let row = |v: i32| (left..=right).map(move |u| [u, v]);
        let column = |u: i32| (bottom..=top).map(move |v| [u, v]);
        let band = |v: i32| row(v).flat_map(|[u, v]| [[u, v], [u, v + 1]]);
        match self.mode {
            gl::FILL => (bottom..top).map(|v| band(v).collect()).collect(),
            gl::LINE if self.dimensions == 2 => {
                let rows = (bottom..=top).map(|v| row(v).collect());
                rows.chain((left..=right).map(|u| column(u).collect())).collect()
            }
            _ => vec![(bottom..=top).flat_map(row).collect()],
        }
    }

    fn calls(self, evaluators: &Evaluators) -> Vec<ImmediateCall> {
        let mut calls = Vec::new();
        for strip in self.strips() {
            if !calls.is_empty() {
                calls.push(ImmediateCall::Restart);
            }
            for steps in strip {
                calls.extend(vertex(
                    evaluators,
                    self.dimensions,
                    evaluators.grid_point(self.dimensions, steps),
                ));
            }
        }
        calls
    }
}

/// The calls that evaluating at these coordinates stands for.
fn vertex(evaluators: &Evaluators, dimensions: u8, at: [f32; 2]) -> impl Iterator<Item = ImmediateCall> {
    evaluators.evaluate(dimensions, at).into_iter().map(|(slot, value)| match slot {
        Slot::POSITION => ImmediateCall::Vertex(AttributeValue::Known(value)),
        _ => ImmediateCall::Set(slot, AttributeValue::Known(value)),
    })
}

/// An argument, or an element of one, that is a float or a double.
fn to_float(call: &Call, field: usize, word: u64) -> f32 {
    match call.command.fields[field].scalar {
        Scalar::F64 => f64::from_bits(word) as f32,
        _ => f32::from_bits(word as u32),
    }
}

/// The arguments n, u1 and u2, from position `at` on.
fn grid_axis(call: &Call, at: usize) -> Outcome<Axis> {
    require(call.int(at) > 0, invalid_value("a grid must have at least one step"))?;
    let [from, to] = [at + 1, at + 2].map(|at| to_float(call, at, call.words[at]));
    Ok(Axis { count: call.uint(at), from, to })
}

/// The arguments u1, u2, stride and order, from position `at` on. Gives the stride too.
fn map_axis(call: &Call, at: usize, components: usize) -> Outcome<(Axis, usize)> {
    let [from, to] = [at, at + 1].map(|at| to_float(call, at, call.words[at]));
    let (stride, order) = (call.int(at + 2), call.uint(at + 3));
    require(from != to, invalid_value("the two ends of a map's range must differ"))?;
    require(stride >= components as i32, invalid_value("stride must not be less than the size of a point"))?;
    let is_order = (1..=Map::MAX_ORDER).contains(&(order as usize));
    require(is_order, invalid_value("order must be from 1 to GL_MAX_EVAL_ORDER"))?;
    Ok((Axis { count: order, from, to }, stride as usize))
}

fn map(call: &Call, dimensions: u8) -> Outcome<Map> {
    // Extensions add targets, which give no attribute that is followed here.
    let is_of_extension = call.uint(0) >= 0x8000;
    let components = Map::components(call.uint(0), dimensions).or(is_of_extension.then_some(1));
    let components = components.ok_or(invalid_enum("target must be a map with these dimensions"))?;
    let (u_axis, u_stride) = map_axis(call, 1, components)?;
    let (v_axis, v_stride) =
        if dimensions == 2 { map_axis(call, 5, components)? } else { Default::default() };
    let field = call.words.len() - 1;
    let mut points = Vec::new();
    for u in 0..u_axis.count as usize {
        for v in 0..v_axis.count as usize {
            let mut point = [0.0, 0.0, 0.0, 1.0];
            for (lane, value) in point.iter_mut().enumerate().take(components) {
                let word = call.element(field, u * u_stride + v * v_stride + lane);
                *value = word.map_or(f32::NAN, |word| to_float(call, field, word));
            }
            points.push(point);
        }
    }
    Ok(Map { axes: [u_axis, v_axis], points })
}
