//! Integrals over a face: its area, and its part in a solid's volume and moments, by the divergence theorem. They are
//! estimates, by Gauss's rule on the face itself, and do not depend on any tolerance.

use std::f64::consts::PI;
use std::ops::Add;

use glam::{DMat3, DVec2, DVec3};

use super::brep::Brep;
use super::face::Face;
use super::fragment::Fragment;
use super::segment::Segment;
use super::tiles::Crowding;
use super::trim::Trim;
use crate::geometry::control_net::ControlNet;
use crate::math::gauss::gauss;
use crate::math::rectangle::Rectangle;

/// Integrals over a face, and over the cone from an origin to it, with r a point relative to that origin. The cone's
/// are negative where the face's normal points towards the origin.
#[derive(Debug, Clone, Copy)]
pub(crate) struct FaceIntegrals {
    pub area: f64,
    /// Of r, over the face.
    pub area_moment: DVec3,
    /// Of the unit normal, over the face. It sums to zero over a closed shell.
    pub vector_area: DVec3,
    pub volume: f64,
    /// Of r, over the cone.
    pub first_moment: DVec3,
    /// Of the outer product of r with itself, over the cone.
    pub second_moment: DMat3,
}

impl Default for FaceIntegrals {
    fn default() -> Self {
        Self {
            area: 0.0,
            area_moment: DVec3::ZERO,
            vector_area: DVec3::ZERO,
            volume: 0.0,
            first_moment: DVec3::ZERO,
            second_moment: DMat3::ZERO,
        }
    }
}

impl Add for FaceIntegrals {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            area: self.area + other.area,
            area_moment: self.area_moment + other.area_moment,
            vector_area: self.vector_area + other.vector_area,
            volume: self.volume + other.volume,
            first_moment: self.first_moment + other.first_moment,
            second_moment: self.second_moment + other.second_moment,
        }
    }
}

impl FaceIntegrals {
    /// Of a small piece at a point, whose `normal` is as long as its area.
    fn of_element(point: DVec3, normal: DVec3) -> Self {
        let flux = normal.dot(point);
        let weighted = point * (0.2 * flux);
        Self {
            area: normal.length(),
            area_moment: point * normal.length(),
            vector_area: normal,
            volume: flux / 3.0,
            first_moment: point * (0.25 * flux),
            second_moment: DMat3::from_cols(weighted * point.x, weighted * point.y, weighted * point.z),
        }
    }

    /// Those of the face with its normal turned.
    pub fn reversed(self) -> Self {
        Self {
            vector_area: -self.vector_area,
            volume: -self.volume,
            first_moment: -self.first_moment,
            second_moment: -self.second_moment,
            ..self
        }
    }
}

/// A face's integrals to about three digits. Every fit needs them, to turn its shells outward, and they take a
/// hundredth of the time of [`FaceIntegrals`].
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct RoughIntegrals {
    pub area: f64,
    /// Of the unit normal n.
    normal: DVec3,
    /// Of n . r, with r relative to the part's centre.
    flux: f64,
}

impl RoughIntegrals {
    /// The signed volume of the cone to the face from an apex, which is relative to the part's centre.
    pub fn cone(&self, apex: DVec3) -> f64 {
        (self.flux - self.normal.dot(apex)) / 3.0
    }
}

/// The nodes and weights of the Gauss-Legendre rule on \[0, 1\] that has 1, 2, 4 or else 8 of them.
fn unit_rule(count: usize) -> &'static [(f64, f64)] {
    static EIGHT: std::sync::LazyLock<Vec<(f64, f64)>> =
        std::sync::LazyLock::new(|| gauss(0.0, 1.0).collect());
    match count {
        1 => &[(0.5, 1.0)],
        2 => &[(0.211_324_865_405_187_1, 0.5), (0.788_675_134_594_812_9, 0.5)],
        4 => &[
            (0.069_431_844_202_973_71, 0.173_927_422_568_726_93),
            (0.330_009_478_207_571_87, 0.326_072_577_431_273_07),
            (0.669_990_521_792_428_1, 0.326_072_577_431_273_07),
            (0.930_568_155_797_026_3, 0.173_927_422_568_726_93),
        ],
        _ => &EIGHT,
    }
}

