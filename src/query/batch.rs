//! Many points at once.
//!
//! They are taken in Morton order, so that each is near the one before. The searches then go much the same way, and
//! most points need no ray: two points have the same side if the balls that their distances leave free overlap. No
//! answer depends on the other points.

use glam::DVec3;
use rayon::prelude::*;

use super::closest::Closest;
use super::prepared::{Query, finite};
use crate::Result;
use crate::geometry::aabb::Aabb;

/// So many points in a row are one task.
const RUN: usize = 256;

/// A point's nearest point, and the solid that holds it.
pub(crate) type Located<'a> = (Closest<'a>, Option<usize>);

/// A ball that no face enters.
struct FreeBall {
    centre: DVec3,
    radius: f64,
    /// The first solid that holds it.
    solid: Option<usize>,
}

impl Query {
    /// What [`Query::signed_distance`] gives for each point, in parallel. It is faster for each than that is.
    ///
    /// # Errors
    /// As for [`Query::solid_at`], with the number of the first point at fault.
    pub fn signed_distances(&self, points: &[[f64; 3]]) -> Result<Vec<f64>> {
        self.check_sides()?;
        let mut distances = vec![0.0; points.len()];
        let fill =
            |(closest, solid): Located, row: &mut [f64]| row[0] = closest.signed_distance(solid.is_some());
        match self.locate_all(points, true, &mut distances, &fill) {
            Some((number, error)) => Err(error.about(format_args!("point {number}"))),
            None => Ok(distances),
        }
    }

    /// Has `fill` write a row of `table` for each point, and returns the first point at fault with its error. Without
    /// `needs_side`, no point gets a solid.
    pub(crate) fn locate_all(
        &self,
        points: &[[f64; 3]],
        needs_side: bool,
        table: &mut [f64],
        fill: &(dyn Fn(Located, &mut [f64]) + Sync),
    ) -> Option<(usize, crate::Error)> {
        let width = table.len().checked_div(points.len())?;
        let bounds = self.model.bounds;
        let mut rows: Vec<(u32, usize, &mut [f64])> = (table.chunks_mut(width).zip(points).enumerate())
            .map(|(number, (row, &point))| (morton_code(bounds, point.into()), number, row))
            .collect();
        rows.par_sort_unstable_by_key(|row| row.0);
        let first_fault = |run: &mut [(u32, usize, &mut [f64])]| {
            let mut ball = None;
            let faults = run.iter_mut().filter_map(|(_, number, row)| {
                let located = self.locate_beside(points[*number], needs_side, &mut ball);
                Some((*number, located.map(|located| fill(located, row)).err()?))
            });
            faults.min_by_key(|fault| fault.0)
        };
        rows.par_chunks_mut(RUN).filter_map(first_fault).min_by_key(|fault| fault.0)
    }

    /// `ball` is that of the last point, and becomes this one's.
    fn locate_beside(
        &self,
        point: [f64; 3],
        needs_side: bool,
        ball: &mut Option<FreeBall>,
    ) -> Result<Located<'_>> {
        let centre = finite(point)?;
        let closest = self.closest(point)?;
        if !needs_side {
            return Ok((closest, None));
        }
        let radius = closest.distance() - self.side_margin;
        let solid = match ball.as_ref().filter(|last| last.centre.distance(centre) < last.radius + radius) {
            Some(last) => last.solid,
            None => self.solid_at(point)?,
        };
        *ball = Some(FreeBall { centre, radius, solid });
        Ok((closest, solid))
    }
}

/// A point's place along the Z-order curve through a cube around a box.
fn morton_code(bounds: Aabb, point: DVec3) -> u32 {
    /// The cube has this many cells along each side, and is this many diagonals of the box wide.
    const CELLS: f64 = 1024.0;
    const WIDTH: f64 = 4.0;
    let place = (point - bounds.centre()) * (CELLS / (WIDTH * bounds.diagonal())) + 0.5 * CELLS;
    // Puts two zeros between each two of ten bits.
    let spread = |x: f64| {
        let steps = [(16, 0x0300_00ff), (8, 0x0300_f00f), (4, 0x030c_30c3), (2, 0x0924_9249)];
        steps
            .into_iter()
            .fold(x.clamp(0.0, CELLS - 1.0) as u32, |bits, (shift, mask)| (bits | bits << shift) & mask)
    };
    spread(place.x) | spread(place.y) << 1 | spread(place.z) << 2
}
