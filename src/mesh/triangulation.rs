//! Triangles joined by half-edges, with the flips and splits that refine them.
//!
//! The half-edge 3 t + k runs from corner k of the triangle t to the next corner.

use std::collections::HashMap;

use glam::DVec2;

/// The twin of a half-edge on the boundary.
pub(super) const NONE: u32 = u32::MAX;

#[derive(Debug, Default)]
pub(super) struct Triangulation {
    /// The vertex at which each half-edge starts.
    pub starts: Vec<u32>,
    pub twins: Vec<u32>,
    /// The triangles that were made or changed since this list was last taken.
    pub changed: Vec<usize>,
    /// Those that are [flaps](super::flaps), in ascending order.
    pub flaps: Vec<usize>,
}

pub(super) fn next(half_edge: usize) -> usize {
    if half_edge % 3 == 2 { half_edge - 2 } else { half_edge + 1 }
}

pub(super) fn previous(half_edge: usize) -> usize {
    next(next(half_edge))
}

/// Whether three points turn left by more than rounding could explain.
pub(super) fn turns_left(a: DVec2, b: DVec2, c: DVec2) -> bool {
    let left = (a.x - c.x) * (b.y - c.y);
    let right = (a.y - c.y) * (b.x - c.x);
    left - right > 4.0 * f64::EPSILON * (left.abs() + right.abs())
}

impl Triangulation {
    pub fn new(starts: Vec<u32>, twins: Vec<u32>) -> Self {
        Self { changed: (0..starts.len() / 3).collect(), starts, twins, flaps: Vec::new() }
    }

    /// Puts flaps back on the boundary, the last first. Each has its sides from its first corner to its second, on to
    /// its third, and then its base.
    pub fn attach(&mut self, flaps: &[[usize; 3]]) {
        let boundary = (0..self.twins.len()).filter(|&own| self.twins[own] == NONE);
        let mut leaving: HashMap<usize, usize> =
            boundary.map(|own| (self.starts[own] as usize, own)).collect();
        for &corners in flaps.iter().rev() {
            let new = self.count();
            self.starts.extend([0; 3]);
            self.twins.extend([NONE; 3]);
            let base = leaving.insert(corners[0], 3 * new).map_or(NONE, |own| own as u32);
            leaving.insert(corners[1], 3 * new + 1);
            self.set(new, corners, [NONE, NONE, base]);
            self.flaps.push(new);
        }
    }

    pub fn is_flap(&self, triangle: usize) -> bool {
        self.flaps.binary_search(&triangle).is_ok()
    }

    /// The twin of a half-edge, unless a flap is on either side.
    pub fn inner_twin(&self, half_edge: usize) -> Option<usize> {
        self.twin(half_edge).filter(|twin| !self.is_flap(half_edge / 3) && !self.is_flap(twin / 3))
    }

    pub fn count(&self) -> usize {
        self.starts.len() / 3
    }

    pub fn corners(&self, triangle: usize) -> [usize; 3] {
        [0, 1, 2].map(|k| self.starts[3 * triangle + k] as usize)
    }

    /// A half-edge's start, its end, and the third corner of its triangle.
    pub fn around(&self, half_edge: usize) -> [usize; 3] {
        [half_edge, next(half_edge), previous(half_edge)].map(|own| self.starts[own] as usize)
    }

    pub fn twin(&self, half_edge: usize) -> Option<usize> {
        Some(self.twins[half_edge]).filter(|&twin| twin != NONE).map(|twin| twin as usize)
    }

    fn set(&mut self, triangle: usize, corners: [usize; 3], twins: [u32; 3]) {
        for k in 0..3 {
            self.starts[3 * triangle + k] = corners[k] as u32;
            self.twins[3 * triangle + k] = twins[k];
            if twins[k] != NONE {
                self.twins[twins[k] as usize] = (3 * triangle + k) as u32;
            }
        }
        self.changed.push(triangle);
    }

    /// The twins of the two other sides of a half-edge's triangle, in order.
    fn outer(&self, half_edge: usize) -> [u32; 2] {
        [self.twins[next(half_edge)], self.twins[previous(half_edge)]]
    }

    /// Replaces an inner edge by the other diagonal of its two triangles, which must have four different corners.
    pub fn flip(&mut self, half_edge: usize) {
        let twin = self.twins[half_edge] as usize;
        let [a, b, c] = self.around(half_edge);
        let d = self.around(twin)[2];
        let [bc, ca] = self.outer(half_edge);
        let [ad, db] = self.outer(twin);
        let [first, second] = [half_edge / 3, twin / 3];
        self.set(first, [c, a, d], [ca, ad, NONE]);
        self.set(second, [d, b, c], [db, bc, 3 * first as u32 + 2]);
    }

    /// Puts a vertex on an edge. If that has two triangles, they must have four different corners.
    pub fn split(&mut self, half_edge: usize, vertex: usize) {
        let twin = self.twin(half_edge);
        let [before, after] = self.split_one_side(half_edge, vertex);
        if let Some(twin) = twin {
            let [facing_after, facing_before] = self.split_one_side(twin, vertex);
            for (own, other) in [(before, facing_before), (after, facing_after)] {
                self.twins[own] = other as u32;
                self.twins[other] = own as u32;
            }
        }
    }

    /// Splits a half-edge's own triangle, and returns the two halves of the half-edge, which have no twins.
    fn split_one_side(&mut self, half_edge: usize, vertex: usize) -> [usize; 2] {
        let [a, b, c] = self.around(half_edge);
        let [bc, ca] = self.outer(half_edge);
        let [old, new] = [half_edge / 3, self.count()];
        self.starts.extend([0; 3]);
        self.twins.extend([NONE; 3]);
        self.set(old, [a, vertex, c], [NONE, NONE, ca]);
        self.set(new, [vertex, b, c], [NONE, bc, 3 * old as u32 + 1]);
        if self.is_flap(old) {
            self.flaps.push(new);
        }
        [3 * old, 3 * new]
    }
}
