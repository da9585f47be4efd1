//! Carries over a call that GL refused, with enough state around it to be refused for the same reason.

use vertrace_formats::Name;
use vertrace_formats::api::{Kind, Object, Scalar, gl};
use vertrace_formats::record::{Call, Note, Record};
use vertrace_formats::state::{Refusal, View, buffer_of};

use super::rebuilder::Rebuilder;

impl Rebuilder<'_> {
    /// `asked` is a program whose lookups may explain the call.
    pub(super) fn refused_call(&mut self, view: View, call: &Call, refusal: Refusal, asked: Name) {
        let context = view.context;
        self.enter(context.id, &context.driver);
        if let Some(program) = view.program(asked) {
            self.program(program);
        }
        self.use_program(view.vertex_program());
        self.bind_vertex_array(context.array_name);
        self.objects_of(view, call);
        // Between glBegin and glEnd, the same refusal would need a draw of its own.
        let is_same = self.out.state().clone().apply(&Record::Call(*call)) == Err(refusal);
        if !is_same || super::with_bytes(self.trace, call, |call| self.out.call(call)).is_err() {
            let what = format!("a call of {} that GL refused with {refusal}", call.command.name);
            self.out.note(&Note::Omitted(what[..].into()));
        }
    }

    /// The programs and the buffers that a call names, without their bytes.
    fn objects_of(&mut self, view: View, call: &Call) {
        for (at, param) in call.command.params().iter().enumerate() {
            let is_target = param.scalar == Scalar::Enum && param.name.to_lowercase().ends_with("target");
            let (buffer, target) = match (param.kind, param.object) {
                (Kind::Offset, _) => (view.bound_buffer(gl::ARRAY_BUFFER), Some(gl::ARRAY_BUFFER)),
                (Kind::Value, Some(Object::Buffer)) => (buffer_of(view, call, at), None),
                (Kind::Value, None) if is_target && call.command.name.contains("Buffer") => {
                    (buffer_of(view, call, at), Some(call.uint(at)))
                }
                (Kind::Value, Some(Object::Program)) => {
                    if let Some(program) = view.program(call.name(at)) {
                        self.program(program);
                    }
                    continue;
                }
                _ => continue,
            };
            let buffer = buffer.filter(|buffer| buffer.deleted_by.is_none());
            if let Some(buffer) = buffer {
                self.free_name(buffer);
                self.allocate(buffer, &[]);
                self.map(buffer);
            }
            if let Some(target) = target {
                self.bind_buffer(target, buffer.map_or(Name::NONE, |buffer| buffer.name));
            }
        }
    }
}
