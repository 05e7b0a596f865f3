//! The nearest point of a part's faces.
//!
//! It lies on the boundary of a trimmed face, or in one of the nearly flat tiles that the faces are cut into. A BVH
//! offers those that may be nearer than the best point so far, and Newton's method proposes a point of each. At each
//! of its steps the `DerivativeBounds` give a lower bound, which as a rule shows that there is no nearer point. For the
//! rest there is the branch and bound of `geometry::nearest`, which finds any that there is.

use glam::{DAffine2, DVec2, DVec3};
use rayon::prelude::*;
use smallvec::SmallVec;

use crate::bvh::nearest::{Obb, ObbTree};
use crate::geometry::aabb::Aabb;
use crate::geometry::analytic::Analytic;
use crate::geometry::bezier::Bezier;
use crate::geometry::control_net::ControlNet;
use crate::geometry::derivative_bounds::DerivativeBounds;
use crate::geometry::nearest::{PatchPoint, Target};
use crate::math::bernstein::Shape;
use crate::math::rectangle::Rectangle;
use crate::topology::assembly::Part;
use crate::topology::attributes::SurfaceKind;
use crate::topology::face::Face;
use crate::topology::fragment::Fragment;
use crate::topology::trim::Trim;

/// A boundary is followed twice to within the first of these fractions of the accuracy, and searched to within the
/// second. Together they stay below the half that the search of a trimmed tile needs.
const BOUNDARY_FIT: f64 = 1.0 / 16.0;
const BOUNDARY_SEARCH: f64 = 0.25;

/// A point on a tile's border is moved this far in before the trim is asked, since the trim runs along that border.
const INSET: f64 = 1e-9;

/// A part's faces, ready for distances, in coordinates relative to `origin`.
pub(super) struct DistanceIndex {
    origin: DVec3,
    bvh: ObbTree,
    /// Each with its face.
    elements: Vec<(u32, Element)>,
    /// For each of those that is curved.
    bounds: Vec<Option<Box<DerivativeBounds>>>,
    faces: Vec<IndexedFace>,
}

struct IndexedFace {
    /// The length by which a distance from it may be too large.
    accuracy: f64,
    /// The whole plane, quadric or torus that the file cuts it from. No point of the face is nearer than that is.
    analytic: Option<Analytic>,
}

enum Element {
    Tile(Box<Tile>),
    /// A nearly straight part of a boundary.
    Boundary {
        curve: Bezier,
        /// The face's parameters at its middle, about.
        uv: DVec2,
        /// A bound on its distance from its chord.
        sag: f64,
    },
}

struct Tile {
    obb: Obb,
    /// Gives about the parameters of a point of the box's x and y.
    guess: DAffine2,
    /// Whether that is exact, because the tile is a rectangle.
    is_flat: bool,
    net: ControlNet,
    rectangle: Rectangle,
    trim: Option<Trim>,
}

/// A point of a face.
#[derive(Clone, Copy)]
pub(super) struct Nearest {
    pub point: DVec3,
    pub distance: f64,
    pub face: usize,
    /// Those of [`Face::squared`]. On a boundary they are only near.
    pub uv: DVec2,
}

/// An element that Newton's method has been run on, and that may still have a nearer point.
struct Unproven {
    element: usize,
    /// Where that ended.
    foot: PatchPoint,
    /// A lower bound on its distance.
    lower: f64,
}

impl DistanceIndex {
    /// `accuracy` gives, for each face, the length by which a distance may be too large.
    pub fn new(part: &Part, accuracy: &(dyn Fn(usize) -> f64 + Sync)) -> Self {
        let origin = part.hull.centre();
        let of_face = |(number, face): (usize, &Face)| {
            let elements = elements(face, origin, accuracy(number));
            elements.into_iter().map(move |(boxes, element)| (boxes, (number as u32, element)))
        };
        let (boxes, elements): (Vec<_>, Vec<_>) =
            part.faces.par_iter().enumerate().flat_map_iter(of_face).unzip();
        let bounds_of = |((_, element), (_, obb)): (&(u32, Element), &(Aabb, Obb))| match element {
            Element::Tile(tile) if !tile.is_flat => {
                DerivativeBounds::new(&tile.net, &obb.frame).map(Box::new)
            }
            Element::Boundary { curve, .. } if curve.degree() > 1 => {
                DerivativeBounds::new(&curve.as_net(), &obb.frame).map(Box::new)
            }
            _ => None,
        };
        let bounds = elements.par_iter().zip(&boxes).map(bounds_of).collect();
        let indexed = |(number, face): (usize, &Face)| {
            let exact = face
                .attributes
                .as_ref()
                .and_then(|own| own.analytic.filter(|found| SurfaceKind::of(found.form) == own.kind));
            let analytic = exact.map(|exact| Analytic { origin: exact.origin - origin, ..exact });
            IndexedFace { accuracy: accuracy(number), analytic }
        };
        Self {
            origin,
            bvh: ObbTree::new(&boxes),
            elements,
            bounds,
            faces: part.faces.iter().enumerate().map(indexed).collect(),
        }
    }