impl Brep {
    /// By Green's theorem: an integral along u, from the face's least u, is integrated by v around its loops.
    pub fn rough_integrals(&self, face: usize) -> RoughIntegrals {
        /// A surface of more spans along u than this bends little in each.
        const MANY_SPANS: usize = 8;
        /// A segment that takes less of a span than these needs one node, or two.
        const SHORT: [f64; 2] = [0.02, 0.3];
        let squared = self.part.faces[face].squared();
        let surface = &squared.surface;
        let segments = || self.coedges_of(face).flat_map(|coedge| &self.coedges[coedge].segments);
        let least = segments().map(|segment| segment.start().x).fold(f64::INFINITY, f64::min);
        let (m, n) = surface.shape().degrees();
        let nodes = if m.max(n) <= 3 { 4 } else { 8 };
        let is_bilinear = m.max(n) == 1 && surface.points().all(|point| point.w == 1.0);
        let along_u = unit_rule(if is_bilinear {
            2
        } else if surface.spans()[0] > MANY_SPANS {
            nodes / 2
        } else {
            nodes
        });
        let mut nets = vec![None; surface.span_count()];
        let mut sum = RoughIntegrals::default();
        for segment in segments().filter(|segment| {
            segment.start().y != segment.end().y && segment.start().x.max(segment.end().x) > least
        }) {
            let [last, row] = surface.span_at(segment.start().midpoint(segment.end()));
            let curve = segment.within(&Rectangle::UNIT);
            let length = (segment.end() - segment.start()).abs().max_element();
            let count = if length < SHORT[0] {
                1
            } else if length < SHORT[1] {
                nodes / 2
            } else {
                nodes
            };
            for &(t, weight) in unit_rule(if curve.degree() > 1 { count.max(2) } else { count }) {
                let [uv, onward] = curve.tangent(t);
                for column in least as usize..=last {
                    let from = (least - column as f64).max(0.0);
                    let length = (uv.x - column as f64).min(1.0) - from;
                    let net = nets[column * surface.spans()[1] + row]
                        .get_or_insert_with(|| surface.net([column, row], self.part.hull.centre()));
                    for &(node, own) in along_u {
                        let [point, du, dv] = net.tangents([from + node * length, uv.y - row as f64]);
                        let element = own * length * weight * onward.y;
                        let normal = du.cross(dv);
                        sum.area += normal.length() * element;
                        sum.normal += normal * element;
                        sum.flux += normal.dot(point) * element;
                    }
                }
            }
        }
        sum
    }
}

impl Face {
    /// The integrals over the strips from its boundary to its file's edges, which close its solid but
    /// add no area. Gaps below `accuracy` are left out.
    pub fn strip_integrals(&self, origin: DVec3, accuracy: f64) -> FaceIntegrals {
        let mut sum = FaceIntegrals::default();
        if !self.attributes.iter().flat_map(|own| &own.edge_gaps).any(|own| own.gap > accuracy) {
            return sum;
        }
        for own in self.edge_loops(origin, accuracy).into_iter().flatten() {
            let span = self.surface.span_at(own.segment.start().midpoint(own.segment.end()));
            let net = self.surface.net(span, origin);
            let flat = own.segment.within(&Rectangle::of_span(span));
            for (t, weight) in gauss(0.0, 1.0) {
                let [uv, step] = flat.tangent(t);
                let [inner, du, dv] = net.tangents([uv.x, uv.y]);
                let [outer, along_edge] = own.curve.tangent(t);
                for &(s, across) in unit_rule(4) {
                    let onward = (du * step.x + dv * step.y).lerp(along_edge, s);
                    let normal = (outer - inner).cross(onward) * (weight * across);
                    sum = sum + FaceIntegrals::of_element(inner.lerp(outer, s), normal);
                }
            }
        }
        FaceIntegrals { area: 0.0, area_moment: DVec3::ZERO, ..sum }
    }

    /// To about eight digits.
    pub fn integrals(&self, origin: DVec3) -> FaceIntegrals {
        /// Halving stops once it changes a tile's area by less than this fraction, or at this depth within a span.
        const SETTLED: f64 = 1e-8;
        const DEEPEST: usize = 8;
        // The work on a tile grows with the square of its segments.
        let mut crowding = Crowding::new(self);
        let face = self.squared();
        let mut sum = FaceIntegrals::default();
        let mut parts =
            Vec::from_iter(Fragment::of(&face, face.surface.rectangle(), origin).map(|whole| (whole, 0)));
        while let Some((part, depth)) = parts.pop() {
            let counts = part.nets.counts();
            let mut cut = Some(usize::from(counts[1] > counts[0]));
            if let Some(tile) = part.nets.single() {
                let whole = over_rectangle(tile, Rectangle::UNIT);
                let change = |cut: usize| {
                    if is_affine(tile) {
                        return 0.0;
                    }
                    (Rectangle::UNIT
                        .split(cut, 0.5)
                        .map(|half| over_rectangle(tile, half).area)
                        .iter()
                        .sum::<f64>()
                        - whole.area)
                        .abs()
                };
                let changes = [change(0), change(1)];
                let trim = part.trim.as_ref().filter(|_| part.is_trimmed());
                cut = match trim {
                    _ if depth < DEEPEST && changes[0].max(changes[1]) > SETTLED * whole.area => {
                        Some(usize::from(changes[1] > changes[0]))
                    }
                    Some(_) if crowding.wants_cut(&part) => Some(part.nets.longest_cut()),
                    _ => None,
                };
                if cut.and_then(|cut| part.place_of(cut)).is_none() {
                    sum = sum + trim.map_or(whole, |trim| over_trim(tile, &part.nets.rectangle, trim));
                    continue;
                }
            }
            let halves = cut
                .and_then(|cut| Some(part.split(cut, part.place_of(cut)?)))
                .into_iter()
                .flatten()
                .flatten();
            parts.extend(halves.map(|half| (half, depth + usize::from(counts == [1, 1]))));
        }
        sum
    }
}

