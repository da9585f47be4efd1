//! What sums up several draws: transform feedback, queries, and rendering on a query's condition.

use super::Origins;
use super::arguments::Arguments;
use super::objects::{Cell, Key, ObjectId};
use crate::api::{Id, Object, gl};
use crate::record::Call;

const ACTIVE: Key = Key::of(gl::TRANSFORM_FEEDBACK_ACTIVE);
const PAUSED: Key = Key::of(gl::TRANSFORM_FEEDBACK_PAUSED);
/// The draws that were captured, each of which appends to the one before.
const CAPTURED: Key = Key::of(gl::TRANSFORM_FEEDBACK_PRIMITIVES_WRITTEN);
const RESULT: Key = Key::of(gl::QUERY_RESULT);
const CONDITION: Key = Key::of(gl::QUERY_WAIT);

fn query_key(call: &Call) -> Key {
    Key::at(call.token("target").unwrap_or(0), call.token("index").unwrap_or(0))
}

impl Origins<'_> {
    pub(super) fn feedback(&mut self) -> ObjectId {
        self.read_binding(gl::TRANSFORM_FEEDBACK_BINDING).unwrap_or(self.context.feedback)
    }

    /// If glBeginTransformFeedback is kept, so is every call that pauses, resumes or ends it.
    pub(super) fn control_feedback(&mut self, call: &Call) {
        let feedback = self.feedback();
        if call.command.id == Id::glBeginTransformFeedback {
            self.objects[feedback].put(CAPTURED, None);
            self.read_object(feedback);
            self.referred_to(feedback).into_iter().for_each(|buffer| self.read_object(buffer));
            self.read_stages();
            self.put(feedback, CAPTURED, None, [0; 4]);
            return self.put(feedback, ACTIVE, None, [0; 4]);
        }
        let Some(begun) = self.read_cell(feedback, ACTIVE) else { return };
        self.graph.add_follower(begun.node, self.node);
        self.objects[feedback].put(PAUSED, None);
        match call.command.id {
            Id::glPauseTransformFeedback => self.put(feedback, PAUSED, None, [0; 4]),
            Id::glResumeTransformFeedback => _ = self.read_stages(),
            _ => _ = self.objects[feedback].put(ACTIVE, None),
        }
    }

    pub(super) fn capture_feedback(&mut self) {
        let feedback = self.feedback();
        if self.read_cell(feedback, ACTIVE).is_some() && self.objects[feedback].cell(PAUSED).is_none() {
            self.read_cell(feedback, CAPTURED);
            self.put(feedback, CAPTURED, None, [0; 4]);
            self.referred_to(feedback).into_iter().for_each(|buffer| self.modify_buffer(buffer));
        }
    }

    pub(super) fn begin_query(&mut self, call: &Call) {
        let Some(query) = self.named(call, Object::Query, 0) else { return };
        self.put(query, RESULT, None, [0; 4]);
        let queries = self.context.queries;
        if call.command.id != Id::glQueryCounter && self.read_cell(queries, query_key(call)).is_none() {
            self.put(queries, query_key(call), Some(query), [0; 4]);
        }
    }

    pub(super) fn end_query(&mut self, call: &Call) {
        self.close(self.context.queries, query_key(call));
    }

    pub(super) fn count_in_queries(&mut self) {
        let running = self.objects[self.context.queries].cells.iter();
        let counting = running.filter(|(key, _)| key.name != gl::TIME_ELAPSED);
        for query in counting.map(|(_, cell)| cell.object).collect::<Vec<_>>() {
            let Some(before) = self.objects[query].cell(RESULT) else { continue };
            let node = self.graph.join([before.node, self.node]);
            self.objects[query].put(RESULT, Some(Cell { node, ..before }));
        }
    }

    /// A result that goes to the program's memory matters to no later call.
    pub(super) fn read_query(&mut self, call: &Call) {
        let buffer = self.named(call, Object::Buffer, 0).or_else(|| self.read_binding(gl::QUERY_BUFFER));
        if let Some((query, buffer)) = self.named(call, Object::Query, 0).zip(buffer) {
            self.read_cell(query, RESULT);
            self.modify_buffer(buffer);
        }
    }

    pub(super) fn begin_condition(&mut self, call: &Call) {
        if let Some(query) = self.named(call, Object::Query, 0) {
            self.read_cell(query, RESULT);
            self.put(self.context.settings, CONDITION, None, [0; 4]);
        }
    }

    pub(super) fn end_condition(&mut self) {
        self.close(self.context.settings, CONDITION);
    }
}
