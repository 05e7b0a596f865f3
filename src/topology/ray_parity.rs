//! The side of a point, from the faces themselves: the parity of a ray's crossings, with no root finding.
//!
//! Seen along a line, a fragment is crossed an odd number of times exactly if its boundary winds around the line an
//! odd number of times, whatever folds it has. So a face is halved until each part is missed by the line, or can be
//! met only ahead of the point, or only behind it, and the boundaries of those ahead are counted in the plane. A ray
//! that passes within rounding of a boundary, or through a gap, proves nothing, and another is tried.

use glam::{DAffine3, DVec2, DVec3};

use super::brep::Brep;
use super::fragment::Fragment;
use super::tiles::{GAP_WIDTHS, TileSet};
use crate::geometry::aabb::Aabb;
use crate::geometry::bezier::Bezier;
use crate::geometry::frame::Frame;
use crate::math::bernstein::range;

/// So many rays are tried before a point is given up.
const RAYS: usize = 64;

/// Where a point is, for some closed shells.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Inside,
    Outside,
    /// On a face to within rounding, or within a gap between faces.
    On,
}

/// Why a ray has no parity.
enum Unsure {
    /// Its start is on the boundary, so no ray has one.
    On,
    /// It passes too near to an edge.
    Grazes,
}

/// Directions that are spread evenly however many are taken, and lie in no plane that a part is likely to have.
pub(crate) fn direction(number: usize) -> DVec3 {
    /// The steps of Roberts's R2 sequence.
    const STEPS: [f64; 2] = [0.754_877_666_246_692_7, 0.569_840_290_998_053_2];
    let [height, turn] = STEPS.map(|step| (0.371 + step * (number + 1) as f64).fract());
    let height = 2.0 * height - 1.0;
    (DVec2::from_angle(std::f64::consts::TAU * turn) * (1.0 - height * height).sqrt()).extend(height)
}

impl TileSet {
    /// The side of a point, in the part's coordinates, if these faces are closed. None if no ray could tell.
    pub fn side(&self, point: DVec3) -> Option<Side> {
        let point = point - self.origin;
        let mut is_in_gap = false;
        self.gap_bvh.near(point, 0.0, |number, reach| {
            let (curve, width) = &self.gaps[number];
            is_in_gap |= curve.closest(point, 0.01 * width).1.distance(point) <= 1.5 * width;
            reach
        });
        if is_in_gap || self.is_on_a_boundary(point) {
            return Some(Side::On);
        }
        if self.hull.distance(point) > self.rounding {
            return Some(Side::Outside);
        }
        (0..RAYS).find_map(|number| match self.is_odd(point, direction(number)) {
            Ok(is_odd) => Some(if is_odd { Side::Inside } else { Side::Outside }),
            Err(Unsure::On) => Some(Side::On),
            Err(Unsure::Grazes) => None,
        })
    }

    /// True only if a point, relative to the origin, is on the boundary of a tile. Halving would find that too, but
    /// only after cutting every tile there down to the rounding.
    fn is_on_a_boundary(&self, point: DVec3) -> bool {
        let is_on = |curve: &Bezier| {
            Aabb::of(curve.hull()).distance(point) <= self.rounding
                && curve.descend(point, 0.1 * self.rounding).1.distance(point) <= self.rounding
        };
        let mut is_found = false;
        self.tile_bvh.near(point, 0.0, |number, reach| {
            let tile = &self.tiles[number];
            is_found = is_found || tile.boundary(&tile.nets).iter().flatten().flatten().any(is_on);
            reach
        });
        is_found
    }

    /// As [`TileSet::side`], for some closed faces that are asked only once. Only those that the first ray may meet are cut into
    /// tiles, unless that ray cannot tell.
    pub fn side_once(brep: &Brep, faces: &[usize], point: DVec3) -> Option<Side> {
        let frame = ray_frame(point, direction(0));
        let may_meet = |face: &usize| {
            let hull =
                Aabb::of(brep.part.faces[*face].surface.points().map(|own| frame.local(own.truncate())));
            !misses_ray(hull, GAP_WIDTHS * brep.faces[*face].gap + brep.part.tight_distance())
        };
        let near: Vec<usize> = faces.iter().copied().filter(may_meet).collect();
        if near.is_empty() {
            return Some(Side::Outside);
        }
        let tiles = Self::new(brep, &near);
        match tiles.is_odd(point - tiles.origin, direction(0)) {
            Ok(is_odd) => Some(if is_odd { Side::Inside } else { Side::Outside }),
            Err(_) => Self::new(brep, faces).side(point),
        }
    }

