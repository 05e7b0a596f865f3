//! A limit on the arithmetic that building a file's faces may take, so that a small file cannot take minutes.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::limits::{FACE_WORK, FACE_WORK_PER_BYTE};
use crate::{Error, Result};

/// The work that one file and those that it names may take. Its unit is about one use of a control point.
///
/// Faces are built in parallel, but the sum of their work does not depend on their order, and so neither does whether
/// the file is refused.
#[derive(Debug, Default)]
pub(crate) struct FaceBudget {
    bytes: AtomicUsize,
    spent: AtomicUsize,
}

impl FaceBudget {
    /// Allows the work that a file of this size may need.
    pub fn allow_for(&self, bytes: usize) {
        self.bytes.fetch_add(bytes, Ordering::Relaxed);
    }

    /// Counts some work. Once the limit is passed, every call fails.
    pub fn spend(&self, work: usize) -> Result<()> {
        let limit =
            FACE_WORK.saturating_add(FACE_WORK_PER_BYTE.saturating_mul(self.bytes.load(Ordering::Relaxed)));
        if self.spent.fetch_add(work, Ordering::Relaxed) + work > limit {
            return Err(Error::input(
                "following the edges and offsets takes more work than the limit for a file of this size",
            ));
        }
        Ok(())
    }
}