    /// The nearest point, if it is within `reach`.
    pub fn nearest(&self, point: DVec3, mut reach: f64) -> Option<Nearest> {
        let point = point - self.origin;
        let mut best = None;
        let mut accept = |element: usize, foot: PatchPoint, reach: f64| {
            let distance = foot.point.distance(point);
            if distance < reach {
                let (face, own) = &self.elements[element];
                let uv = match own {
                    Element::Tile(tile) => tile.on_face(foot.uv),
                    Element::Boundary { uv, .. } => *uv,
                };
                best = Some(Nearest { point: self.origin + foot.point, distance, face: *face as usize, uv });
            }
            distance.min(reach)
        };
        // Boundaries are proven first, because the search of a trimmed tile relies on that.
        let mut boundaries = SmallVec::<[Unproven; 8]>::new();
        let mut tiles = SmallVec::<[Unproven; 8]>::new();
        self.bvh.near(point, reach, |element, _| {
            let (face, own) = &self.elements[element];
            let IndexedFace { accuracy, analytic } = &self.faces[*face as usize];
            // The square of a lower bound on its distance.
            let mut least = 0.0f64;
            let mut may_be_nearer = |uv: DVec2, jet: [DVec3; 3]| {
                if let Some(bounds) = &self.bounds[element] {
                    least = least.max(bounds.least_square_distance(point, uv, jet));
                }
                least < reach * reach
            };
            match own {
                Element::Boundary { curve, sag, .. } => {
                    let (along, chord) = curve.on_chord(point);
                    if curve.degree() == 1 {
                        reach = accept(element, PatchPoint { uv: DVec2::ZERO, point: chord }, reach);
                    } else if let Some(lower) =
                        Some(chord.distance(point) - sag).filter(|&lower| lower < reach)
                    {
                        let (t, foot) = curve.descend_while(
                            point,
                            along,
                            BOUNDARY_SEARCH * accuracy,
                            |t, [at, onward]| may_be_nearer(DVec2::new(t, 0.0), [at, onward, DVec3::ZERO]),
                        );
                        if least < reach * reach {
                            let foot = PatchPoint { uv: DVec2::new(t, 0.0), point: foot };
                            reach = accept(element, foot, reach);
                            boundaries.push(Unproven { element, foot, lower: lower.max(least.sqrt()) });
                        }
                    }
                }
                Element::Tile(tile) => {
                    let local = tile.obb.frame.local(point);
                    let boxed = local.clamp(-tile.obb.half_widths, tile.obb.half_widths);
                    let whole =
                        analytic.as_ref().filter(|_| !tile.is_flat).map_or(0.0, |own| own.distance(point));
                    let lower = local.distance(boxed).max(whole);
                    if lower < reach - 0.5 * accuracy || lower < reach && reach <= *accuracy {
                        let foot = tile.propose(point, boxed, *accuracy, may_be_nearer);
                        if !tile.is_flat && least < reach * reach {
                            tiles.push(Unproven { element, foot, lower: lower.max(least.sqrt()) });
                        }
                        if foot.point.distance_squared(point) < reach * reach && tile.is_kept(foot.uv) {
                            reach = accept(element, foot, reach);
                        }
                    }
                }
            }
            reach
        });
        for &Unproven { element, foot, lower } in boundaries.iter().chain(&tiles) {
            let (face, own) = &self.elements[element];
            let fraction = if matches!(own, Element::Tile(_)) { 1.0 } else { BOUNDARY_SEARCH };
            let accuracy = fraction * self.faces[*face as usize].accuracy;
            let is_settled = |bounds: &DerivativeBounds| {
                own.is_nearer_only_where_trimmed(bounds, foot, Target { point, reach, accuracy })
            };
            if lower.max(0.0) < reach - accuracy && !self.bounds[element].as_deref().is_some_and(is_settled) {
                // A finite reach, beyond which the element has no point, serves where nothing has been found yet.
                let target = |size: f64| Target {
                    point,
                    reach: reach.min(2.0 * (lower.abs() + point.length() + size)),
                    accuracy,
                };
                let found = match own {
                    Element::Boundary { curve, .. } => {
                        curve.nearer(target(curve.start().length()), foot.uv.x)
                    }
                    Element::Tile(tile) => {
                        let size = tile.obb.frame.origin.length() + tile.obb.half_widths.length();
                        tile.net.nearest(target(size), foot.uv, &|uv| tile.is_kept(uv))
                    }
                };
                reach = found.map_or(reach, |foot| accept(element, foot, reach));
            }
        }
        best
    }
}

impl Element {
    /// True only if it is a tile whose points that beat the target are all cut away. `foot` is any point of it.
    fn is_nearer_only_where_trimmed(
        &self,
        bounds: &DerivativeBounds,
        foot: PatchPoint,
        target: Target,
    ) -> bool {
        let Target { point, reach, accuracy } = target;
        // The points that are nearer than the boundary then form one connected set, which the trim leaves out.
        matches!(self, Self::Tile(tile) if tile.trim.is_some()
            && foot.point.distance(point) < reach - 0.5 * accuracy
            && bounds.is_convex_from(tile.obb.frame.local(point), tile.obb.half_widths)
            && !tile.is_kept(foot.uv))
    }
}