    /// True only if a ray, from a point in the part's coordinates along a unit vector, passes through no gap.
    pub fn avoids_gaps(&self, point: DVec3, direction: DVec3) -> bool {
        let frame = ray_frame(point - self.origin, direction);
        let into_frame = DAffine3::from_mat3_translation(frame.matrix, -(frame.matrix * frame.origin));
        let mut is_clear = true;
        self.gap_bvh.along(frame.origin, direction, |number| {
            let (curve, width) = &self.gaps[number];
            is_clear = is_clear && stays_clear(curve.transformed(&into_frame), *width);
        });
        is_clear
    }

    /// For a point relative to the origin.
    fn is_odd(&self, point: DVec3, direction: DVec3) -> Result<bool, Unsure> {
        if !self.avoids_gaps(point + self.origin, direction) {
            return Err(Unsure::Grazes);
        }
        let frame = ray_frame(point, direction);
        let mut waiting = Vec::new();
        self.tile_bvh.along(point, direction, |number| {
            let Fragment { nets, trim } = &self.tiles[number];
            waiting.push(Fragment { nets: nets.in_frame(&frame), trim: trim.clone() });
        });
        let mut is_odd = false;
        let mut grazes = false;
        while let Some(fragment) = waiting.pop() {
            let hull = Aabb::of(fragment.hull());
            if misses_ray(hull, self.rounding) {
                continue;
            }
            // If a plane through the start has the fragment on one side, the line meets it on one side of the start.
            let normal = fragment.mean_normal();
            let [low, high] = range(fragment.hull().map(|point| point.dot(normal) * normal.z.signum()));
            let is_flat = normal != DVec3::ZERO && high - low <= self.rounding;
            if hull.min.z > self.rounding || low > self.rounding {
                match self.is_wound(&fragment) {
                    Ok(is_wound) => is_odd ^= is_wound,
                    // The search goes on, since it may yet find the start on a face.
                    Err(_) => grazes = true,
                }
            } else if high < -self.rounding {
                continue;
            } else if hull.diagonal() <= 4.0 * self.rounding {
                return Err(Unsure::On);
            } else {
                // A flat fragment whose plane holds the start is met there or nowhere. On its boundary, the start is
                // found by halving down to it.
                match is_flat.then(|| self.is_wound(&fragment)) {
                    Some(Ok(true)) => return Err(Unsure::On),
                    Some(Ok(false)) => {}
                    Some(Err(_)) | None => {
                        let cut =
                            if is_flat { fragment.nets.longest_cut() } else { fragment.nets.most_bent() };
                        let halves = fragment.split(cut, fragment.place_of(cut).ok_or(Unsure::On)?);
                        waiting.extend(halves.into_iter().flatten());
                    }
                }
            }
        }
        if grazes { Err(Unsure::Grazes) } else { Ok(is_odd) }
    }

    /// Whether a fragment's boundary winds an odd number of times around the z axis.
    fn is_wound(&self, fragment: &Fragment) -> Result<bool, Unsure> {
        let mut waiting: Vec<Bezier> = fragment.boundary(&fragment.nets).ok_or(Unsure::Grazes)?.concat();
        let mut is_odd = false;
        // The crossings of the positive x axis are counted.
        while let Some(curve) = waiting.pop() {
            let hull = Aabb::of(curve.hull());
            let Aabb { min, max } = hull.padded(self.rounding);
            let heights = [curve.start().y, curve.end().y];
            if max.x < 0.0 || min.y > 0.0 || max.y < 0.0 {
                continue;
            }
            if !curve.has_positive_weights()
                || hull.size().truncate().length() <= self.rounding
                || heights.iter().any(|y| y.abs() <= self.rounding) && min.x > 0.0
            {
                return Err(Unsure::Grazes);
            }
            if min.x > 0.0 {
                is_odd ^= (heights[0] > 0.0) != (heights[1] > 0.0);
            } else {
                waiting.extend(curve.split(0.5));
            }
        }
        Ok(is_odd)
    }
}

/// The frame in which a ray is the positive z axis.
fn ray_frame(origin: DVec3, direction: DVec3) -> Frame {
    let (x, y) = direction.any_orthonormal_pair();
    Frame::from_rows(origin, [x, y, direction])
}

/// Whether a box stays farther than `margin` from the positive z axis, in some coordinate.
fn misses_ray(hull: Aabb, margin: f64) -> bool {
    hull.max.min_element() < -margin || hull.min.truncate().max_element() > margin
}

/// True only if a curve stays farther than `margin` from the positive z axis.
fn stays_clear(curve: Bezier, margin: f64) -> bool {
    let mut waiting = vec![curve];
    while let Some(curve) = waiting.pop() {
        let hull = Aabb::of(curve.hull());
        if !misses_ray(hull, margin) {
            if hull.diagonal() <= 0.25 * margin || !hull.diagonal().is_finite() {
                return false;
            }
            waiting.extend(curve.split(0.5));
        }
    }
    true
}
