//! A two-sided bound on the distance between a triangle and the part of a surface that it stands for.
//!
//! The triangle is cut where it passes from one span to the next. Over each piece the surface is a rational Bezier
//! triangle, and the distance from a triangle is convex, so control points bound it. Those along a side are measured
//! from that side alone: the surface's projection then winds round all of the triangle but for strips along its sides,
//! which gives the way back.

use glam::{DVec2, DVec3, DVec4, Vec4Swizzles};
use smallvec::SmallVec;

use super::chart::{CurvedChart, Site};

use crate::geometry::control_net::{ControlNet, cartesian};
use crate::limits::PARAMETRIC_DEGREE;

/// A piece is quartered at most this often.
const DEEPEST: usize = 3;

/// A triangle in space, ready to have distances measured from it.
pub(super) struct Facet {
    corners: [DVec3; 3],
    /// Zero if it has no area that rounding could not explain.
    pub normal: DVec3,
    /// For each side, its vector over its squared length.
    reciprocals: [DVec3; 3],
    /// For each side, a vector in the plane that points out of the triangle.
    outward: [DVec3; 3],
    /// Its least altitude.
    pub height: f64,
}

impl Facet {
    pub fn new(corners: [DVec3; 3]) -> Self {
        const ROUNDING: f64 = 1e-9;
        let sides = [0, 1, 2].map(|k| corners[(k + 1) % 3] - corners[k]);
        let longest = sides.iter().map(|side| side.length_squared()).fold(f64::MIN_POSITIVE, f64::max);
        let cross = sides[0].cross(sides[1]);
        let normal = if cross.length() > ROUNDING * longest { cross.normalize() } else { DVec3::ZERO };
        Self {
            corners,
            normal,
            reciprocals: sides.map(|side| side / side.length_squared().max(f64::MIN_POSITIVE)),
            outward: sides.map(|side| side.cross(normal)),
            height: cross.length() / longest.sqrt(),
        }
    }

    fn side_distance_squared(&self, point: DVec3, side: usize) -> f64 {
        let offset = point - self.corners[side];
        let t = offset.dot(self.reciprocals[side]).clamp(0.0, 1.0);
        offset.distance_squared(t * (self.corners[(side + 1) % 3] - self.corners[side]))
    }

    fn distance_squared(&self, point: DVec3) -> f64 {
        let beyond = (0..3).filter(|&k| self.outward[k].dot(point - self.corners[k]) >= 0.0);
        let nearest = beyond.map(|side| self.side_distance_squared(point, side)).reduce(f64::min);
        nearest.unwrap_or_else(|| self.normal.dot(point - self.corners[0]).powi(2))
    }

    pub fn distance(&self, point: DVec3) -> f64 {
        self.distance_squared(point).sqrt()
    }
}

/// A point of the triangle, as (a x, b y, a, b), which is linear in its barycentric coordinates.
#[derive(Clone, Copy)]
struct Corner {
    weighted: DVec4,
    /// A bit for each side of the triangle that it lies on.
    sides: u8,
}

impl Corner {
    fn towards(self, other: Self, t: f64) -> Self {
        Self { weighted: self.weighted * (1.0 - t) + other.weighted * t, sides: self.sides & other.sides }
    }

    fn at(self) -> DVec2 {
        self.weighted.xy() / self.weighted.zw()
    }
}

type Polygon = SmallVec<[Corner; 8]>;

/// The parts of a convex polygon below and above a coordinate.
fn cut(polygon: &Polygon, axis: usize, at: f64) -> [Polygon; 2] {
    let height = |corner: &Corner| corner.weighted[axis] - at * corner.weighted[axis + 2];
    let mut parts = [Polygon::new(), Polygon::new()];
    for (k, corner) in polygon.iter().enumerate() {
        let next = &polygon[(k + 1) % polygon.len()];
        let [from, to] = [height(corner), height(next)];
        parts[0].extend((from <= 0.0).then_some(*corner));
        parts[1].extend((from >= 0.0).then_some(*corner));
        if from.min(to) < 0.0 && from.max(to) > 0.0 {
            let crossing = corner.towards(*next, from / (from - to));
            parts.iter_mut().for_each(|part| part.push(crossing));
        }
    }
    parts
}

