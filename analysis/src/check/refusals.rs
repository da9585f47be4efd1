//! Explains why GL refused a call or a draw.

use vertrace_formats::CallNumber;
use vertrace_formats::api::enum_name;
use vertrace_formats::state::Refusal;

use super::{Finding, Rule};

/// The identity of all that GL refuses for want of a vertex array object.
pub(super) const NO_VERTEX_ARRAY: &str = "no vertex array object";

/// `subject` is a command's name, or a draw with its number.
pub(super) fn refused(rule: Rule, subject: &str, call: CallNumber, refusal: Refusal) -> Finding {
    let broken = refusal.rule;
    let message = format!("{subject} is refused with {}: {broken}", enum_name(refusal.error));
    if broken.contains("needs a vertex array object") {
        let fix = "make one with glGenVertexArrays, and call glBindVertexArray before the arrays are set up and before the draw";
        return Finding::new(rule, call, message, fix).identified_by(NO_VERTEX_ARRAY);
    }
    let fix = if broken.contains("GL_ELEMENT_ARRAY_BUFFER") {
        "that binding belongs to the vertex array object: bind the index buffer after glBindVertexArray, and leave it bound"
    } else if rule == Rule::RefusedDraw {
        "nothing is drawn"
    } else {
        "the call changes nothing"
    };
    let identity = if rule == Rule::RefusedDraw { broken.into() } else { format!("{subject} {broken}") };
    Finding::new(rule, call, message, fix).identified_by(identity)
}
