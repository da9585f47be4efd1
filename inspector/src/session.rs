//! The event loop, and the terminal's set-up.

use std::io::{self, stdout};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};

use crossterm::event::{DisableMouseCapture, EnableMouseCapture, Event};
use crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use ratatui::Terminal;
use ratatui::backend::{Backend, CrosstermBackend};
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM};
use vertrace_formats::file::Trace;

use crate::background::{Message, pixels};
use crate::options::Options;
use crate::state::app::App;
use crate::views;

/// An inspector on any back end: a terminal, or a benchmark's screen in memory.
pub struct Session {
    app: App,
    sender: Sender<Message>,
    messages: Receiver<Message>,
}

impl Session {
    pub fn new(trace: &'static Trace, options: Options) -> Self {
        let (sender, messages) = mpsc::channel();
        Self { app: App::new(trace, options, &sender), sender, messages }
    }

    pub fn handle(&mut self, event: &Event) {
        self.app.handle(event);
    }

    /// Takes in what the tasks have finished, asks for what is missing, and draws.
    pub fn draw<B: Backend>(&mut self, terminal: &mut Terminal<B>) -> Result<(), B::Error> {
        self.app.size = terminal.size()?;
        self.app.refresh();
        terminal.draw(|frame| {
            views::draw(&self.app, frame);
            pixels::remove_old_graphics(frame.buffer_mut());
        })?;
        Ok(())
    }

    /// Draws until no background work is left.
    pub fn settle<B: Backend>(&mut self, terminal: &mut Terminal<B>) -> Result<(), B::Error> {
        self.draw(terminal)?;
        while self.app.tasks.is_busy() && self.messages.recv().is_ok() {
            self.draw(terminal)?;
        }
        Ok(())
    }

    fn interact(&mut self) -> io::Result<()> {
        let mut terminal =
            Terminal::new(CrosstermBackend::new(io::BufWriter::with_capacity(1 << 18, stdout())))?;
        let (keys, signals) = (self.sender.clone(), self.sender.clone());
        let mut caught = signal_hook::iterator::Signals::new([SIGTERM, SIGINT, SIGHUP, SIGQUIT])?;
        std::thread::spawn(move || caught.forever().try_for_each(|_| signals.send(Message::Quit)));
        std::thread::spawn(move || {
            while crossterm::event::read().is_ok_and(|event| keys.send(Message::Input(event)).is_ok()) {}
            keys.send(Message::Quit)
        });
        while !self.app.has_quit {
            self.draw(&mut terminal)?;
            // Keys that have piled up are all applied before the next frame.
            for message in self.messages.recv().into_iter().chain(self.messages.try_iter().take(256)) {
                match message {
                    Message::Input(event) => self.app.handle(&event),
                    Message::Progress => {}
                    Message::Quit => self.app.has_quit = true,
                }
            }
        }
        Ok(())
    }
}

static HAS_TERMINAL: AtomicBool = AtomicBool::new(false);

/// Returns the GL calls of the last change that was tried in the what-if view.
pub fn run(trace: &'static Trace, options: Options) -> io::Result<Vec<String>> {
    let mut session = Session::new(trace, options);
    terminal::enable_raw_mode()?;
    HAS_TERMINAL.store(true, Ordering::SeqCst);
    let ended = crossterm::execute!(stdout(), EnterAlternateScreen, EnableMouseCapture)
        .and_then(|()| session.interact());
    restore_terminal();
    ended.map(|()| std::mem::take(&mut session.app.last_calls))
}

/// Does nothing unless the inspector has the terminal. A panic hook may call it from any thread.
pub fn restore_terminal() {
    if HAS_TERMINAL.swap(false, Ordering::SeqCst) {
        let _ =
            crossterm::execute!(stdout(), DisableMouseCapture, LeaveAlternateScreen, crossterm::cursor::Show);
        let _ = terminal::disable_raw_mode();
    }
}