/// The number of terms of a form of this degree in three variables. They are stored by falling powers of the first, so
/// that the product of the terms j and k is the term j + k + `LEVELS[j] * LEVELS[k]`.
const fn terms(degree: usize) -> usize {
    (degree + 1) * (degree + 2) / 2
}

/// For each term, the sum of its powers of the second and the third variable.
static LEVELS: [usize; terms(PARAMETRIC_DEGREE)] = {
    let mut levels = [0; terms(PARAMETRIC_DEGREE)];
    let mut term = 1;
    while term < levels.len() {
        levels[term] = levels[term - 1] + (term == terms(levels[term - 1])) as usize;
        term += 1;
    }
    levels
};

/// Sets `basis` to the Bernstein polynomials of a degree, with two linear forms in place of 1 - t and t.
#[inline(always)]
fn compose_basis(basis: &mut Vec<f64>, degree: usize, [falling, rising]: [[f64; 3]; 2]) {
    let width = terms(degree);
    basis.clear();
    basis.resize((degree + 1) * width, 0.0);
    let basis = &mut basis[..(degree + 1) * width];
    basis[0] = 1.0;
    for level in 0..degree {
        // From the last, each function and each term adds only to those that have had their turn.
        for function in (0..=level).rev() {
            let (own, next) = basis[function * width..].split_at_mut(width);
            for term in (0..terms(level)).rev() {
                let value = own[term];
                let raised = term + LEVELS[term] + 1;
                own[term] = value * falling[0];
                own[raised] += value * falling[1];
                own[raised + 1] += value * falling[2];
                next[term] += value * rising[0];
                next[raised] += value * rising[1];
                next[raised + 1] += value * rising[2];
            }
        }
    }
}

/// Room for the proofs of one face.
#[derive(Default)]
pub(super) struct Prover {
    bases: [Vec<f64>; 2],
    row: Vec<DVec4>,
    /// The last piece's control points, each times its multinomial coefficient, which cancels.
    net: Vec<DVec4>,
}

/// What one triangle is held to.
struct Claim<'a> {
    chart: &'a CurvedChart,
    facet: Facet,
    limit: f64,
}

impl Prover {
    /// The bound for the triangle between three sites. If it is above `limit`, the work may have been given up, and
    /// it is then infinite. `estimate` is the distance that samples have shown.
    pub fn bound(&mut self, chart: &CurvedChart, sites: [&Site; 3], estimate: f64, limit: f64) -> f64 {
        let claim = Claim { chart, facet: Facet::new(sites.map(|site| site.point)), limit };
        let corner = |k: usize| {
            let Site { at, weights, .. } = *sites[k];
            Corner {
                weighted: (at * weights).extend(weights.x).extend(weights.y),
                sides: 1 << k | 1 << ((k + 2) % 3),
            }
        };
        let spans = |axis: usize, points: &mut dyn Iterator<Item = DVec2>| {
            let [low, high] = crate::math::bernstein::range(points.map(|at| at[axis]));
            chart.axes[axis].spans_between(low, high)
        };
        let [columns, rows] = [0, 1].map(|axis| spans(axis, &mut sites.iter().map(|site| site.at)));
        let whole = [0, 1, 2].map(corner);
        if columns.start() == columns.end() && rows.start() == rows.end() {
            // Control points of degree n overshoot a parabola by up to n / (n - 1).
            let degree = chart.degree() as f64;
            let is_close = estimate * degree > limit * (degree - 1.0);
            let span = [*columns.start(), *rows.start()];
            return if is_close {
                self.quarters(&claim, span, whole, 0)
            } else {
                self.piece(&claim, span, whole, 0)
            };
        }
        let mut largest = 0.0f64;
        let mut rest = Polygon::from_slice(&whole);
        for column in columns.clone() {
            let mut strip = std::mem::take(&mut rest);
            if column < *columns.end() {
                [strip, rest] = cut(&strip, 0, chart.axes[0].knots[column + 1]);
            }
            let own = spans(1, &mut strip.iter().map(|corner| corner.at()));
            let [first, last] = [own.start(), own.end()].map(|row| *row.clamp(rows.start(), rows.end()));
            for row in first..=last {
                let mut polygon = std::mem::take(&mut strip);
                if row < last {
                    [polygon, strip] = cut(&polygon, 1, chart.axes[1].knots[row + 1]);
                }
                for k in 2..polygon.len() {
                    largest = largest.max(self.piece(
                        &claim,
                        [column, row],
                        [polygon[0], polygon[k - 1], polygon[k]],
                        0,
                    ));
                    if largest > limit {
                        return f64::INFINITY;
                    }
                }
            }
        }
        largest
    }

