//! The ways in which a CAD file breaks its standard, collected while it is read.

use std::cell::RefCell;

/// Warnings with no place, each kept once however often it applies.
#[derive(Default)]
pub(super) struct Notes(RefCell<Vec<&'static str>>);

impl Notes {
    pub fn add(&self, note: &'static str) {
        let mut notes = self.0.borrow_mut();
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    /// Those so far, in the order in which they first came.
    pub fn take(&self) -> Vec<&'static str> {
        self.0.take()
    }
}