/// A face's tiles and, if it is trimmed, its boundary; each with its boxes.
fn elements(face: &Face, origin: DVec3, accuracy: f64) -> Vec<((Aabb, Obb), Element)> {
    let mut elements = Vec::new();
    for fragment in face.tiles(origin, &|fragment| flattening_cut(fragment, accuracy)) {
        let tile = Tile::new(fragment, accuracy);
        elements.push(((Aabb::of(tile.net.hull()), tile.obb), Element::Tile(tile.into())));
    }
    for own in face.lifted(face.trim.iter().flat_map(|trim| &trim.segments), origin, BOUNDARY_FIT * accuracy)
    {
        for (curve, [from, to]) in own.curve.straightened(BOUNDARY_FIT * accuracy) {
            let chord = (curve.end() - curve.start()).try_normalize().unwrap_or(DVec3::Z);
            let boxes =
                (Aabb::of(curve.hull()), Obb::around(curve.hull(), chord, curve.point(0.5) - curve.start()));
            elements.push((
                boxes,
                Element::Boundary { uv: own.segment.point(from.midpoint(to)), sag: curve.sag(), curve },
            ));
        }
    }
    elements
}

/// The cut that a fragment of one span needs to be nearly flat, if any.
fn flattening_cut(fragment: &Fragment, accuracy: f64) -> Option<usize> {
    /// A tile's rows are straight and even to within this fraction of their length, and it is as little twisted.
    const BEND: f64 = 0.1;
    let [along_u, along_v] = [0, 1].map(|cut| fragment.nets.bend_and_length(cut));
    let bent = [along_u, along_v].map(|(bend, length)| (bend - accuracy) / length.max(accuracy));
    if bent[0].max(bent[1]) > BEND {
        return Some(usize::from(bent[1] > bent[0]));
    }
    let corners: Vec<DVec3> = fragment.corners().collect();
    let normal = (corners[2] - corners[0]).cross(corners[3] - corners[1]).normalize_or_zero();
    let twist = (corners[0] - corners[1] + corners[2] - corners[3]).dot(normal);
    (twist.abs() > accuracy + 2.0 * BEND * along_u.1.min(along_v.1))
        .then_some(usize::from(along_v.1 > along_u.1))
}

impl Tile {
    fn new(fragment: Fragment, accuracy: f64) -> Self {
        let is_trimmed = fragment.is_trimmed();
        let Fragment { mut nets, trim } = fragment;
        let net = nets.tiles.swap_remove(0);
        let [centre, du, dv] = net.tangents([0.5; 2]);
        let z = du.cross(dv).try_normalize().unwrap_or(DVec3::Z);
        let obb = Obb::around(net.hull(), z, if du.length() > dv.length() { du } else { dv });
        let [du, dv] = [du, dv].map(|step| (obb.frame.matrix * step).truncate());
        let guess =
            DAffine2::from_cols(du, dv, obb.frame.local(centre).truncate() - 0.5 * (du + dv)).inverse();
        let exact = BOUNDARY_FIT * accuracy;
        let is_rectangle = matches!((net.shape, &net.coefficients[..]), (Shape::Tensor(1, 1), &[a, b, c, d])
            if [a, b, c, d].iter().all(|point| point.w == 1.0)
                && (a - b - c + d).length() <= exact
                && du.dot(dv).abs() <= exact * du.length().min(dv.length()));
        Self {
            obb,
            is_flat: is_rectangle && guess.is_finite(),
            guess: if guess.is_finite() { guess } else { DAffine2::ZERO },
            net,
            rectangle: nets.rectangle,
            trim: trim.filter(|_| is_trimmed),
        }
    }

    /// A locally nearest point, whatever the trim, from the nearest point of the box in its own frame. The
    /// search stops early unless it `goes_on`.
    fn propose(
        &self,
        point: DVec3,
        boxed: DVec3,
        accuracy: f64,
        goes_on: impl FnMut(DVec2, [DVec3; 3]) -> bool,
    ) -> PatchPoint {
        let start = self.guess.transform_point2(boxed.truncate()).clamp(DVec2::ZERO, DVec2::ONE);
        if self.is_flat {
            return PatchPoint {
                uv: start,
                point: self.obb.frame.origin + self.obb.frame.matrix.transpose() * boxed,
            };
        }
        let (uv, point) = self.net.descend_while(point, start, 0.5 * accuracy, goes_on);
        PatchPoint { uv, point }
    }

    /// The face's parameters for the tile's own.
    fn on_face(&self, uv: DVec2) -> DVec2 {
        self.rectangle.min + self.rectangle.size() * uv.clamp(DVec2::splat(INSET), DVec2::splat(1.0 - INSET))
    }

    fn is_kept(&self, uv: DVec2) -> bool {
        self.trim.as_ref().is_none_or(|trim| trim.contains(self.on_face(uv)))
    }
}