    fn quarters(&mut self, claim: &Claim, span: [usize; 2], [a, b, c]: [Corner; 3], depth: usize) -> f64 {
        let [ab, bc, ca] = [a.towards(b, 0.5), b.towards(c, 0.5), c.towards(a, 0.5)];
        let mut largest = 0.0f64;
        for quarter in [[ab, bc, ca], [a, ab, ca], [ab, b, bc], [ca, bc, c]] {
            largest = largest.max(self.piece(claim, span, quarter, depth + 1));
            if largest > claim.limit {
                return f64::INFINITY;
            }
        }
        largest
    }

    fn piece(&mut self, claim: &Claim, span: [usize; 2], corners: [Corner; 3], depth: usize) -> f64 {
        let bounds = claim.chart.span_bounds(span);
        let forms = [0, 1].map(|axis| {
            let heaviest = corners.iter().map(|corner| corner.weighted[axis + 2]).fold(0.0, f64::max);
            let weights = corners.map(|corner| corner.weighted[axis + 2] / heaviest);
            let shares = corners.map(|corner| bounds.share(corner.at())[axis].clamp(0.0, 1.0));
            [[0, 1, 2].map(|k| weights[k] * (1.0 - shares[k])), [0, 1, 2].map(|k| weights[k] * shares[k])]
        });
        let patch = claim.chart.net(span);
        // The degrees of quadrics, tori and most splines get their loops unrolled.
        match patch.shape.degrees() {
            (2, 1) => self.compose(patch, (2, 1), forms),
            (2, 2) => self.compose(patch, (2, 2), forms),
            (3, 3) => self.compose(patch, (3, 3), forms),
            degrees => self.compose(patch, degrees, forms),
        }
        let degree = claim.chart.degree();
        let mut largest_squared = 0.0f64;
        let mut points = self.net.iter();
        for level in 0..=degree {
            for (third, &weighted) in (0..=level).zip(&mut points) {
                let powers = [degree - level, level - third, third];
                let shared = (0..3).filter(|&k| powers[k] > 0).fold(u8::MAX, |all, k| all & corners[k].sides);
                let point = cartesian(weighted);
                let squared = match shared {
                    0 => claim.facet.distance_squared(point),
                    _ => claim.facet.side_distance_squared(point, shared.trailing_zeros() as usize),
                };
                // A corner of the net is a point of the surface, which no quartering brings nearer.
                if squared.is_nan() || squared > claim.limit * claim.limit && powers.contains(&degree) {
                    return f64::INFINITY;
                }
                largest_squared = largest_squared.max(squared);
            }
        }
        let largest = largest_squared.sqrt();
        if largest <= claim.limit || depth == DEEPEST {
            largest
        } else {
            self.quarters(claim, span, corners, depth)
        }
    }

    /// Sets `net` to a patch, with two linear forms in place of 1 - u and u, and two in place of 1 - v and v.
    #[inline(always)]
    fn compose(&mut self, patch: &ControlNet, (m, n): (usize, usize), forms: [[[f64; 3]; 2]; 2]) {
        compose_basis(&mut self.bases[0], m, forms[0]);
        compose_basis(&mut self.bases[1], n, forms[1]);
        self.net.clear();
        self.net.resize(terms(m + n), DVec4::ZERO);
        self.row.resize(terms(n), DVec4::ZERO);
        let net = &mut self.net[..terms(m + n)];
        let row = &mut self.row[..terms(n)];
        let along_v = &self.bases[1][..(n + 1) * terms(n)];
        for i in 0..m + 1 {
            let points = &patch.coefficients[i * (n + 1)..][..n + 1];
            for (k, sum) in row.iter_mut().enumerate() {
                *sum = points.iter().enumerate().map(|(j, &point)| point * along_v[j * terms(n) + k]).sum();
            }
            let along_u = &self.bases[0][i * terms(m)..][..terms(m)];
            for (j, (&value, &outer)) in along_u.iter().zip(&LEVELS).enumerate().filter(|own| *own.1.0 != 0.0)
            {
                for (k, (&point, &inner)) in row.iter().zip(&LEVELS).enumerate() {
                    net[j + k + outer * inner] += point * value;
                }
            }
        }
    }
}
