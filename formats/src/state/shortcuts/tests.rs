//! Holds the shortcuts to the full rules, on random calls.

use rand::rngs::SmallRng;
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};

use super::*;
use crate::record::{Api, ContextId, Data, Driver, Note, Profile, wire};

/// A command, and the values that each of its fields may take.
type Choice = (Id, &'static [&'static [u32]]);

const SLOTS: &[u32] = &[0, 0, 0, 1, 1, 20];
const NAMES: &[u32] = &[0, 1, 1, 2];
const TARGETS: &[u32] = &[gl::ARRAY_BUFFER, gl::ARRAY_BUFFER, gl::ARRAY_BUFFER, gl::ELEMENT_ARRAY_BUFFER];
const MODES: &[u32] = &[gl::POINTS, gl::TRIANGLE_FAN, gl::QUADS, 99];
const COUNTS: &[u32] = &[0, 3, 3, u32::MAX];
const SIZES: &[u32] = &[4, 4, 4, 4, 4, 3, gl::BGRA];
const TYPES: &[u32] = &[gl::UNSIGNED_BYTE, gl::UNSIGNED_BYTE, gl::UNSIGNED_BYTE, gl::FLOAT];
const STRIDES: &[u32] = &[0, 0, 0, 0, 16];
const OFFSETS: &[u32] = &[0, 8, 64];

const ROUTINE: &[Choice] = &[
    (Id::glVertexAttribPointer, &[SLOTS, SIZES, TYPES, &[1, 1, 1, 0], STRIDES, OFFSETS]),
    (Id::glVertexAttribPointer, &[&[0], &[4], &[gl::UNSIGNED_BYTE], &[0, 1], &[0], OFFSETS]),
    (Id::glBindBuffer, &[TARGETS, NAMES]),
    (Id::glDrawArrays, &[MODES, COUNTS, COUNTS]),
    (Id::glDrawElements, &[MODES, COUNTS, TYPES, OFFSETS]),
    (Id::glUniform1i, &[NAMES, NAMES]),
];

/// What a shortcut has to look out for.
const OTHERS: &[Choice] = &[
    (Id::glGenBuffers, &[&[1]]),
    (Id::glDeleteBuffers, &[&[1]]),
    (Id::glBufferData, &[TARGETS, &[256], &[0], &[gl::STATIC_DRAW]]),
    (Id::glMapBuffer, &[TARGETS, &[gl::WRITE_ONLY], &[4096]]),
    (Id::glUnmapBuffer, &[TARGETS]),
    (Id::glGenVertexArrays, &[&[1]]),
    (Id::glBindVertexArray, &[NAMES]),
    (Id::glEnableVertexAttribArray, &[SLOTS]),
    (Id::glDisableVertexAttribArray, &[SLOTS]),
    (Id::glVertexAttribIPointer, &[SLOTS, SIZES, TYPES, STRIDES, OFFSETS]),
    (Id::glVertexAttribFormat, &[SLOTS, SIZES, TYPES, &[0, 1], OFFSETS]),
    (Id::glVertexAttribBinding, &[SLOTS, SLOTS]),
    (Id::glBindVertexBuffer, &[SLOTS, NAMES, OFFSETS, STRIDES]),
    (Id::glVertexAttribDivisor, &[SLOTS, &[0, 1]]),
    (Id::glPushClientAttrib, &[&[gl::CLIENT_VERTEX_ARRAY_BIT]]),
    (Id::glPopClientAttrib, &[]),
    (Id::glBindBufferBase, &[&[gl::UNIFORM_BUFFER, gl::SHADER_STORAGE_BUFFER], &[0], NAMES]),
    (Id::glBegin, &[MODES]),
    (Id::glEnd, &[]),
    (Id::glNewList, &[NAMES, &[gl::COMPILE, gl::COMPILE_AND_EXECUTE]]),
    (Id::glEndList, &[]),
];

fn with_context(api: Api, version: (u8, u8), profile: Profile) -> State {
    let (mut state, context) = (State::default(), ContextId(0));
    state.note(&Note::ContextCreated { context, share: None, request: Default::default() });
    state.note(&Note::MakeCurrent { context: Some(context), draw: None, read: None });
    state.note(&Note::Driver(Driver { api, version, profile, ..Driver::default() }));
    state
}

#[test]
fn a_shortcut_does_what_the_full_rules_do_or_nothing() {
    let kinds = [
        (Api::Gl, (4, 6), Profile::Compatibility),
        (Api::Gl, (4, 6), Profile::Core),
        (Api::Gles, (3, 2), Profile::Compatibility),
        (Api::Gles, (2, 0), Profile::Compatibility),
    ];
    let mut taken = [0; Shortcut::Uniform as usize + 1];
    for (seed, (api, version, profile)) in (0..1200).zip(kinds.into_iter().cycle()) {
        let (mut random, mut state) = (SmallRng::seed_from_u64(seed), with_context(api, version, profile));
        for step in 0..150 {
            let choices = if random.random_bool(0.7) { ROUTINE } else { OTHERS };
            let &(id, values) = choices.choose(&mut random).unwrap();
            let mut words = vec![0; id.command().fields.len()];
            for (word, values) in words.iter_mut().zip(values) {
                *word = *values.choose(&mut random).unwrap() as i32 as u64;
            }
            let name = NAMES.choose(&mut random).unwrap().to_le_bytes();
            let has_names = matches!(id, Id::glGenBuffers | Id::glDeleteBuffers | Id::glGenVertexArrays);
            let names = has_names.then_some((1, Data::Inline(&name)));
            let call = Call { attachments: names.as_slice(), ..Call::plain(id, &words) };

            let (before, mut short) = (wire::serialize(&state), state.clone());
            let (shortcut, outcome) = (short.shortcut(&call), state.apply_call(&call));
            let expected = if shortcut.is_some() { wire::serialize(&state) } else { before };
            let place = format!("seed {seed}, call {step}: {}{words:?}", call.command.name);
            assert!(shortcut.is_none() || outcome.is_ok(), "{place} is refused: {outcome:?}");
            assert!(wire::serialize(&short) == expected, "{place} leads to another state");
            shortcut.inspect(|&kind| taken[kind as usize] += 1);
        }
    }
    assert!(taken.iter().all(|&count| count > 200), "{taken:?}");
}
