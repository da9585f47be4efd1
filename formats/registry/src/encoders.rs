//! Emits the interceptor's encoders: straight code that records a call, with no look at the table.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::parse::{Command, Param, Registry};
use crate::{abi, classes, pointers};

/// One function for each distinct list of fields, and a table from command to function. Also gives the
/// name of each command's function.
pub(crate) fn emit(registry: &Registry) -> (TokenStream, Vec<Ident>) {
    let mut first_with: BTreeMap<Vec<Field>, &Command> = BTreeMap::new();
    let mut table = Vec::new();
    for command in &registry.commands {
        let first = first_with.entry(fields(command)).or_insert(command);
        table.push(format_ident!("encode_{}", first.name));
    }
    let functions = first_with.iter().map(|(fields, command)| encoder(command, fields));
    let code = quote! {
        #(#functions)*
        pub(super) static ENCODERS: [Encoder; COMMAND_COUNT] = [#(#table),*];
    };
    (code, table)
}

/// All of a field that its encoding depends on.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Field {
    /// Integers of every width are written alike.
    Value(&'static str),
    Address,
    Bytes(String),
}

fn value(param: &Param) -> Field {
    Field::Value(match abi::rust_type(param) {
        float @ ("f32" | "f64") => float,
        signed if signed.starts_with('i') => "signed",
        _ => "unsigned",
    })
}

fn fields(command: &Command) -> Vec<Field> {
    let mut fields = Vec::new();
    for (at, param) in command.params.iter().enumerate() {
        fields.push(if pointers::has_data(command, at) {
            let location = command.find(&["location"]).filter(|_| command.mentions(&["Uniform"]));
            Field::Bytes(format!("{} {} {location:?}", pointers::kind(command, at), param.scalar()))
        } else if param.stars > 0 {
            Field::Address
        } else {
            value(param)
        });
    }
    if let Some(result) = command.result.as_ref().filter(|_| classes::records_after(command)) {
        fields.push(match (result.stars, result.is_const) {
            (0, _) => value(result),
            (_, true) => Field::Bytes("returned text".into()),
            _ => Field::Address,
        });
    }
    fields
}

/// What it knows of the fields, the compiler reads from the table's entry for `command`.
fn encoder(command: &Command, fields: &[Field]) -> TokenStream {
    let (name, id) = (format_ident!("encode_{}", command.name), format_ident!("{}", command.name));
    let entry = quote!(COMMANDS[Id::#id as usize]);
    let (mut arguments, mut writes) = (Vec::new(), Vec::new());
    for (at, field) in fields.iter().enumerate() {
        if matches!(field, Field::Bytes(_)) {
            let argument = arguments.len();
            arguments
                .push(quote!((#at, recorder.argument(const { Pointer::of(&#entry, #at) }, command, words))));
            writes.push(quote!(_out.pointer(words[#at], _data[#argument])));
        } else {
            writes.push(quote!(_out.field(const { letter(&#entry.fields[#at]) }, words[#at])));
        }
    }
    let count = fields.len();
    quote! {
        pub(crate) fn #name(recorder: &mut Recorder, command: &'static Command, words: &[u64]) -> bool {
            let words = &words[..#count];
            let arguments = [#(#arguments),*];
            recorder.record(command, words, arguments, |_out, _data| { #(#writes;)* })
        }
    }
}
