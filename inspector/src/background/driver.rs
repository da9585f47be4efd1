//! Work on the driver, done by other processes, so that a crash in it ends only them.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde_json::Value;
use vertrace_formats::Text;
use vertrace_replayer::gl::Picture;

use crate::options::Options;

/// The outputs of this many vertices of an instance are shown.
const MOST_ROWS: usize = 200_000;

/// The processes that are running, so that quitting can end them.
static RUNNING: Mutex<Vec<Child>> = Mutex::new(Vec::new());

fn running() -> MutexGuard<'static, Vec<Child>> {
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn stop() {
    running().iter_mut().for_each(|child| _ = child.kill());
}

/// Runs vertrace, and reads its output. The error is the last thing that it said.
fn run<T>(
    command: &mut Command,
    read: impl FnOnce(BufReader<ChildStdout>) -> Option<T>,
) -> Result<T, String> {
    let mut child = command
        .stdin(Stdio::null())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .map_err(|error| format!("vertrace does not start: {error}"))?;
    let (id, stdout, stderr) = (child.id(), child.stdout.take(), child.stderr.take());
    running().push(child);
    let last_words =
        std::thread::spawn(move || BufReader::new(stderr?).split(b'\n').map_while(Result::ok).last());
    let result = stdout.map(BufReader::new).and_then(read);
    let ended = running().extract_if(.., |child| child.id() == id).next();
    let status = ended.and_then(|mut child| child.wait().ok());
    result.filter(|_| status.is_some_and(|status| status.success())).ok_or_else(|| {
        match last_words.join().ok().flatten() {
            Some(line) => Text::from(&line[..])
                .to_string()
                .trim_start_matches("vertrace: ")
                .split("; `vertrace")
                .next()
                .unwrap_or_default()
                .replace(", or use --backend soft", ""),
            None => format!(
                "the driver's process gave nothing ({})",
                status.map(|status| status.to_string()).unwrap_or_default()
            ),
        }
    })
}

/// The other end of [`picture`].
pub fn write_picture(picture: &Picture, out: &mut impl Write) -> io::Result<()> {
    [&picture.width.to_le_bytes(), &picture.height.to_le_bytes(), picture.pixels.as_flattened()]
        .into_iter()
        .try_for_each(|part| out.write_all(part))?;
    out.flush()
}

pub(crate) fn picture(options: &Options, draw: u64) -> Result<Picture, String> {
    run(
        Command::new(&options.vertrace)
            .args(["internal-picture", "--"])
            .arg(&options.path)
            .arg(draw.to_string()),
        |mut out| {
            let mut bytes = Vec::new();
            out.read_to_end(&mut bytes).ok()?;
            let (&[width, height], pixels) = bytes.as_chunks().0.split_first_chunk()?;
            let (width, height) = (u32::from_le_bytes(width), u32::from_le_bytes(height));
            (pixels.len() == width as usize * height as usize && !pixels.is_empty()).then(|| Picture {
                width,
                height,
                pixels: pixels.to_vec(),
            })
        },
    )
}

/// A vertex shader's outputs for one instance.
#[derive(Default)]
pub(crate) struct OutputTable {
    /// Each with its number of components.
    pub(crate) variables: Vec<(String, usize)>,
    /// All components end to end; none at a restart.
    pub(crate) rows: Vec<Vec<f64>>,
}

pub(crate) fn outputs(options: &Options, draw: u64, instance: u32) -> Result<OutputTable, String> {
    let arguments = ["vertices", "--stage", "output", "--format", "jsonl", "--draw", &draw.to_string(), "--"];
    run(Command::new(&options.vertrace).args(arguments).arg(&options.path), |out| {
        let (mut table, prefix) = (OutputTable::default(), format!("{{\"instance\":{instance},"));
        let lines = out.lines().map_while(Result::ok).skip_while(|line| !line.starts_with(&prefix));
        for line in lines.take_while(|line| line.starts_with(&prefix)).take(MOST_ROWS) {
            let row: Value = serde_json::from_str(&line).ok()?;
            let variables = || {
                row["attributes"]
                    .as_object()
                    .into_iter()
                    .flatten()
                    .filter_map(|(name, values)| Some((name, values.as_array()?)))
            };
            if table.variables.is_empty() {
                table.variables = variables()
                    .map(|(name, values)| (Text::from(name.as_str()).to_string(), values.len()))
                    .collect();
            }
            let number =
                |value: &Value| value.as_f64().or_else(|| value.as_str()?.parse().ok()).unwrap_or(f64::NAN);
            table.rows.push(variables().flat_map(|(_, values)| values).map(number).collect());
        }
        Some(table)
    })
}
