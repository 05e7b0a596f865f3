//! Limits on the depth of a CAD file's references, and on the work of following them.

use std::cell::Cell;
use std::sync::Arc;

use crate::brep::face_budget::FaceBudget;
use crate::limits::{CAD_CURVES, CAD_NESTING};
use crate::{Error, Result};

pub(super) struct WorkBudget {
    depth: Cell<usize>,
    spent: Cell<usize>,
    bytes: Cell<usize>,
    /// For the geometry, whose work is also done on other threads.
    pub face_budget: Arc<FaceBudget>,
}

impl WorkBudget {
    pub fn new(face_budget: Arc<FaceBudget>) -> Self {
        Self { depth: Cell::new(0), spent: Cell::new(0), bytes: Cell::new(0), face_budget }
    }

    /// Runs `read` one level of reference deeper.
    pub fn nested<T>(&self, read: impl FnOnce() -> Result<T>) -> Result<T> {
        if self.depth.get() >= CAD_NESTING {
            return Err(Error::input(format!(
                "the references run in a circle, or deeper than the limit of {CAD_NESTING}"
            )));
        }
        self.depth.set(self.depth.get() + 1);
        let result = read();
        self.depth.set(self.depth.get() - 1);
        result
    }

    /// Allows the work that a file of this size may need.
    pub fn allow_for(&self, bytes: usize) {
        self.bytes.set(self.bytes.get() + bytes);
        self.face_budget.allow_for(bytes);
    }

    /// Counts a use of so many curves, patches or faces, before it is made.
    pub fn spend(&self, count: usize) -> Result<()> {
        /// The limit grows with the file, so that a small one cannot take much memory. Real files need under 1 a byte.
        const LEAST: usize = 500_000;
        const PER_BYTE: usize = 16;
        let limit = (LEAST + PER_BYTE * self.bytes.get()).min(CAD_CURVES);
        self.spent.set(self.spent.get().saturating_add(count));
        if self.spent.get() > limit {
            return Err(Error::input(format!(
                "the faces use curves and patches more often than the limit of {limit} times, for a file of this size"
            )));
        }
        Ok(())
    }
}
