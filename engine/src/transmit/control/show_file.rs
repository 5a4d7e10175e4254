//! The show's file beside the show on air. Its disk may be slow, and holds up nothing but work on that file.

use std::sync::Arc;

use super::editor::{Editor, refuse_what_needs_a_restart};
use super::shared::Shared;
use crate::error::{Error, Result};
use crate::job::{Event, Owned, Owner};
use crate::show::{Show, text};

pub struct ShowFile {
    shared: Arc<Shared>,
    /// The text that the file had when the show was loaded, saved or applied.
    known_text: Option<String>,
}

impl Owned for ShowFile {}

impl ShowFile {
    pub fn new(shared: Arc<Shared>) -> Self {
        let path = &shared.view().saved.path;
        Self { known_text: path.is_file().then(|| text::read(path).ok()).flatten(), shared }
    }

    pub fn save(&mut self, origin: &str) -> Result<()> {
        let view = self.shared.view();
        let (show, text_before) =
            (view.show.with_switches_of(&view.saved), text::read(&view.saved.path).ok());
        show.save(&view.saved)?;
        // Somebody's edits stay in the file, and so are still to be applied.
        self.known_text = match self.known_text.take() {
            Some(known) if Some(&known) != text_before.as_ref() => show.rewritten(&known, &view.saved).ok(),
            _ => text::read(&show.path).ok(),
        };
        self.shared.note(|view| view.saved = Arc::new(show));
        self.shared.setup.job.emit(Event::Saved { origin: origin.into() });
        Ok(())
    }

    pub fn check(&self) {
        // An editor may take the file away for a moment while it saves.
        let read = |known| Some((known, text::read(&self.shared.view().saved.path).ok()?));
        let Some((known, text)) = self.known_text.as_ref().and_then(read) else { return };
        let changed = text != *known;
        if !self.shared.note(|view| std::mem::replace(&mut view.file_changed, changed)) && changed {
            self.shared.setup.job.emit(Event::ShowFileEdited);
        }
    }

    pub fn apply(&mut self, editor: &Owner<Editor>, origin: Arc<str>) -> Result<()> {
        let known =
            self.known_text.as_ref().ok_or_else(|| Error::usage("this show did not come from a file"))?;
        let saved = self.shared.view().saved;
        let (path, text) = (&saved.path, text::read(&saved.path)?);
        let (before, after) = (Show::parse_draft(known, path)?, Show::parse_draft(&text, path)?);
        after.check_files().map_err(|invalid| invalid.located(&text, path))?;
        refuse_what_needs_a_restart(&before, &after)?;
        let (saved, shared) = (saved.with_changes(&before, &after)?, Arc::clone(&self.shared));
        editor.call(move |editor| {
            let on_air = shared.view().show;
            editor.put_on_air(
                &shared,
                &on_air,
                &on_air.with_changes(&before, &after)?.with_switches_of(&on_air),
                &origin,
            )
        })?;
        self.shared.note(|view| (view.saved, view.file_changed) = (Arc::new(saved), false));
        self.known_text = Some(text);
        Ok(())
    }
}
