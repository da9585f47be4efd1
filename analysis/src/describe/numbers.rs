//! Numbers as they stand in a sentence.

use vertrace_formats::vertex::Number;

/// 21516 as "21,516".
pub fn grouped(number: u64) -> String {
    match number {
        0..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// "1 draw", "2 draws".
pub fn counted(number: u64, noun: &str) -> String {
    match (number, noun) {
        (1, _) => format!("1 {noun}"),
        (_, "vertex" | "index") => format!("{} {}ices", grouped(number), &noun[..noun.len() - 2]),
        _ => format!("{} {noun}s", grouped(number)),
    }
}

pub fn joined(numbers: impl IntoIterator<Item = Number>) -> String {
    numbers.into_iter().map(|number| number.to_string()).collect::<Vec<_>>().join(", ")
}
