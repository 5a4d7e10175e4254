//! The listener's screen and keyboard.

use std::io::{IsTerminal, Write, stderr};
use std::time::Duration;

use crossterm::event::{self, Event, KeyCode, KeyEvent, KeyEventKind, KeyModifiers};
use crossterm::style::{Attribute, Print, SetAttribute};
use crossterm::terminal::{self, Clear, ClearType};
use crossterm::{cursor, execute, queue};
use infravox_engine::status::ReceiverStatus;

use super::controls::{Controls, Key};
use super::view::{self, Style};
use crate::terminal::messages::Hold;

const MESSAGE_TIME: Duration = Duration::from_secs(8);
/// For a terminal that does not know its own size.
const USUAL_SIZE: (u16, u16) = (80, 24);

/// The terminal on standard error, in raw mode until this is dropped. Keys come from the
/// controlling terminal, so standard input is free to carry the signal.
pub struct Screen(Hold);

impl Screen {
    pub fn open() -> Option<Self> {
        // A background job that touched the terminal's modes would be stopped.
        let in_front =
            rustix::termios::tcgetpgrp(stderr()).ok().is_none_or(|group| group == rustix::process::getpgrp());
        let capable = std::env::var_os("TERM").is_none_or(|kind| kind != "dumb");
        (stderr().is_terminal() && in_front && capable).then_some(())?;
        let hold = Hold::begin();
        terminal::enable_raw_mode().ok()?;
        let opened = Self(hold);
        execute!(stderr(), terminal::EnterAlternateScreen, cursor::Hide).ok()?;
        Some(opened)
    }

    /// Draws the view, and waits up to `patience` for a key.
    pub fn show_and_wait(
        &mut self,
        status: &ReceiverStatus,
        controls: &Controls,
        patience: Duration,
    ) -> std::io::Result<Option<Key>> {
        let (width, height) =
            terminal::size().ok().filter(|&(width, height)| width > 0 && height > 0).unwrap_or(USUAL_SIZE);
        let lines = view::lines(status, controls, self.0.latest(MESSAGE_TIME).as_deref(), height.into());
        // One write for the whole screen, so that it does not flicker.
        let mut screen = Vec::new();
        for (row, (style, text)) in (0..).zip(lines) {
            let attribute = match style {
                Style::Plain => Attribute::Reset,
                Style::Strong => Attribute::Bold,
                Style::Faint => Attribute::Dim,
            };
            let text: String = text.chars().take(usize::from(width) - 1).collect();
            queue!(screen, cursor::MoveTo(0, row), SetAttribute(attribute), Print(text))?;
            queue!(screen, SetAttribute(Attribute::Reset), Clear(ClearType::UntilNewLine))?;
        }
        queue!(screen, Clear(ClearType::FromCursorDown))?;
        stderr().write_all(&screen)?;
        Ok(match event::poll(patience)?.then(event::read).transpose()? {
            Some(Event::Key(event)) if event.kind != KeyEventKind::Release => meaning(event),
            _ => None,
        })
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        let _ = execute!(stderr(), cursor::Show, terminal::LeaveAlternateScreen);
        let _ = terminal::disable_raw_mode();
    }
}

fn meaning(event: KeyEvent) -> Option<Key> {
    Some(match event.code {
        KeyCode::Char('c') if event.modifiers.contains(KeyModifiers::CONTROL) => Key::Quit,
        KeyCode::Char('q' | 'Q') => Key::Quit,
        KeyCode::Up | KeyCode::Char('k') => Key::Previous,
        KeyCode::Down | KeyCode::Char('j') => Key::Next,
        KeyCode::Right | KeyCode::Char('+' | '=') => Key::Louder,
        KeyCode::Left | KeyCode::Char('-') => Key::Quieter,
        KeyCode::Char('m' | 'M' | ' ') => Key::Mute,
        KeyCode::Char(digit) => Key::Digit(digit.to_digit(10)? as usize),
        _ => return None,
    })
}
