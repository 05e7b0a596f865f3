//! Prefetching a large part's cells. A ray reads a leaf, then a cell, then its sheet and then q, and each would otherwise
//! be a cache miss that waits for the one before.

use fearless_simd::Level;

use super::packed::{PackedCell, PackedPart};
use crate::bvh::{Child, WIDTH};
use crate::math::polynomial::term_count;
use crate::trace::kernel::level::{prefetch, prefetch_from};

impl PackedPart {
    /// Asks for a leaf's OBBs to be brought into the cache.
    #[inline(always)]
    pub fn prefetch_leaf(&self, level: Level, leaf: Child) {
        self.blocks.get(leaf.block()).inspect(|&block| prefetch(level, block));
    }

    /// The same for what is read of a leaf only once a ray meets one of its boxes.
    #[inline(always)]
    pub fn prefetch_layers(&self, level: Level, leaf: Child) {
        if self.outgrows_cache {
            prefetch(level, self.blocks[leaf.block()].layers());
            prefetch_from(level, &self.cells[leaf.first()], size_of::<[PackedCell; WIDTH]>());
        }
    }

    /// The same for what solving and clipping in a cell  will read.
    #[inline(always)]
    pub fn prefetch_cell(&self, level: Level, cell: usize) {
        if !self.outgrows_cache {
            return;
        }
        let sheet = self.sheet_of(cell);
        self.cells[cell].clip.prefetch(level, &self.clip_data);
        prefetch(level, sheet);
        // Most polynomials have no more coefficients than a quartic.
        prefetch_from(level, &sheet.q.polynomial.coefficients[..], size_of::<[f64; term_count(4)]>());
    }
}
