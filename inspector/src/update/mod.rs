//! Changes the state in answer to keys and the mouse, and asks the tasks for what the views then show.

mod actions;
mod mouse;
mod prompt;
mod refresh;