/// Whether a tile is a parallelogram, on which all integrands are polynomials of degree 2 at most.
fn is_affine(tile: &ControlNet) -> bool {
    /// As a fraction of the coordinates.
    const ROUNDING: f64 = 1e-14;
    matches!((tile.shape.degrees(), &tile.coefficients[..]), ((1, 1), &[a, b, c, d])
        if [b, c, d].iter().all(|point| point.w == a.w) && (a - b - c + d).length() <= ROUNDING * (a - d).length())
}

/// Nodes and weights for an integral along one of a tile's parameters.
fn rule(tile: &ControlNet, from: f64, to: f64) -> impl Iterator<Item = (f64, f64)> + use<> {
    let nodes = unit_rule(if is_affine(tile) { 2 } else { 8 }).iter();
    nodes.map(move |&(node, weight)| (from + node * (to - from), weight * (to - from)))
}

/// The integrals along u, at one v with its weight.
fn along(tile: &ControlNet, [from, to]: [f64; 2], (v, weight): (f64, f64)) -> FaceIntegrals {
    let at = |(u, own): (f64, f64)| {
        let [point, du, dv] = tile.tangents([u, v]);
        FaceIntegrals::of_element(point, du.cross(dv) * (own * weight))
    };
    rule(tile, from, to).map(at).fold(FaceIntegrals::default(), Add::add)
}

fn over_rectangle(tile: &ControlNet, Rectangle { min, max }: Rectangle) -> FaceIntegrals {
    rule(tile, min.y, max.y).map(|v| along(tile, [min.x, max.x], v)).fold(FaceIntegrals::default(), Add::add)
}

/// Between two ends of segments, a line of constant v crosses the same segments, and keeps every other part.
fn over_trim(tile: &ControlNet, rectangle: &Rectangle, trim: &Trim) -> FaceIntegrals {
    let mut levels: Vec<f64> = trim.segments.iter().flat_map(Segment::ends).map(|end| end.y).collect();
    levels.sort_by(f64::total_cmp);
    levels.dedup();
    let mut sum = FaceIntegrals::default();
    for pair in levels.windows(2) {
        let crossed: Vec<&Segment> = trim
            .segments
            .iter()
            .filter(|segment| (segment.start().y <= pair[0]) != (segment.end().y <= pair[0]))
            .collect();
        let height = pair[1] - pair[0];
        // A cosine takes away the square root with which u moves where a curved segment starts level.
        let by_angle = |(angle, weight): (f64, f64)| {
            (pair[0] + height * (0.5 * angle).sin().powi(2), 0.5 * height * weight * angle.sin())
        };
        let nodes: smallvec::SmallVec<[(f64, f64); 16]> =
            match crossed.iter().all(|segment| segment.points.len() == 2) && is_affine(tile) {
                true => rule(tile, pair[0], pair[1]).collect(),
                false => gauss(0.0, 0.5 * PI).chain(gauss(0.5 * PI, PI)).map(by_angle).collect(),
            };
        for (v, weight) in nodes {
            let mut stops: Vec<DVec2> = crossed
                .iter()
                .filter(|_| pair[0] < v && v < pair[1])
                .map(|segment| rectangle.share(segment.split(1, v)[0].end()))
                .collect();
            stops.sort_by(|a, b| a.x.total_cmp(&b.x));
            let weight = weight / rectangle.size().y;
            sum = stops
                .chunks_exact(2)
                .map(|ends| along(tile, [ends[0].x, ends[1].x], (ends[0].y, weight)))
                .fold(sum, Add::add);
        }
    }
    sum
}
