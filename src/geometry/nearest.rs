//! The global search for the nearest point of a patch or a curve: branch and bound on the squared distance.
//!
//! For a patch N / w, a point p and a radius r, the *excess* F = |N - p w|² / r² - w² is a polynomial, and is negative
//! exactly where the patch is nearer than r. A box of parameters is discarded once F's Bernstein coefficients, or a
//! Taylor bound made from their differences, show that F is not negative there. Newton's method only proposes
//! points, and never decides that there is no nearer one. `docs/solids.md` has the argument.

use glam::{DVec2, DVec3, DVec4};
use smallvec::{SmallVec, smallvec};

use super::bezier::Bezier;
use super::control_net::ControlNet;
use super::newton::least_between;
use crate::math::bernstein::{binomial_row, range, subdivide};
use crate::math::rectangle::Rectangle;

/// The rounding of the excess, as a fraction of its largest coefficient.
const ROUNDING: f64 = 64.0 * f64::EPSILON;

/// A point of a patch or a curve. A curve's parameter is `uv.x`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PatchPoint {
    pub uv: DVec2,
    pub point: DVec3,
}

/// What a search looks for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Target {
    pub point: DVec3,
    /// The distance to beat.
    pub reach: f64,
    /// A gain of less than this length is not looked for.
    pub accuracy: f64,
}

impl ControlNet {
    /// The nearest point of a tensor-product patch whose parameters pass `is_kept`, if that beats the target's reach.
    /// No kept point is nearer than the result, or the reach, by more than the accuracy.
    ///
    /// That holds provided the boundary of the kept part is no nearer than the reach less half the accuracy.
    /// `hint` should be a local minimum, and affects only the speed.
    pub fn nearest(
        &self,
        target: Target,
        hint: DVec2,
        is_kept: &dyn Fn(DVec2) -> bool,
    ) -> Option<PatchPoint> {
        let polish = |uv: DVec2| {
            let (polished, point) = self.descend(target.point, uv, 0.25 * target.accuracy);
            if is_kept(polished) {
                PatchPoint { uv: polished, point }
            } else {
                PatchPoint { uv, point: self.point(uv.into()) }
            }
        };
        search(&self.coefficients, self.shape.degrees().into(), target, hint, is_kept, &polish)
    }
}

impl Bezier {
    /// As [`ControlNet::nearest`], for a whole curve.
    pub fn nearer(&self, target: Target, hint: f64) -> Option<PatchPoint> {
        let polish = |uv: DVec2| {
            let (t, point) = self.descend_from(target.point, uv.x, 0.25 * target.accuracy);
            PatchPoint { uv: DVec2::new(t, 0.0), point }
        };
        search(&self.0, [self.degree(), 0], target, DVec2::new(hint, 0.0), &|_| true, &polish)
    }

    /// The parameter of the nearest point, and that point. No other is nearer by more than `accuracy`.
    pub fn closest(&self, point: DVec3, accuracy: f64) -> (f64, DVec3) {
        let (t, foot) = self.descend(point, accuracy);
        if self.degree() == 1 {
            return (t, foot);
        }
        let target = Target { point, reach: foot.distance(point), accuracy };
        self.nearer(target, t).map_or((t, foot), |foot| (foot.uv.x, foot.point))
    }
}

/// Finds a nearer point and polishes it, until there is none.
fn search(
    net: &[DVec4],
    degrees: [usize; 2],
    mut target: Target,
    mut hint: DVec2,
    is_kept: &dyn Fn(DVec2) -> bool,
    polish: &dyn Fn(DVec2) -> PatchPoint,
) -> Option<PatchPoint> {
    let lightest = net.iter().fold(f64::MAX, |least, point| least.min(point.w));
    let mut best = None;
    while target.reach > target.accuracy {
        let radius = target.reach - 0.5 * target.accuracy;
        let excess = Excess::new(net, degrees, target.point, radius);
        let [low, high] = range(excess.coefficients.iter().copied());
        // F is above minus this wherever the patch is no nearer than the reach less the accuracy.
        let slack = (1.0 - ((target.reach - target.accuracy) / radius).powi(2)) * lightest * lightest;
        let rounding = ROUNDING * (high.max(-low) + net[0].w * net[0].w);
        let Some(uv) = excess.find_negative(slack + rounding, rounding, hint, is_kept) else { break };
        let foot = polish(uv);
        let distance = foot.point.distance(target.point);
        if distance >= target.reach || distance.is_nan() {
            break;
        }
        target.reach = distance;
        hint = foot.uv;
        best = Some(foot);
    }
    best
}

/// The excess on a box of parameters, which has no width along an axis whose degree is 0.
#[derive(Clone)]
struct Excess {
    domain: Rectangle,
    degrees: [usize; 2],
    /// With v running fastest.
    coefficients: SmallVec<[f64; 49]>,
}

/// The ranges of a polynomial's differences along one axis.
#[derive(Clone, Copy, Default)]
struct Differences {
    first: [f64; 2],
    second: [f64; 2],
}

impl Excess {
    fn new(net: &[DVec4], [m, n]: [usize; 2], point: DVec3, radius: f64) -> Self {
        let width = 2 * n + 1;
        let per_radius = radius.recip();
        // Without their binomial factors, Bernstein polynomials multiply by adding their indices.
        let mut terms = SmallVec::<[(usize, DVec4); 16]>::new();
        for (i, (row, outer)) in net.chunks_exact(n + 1).zip(binomial_row(m)).enumerate() {
            for (j, (own, inner)) in row.iter().zip(binomial_row(n)).enumerate() {
                let offset = (own.truncate() - point * own.w) * per_radius;
                terms.push((i * width + j, offset.extend(own.w) * (outer * inner)));
            }
        }
        let mut coefficients: SmallVec<[f64; 49]> = smallvec![0.0; (2 * m + 1) * width];
        let sums = &mut coefficients[..];
        for (k, &(index, term)) in terms.iter().enumerate() {
            let conjugate = term.with_w(-term.w);
            sums[2 * index] += conjugate.dot(term);
            let twice = 2.0 * conjugate;
            terms[..k].iter().for_each(|&(other, factor)| sums[index + other] += twice.dot(factor));
        }
        for (row, outer) in sums.chunks_exact_mut(width).zip(binomial_row(2 * m)) {
            row.iter_mut().zip(binomial_row(2 * n)).for_each(|(sum, inner)| *sum /= outer * inner);
        }
        let domain = Rectangle { min: DVec2::ZERO, max: DVec2::new(1.0, n.min(1) as f64) };
        Self { domain, degrees: [2 * m, 2 * n], coefficients }
    }

    /// Kept parameters at which F is negative; none if F is at least `-slack` at all kept parameters.
    ///
    /// The trim does not cross the set where F is negative, so one point settles each connected part of that set.
    fn find_negative(
        self,
        slack: f64,
        rounding: f64,
        hint: DVec2,
        is_kept: &dyn Fn(DVec2) -> bool,
    ) -> Option<DVec2> {
        let mut waiting = Vec::new();
        let mut next = Some(self);
        while let Some(part) = next.take().or_else(|| waiting.pop()) {
            let [low, high] = range(part.coefficients.iter().copied());
            if low >= -slack || low.is_nan() {
                continue;
            }
            // Where F only rises or only falls along an axis, every negative point is connected to its lower side.
            let differences = [0, 1].map(|axis| part.differences(axis));
            let is_monotone = |&axis: &usize| {
                let [least, most] = differences[axis].first;
                part.degrees[axis] > 0 && (least >= 0.0 || most <= 0.0)
            };
            if let Some(axis) = (0..2).find(is_monotone) {
                next = Some(part.side(axis, differences[axis].first[0] < 0.0));
                continue;
            }
            let at = part.start(hint, low);
            let (value, gradient) = part.value_and_gradient(at);
            let uv = part.domain.min + at * part.domain.size();
            if value < -0.25 * rounding && is_kept(uv) {
                return Some(uv);
            }
            let bends = part.least_bends(differences);
            let is_settled = if value < -0.25 * rounding {
                bends.min_element() >= 0.0 || high < 0.0
            } else {
                let gain = |k: usize| least_between(gradient[k], bends[k], [-at[k], 1.0 - at[k]]).1;
                value + gain(0) + gain(1) >= -slack
            };
            if !is_settled && high - low > 0.5 * rounding {
                let bend = |axis: usize| {
                    let [least, most] = differences[axis].second;
                    most.max(-least) * part.degrees[axis].pow(2) as f64
                };
                let axis = usize::from(part.degrees[0] == 0 || bend(1) > bend(0));
                waiting.extend(part.halves(axis));
            }
        }
        None
    }

    /// The distance between two coefficients that are neighbours along an axis.
    fn stride(&self, axis: usize) -> usize {
        if axis == 0 { self.degrees[1] + 1 } else { 1 }
    }

    fn differences(&self, axis: usize) -> Differences {
        if self.degrees[axis] == 0 {
            return Differences::default();
        }
        let stride = self.stride(axis);
        let mut found = Differences { first: [f64::MAX, f64::MIN], second: [f64::MAX, f64::MIN] };
        let widen =
            |[low, high]: [f64; 2], x: f64| [if x < low { x } else { low }, if x > high { x } else { high }];
        for row in self.coefficients.chunks_exact(stride * (self.degrees[axis] + 1)) {
            found.first = row.iter().zip(&row[stride..]).map(|(a, b)| b - a).fold(found.first, widen);
            let triples = row.iter().zip(&row[stride..]).zip(&row[2 * stride..]);
            found.second = triples.map(|((a, b), c)| a - 2.0 * b + c).fold(found.second, widen);
        }
        found
    }

    /// The diagonal of a matrix that F's Hessian exceeds everywhere in the box.
    fn least_bends(&self, differences: [Differences; 2]) -> DVec2 {
        let [m, n] = self.degrees.map(|degree| degree as f64);
        let bends =
            DVec2::new(m * (m - 1.0) * differences[0].second[0], n * (n - 1.0) * differences[1].second[0]);
        let rows = self.coefficients.chunks_exact(self.stride(0));
        let mut twist = 0.0f64;
        for (row, next) in rows.clone().zip(rows.skip(1)) {
            let steps = row.windows(2).zip(next.windows(2)).map(|(a, b)| (b[1] - b[0]) - (a[1] - a[0]));
            twist = steps.fold(twist, |most, step| if step.abs() > most { step.abs() } else { most });
        }
        // 2 |x y| <= s x² + y² / s for every positive s.
        let balance = if bends.min_element() > 0.0 { (bends.x / bends.y).sqrt() } else { 1.0 };
        bends - m * n * twist * DVec2::new(balance, balance.recip())
    }

    /// Where in the box to expand F: at the hint if that is in it, or else beside its least coefficient, `low`.
    fn start(&self, hint: DVec2, low: f64) -> DVec2 {
        let own = |k: usize| {
            if self.degrees[k] == 0 { 0.0 } else { (hint[k] - self.domain.min[k]) / self.domain.size()[k] }
        };
        let at = DVec2::new(own(0), own(1));
        if at.clamp(DVec2::ZERO, DVec2::ONE) == at {
            return at;
        }
        let least = self.coefficients.iter().position(|&value| value == low).unwrap_or(0);
        let index = [least / self.stride(0), least % self.stride(0)];
        DVec2::from([0, 1].map(|k| index[k] as f64 / self.degrees[k].max(1) as f64))
    }

    fn value_and_gradient(&self, at: DVec2) -> (f64, DVec2) {
        let rows = self.coefficients.chunks_exact(self.stride(0));
        let (values, slopes): (SmallVec<[f64; 8]>, SmallVec<[f64; 8]>) =
            rows.map(|row| value_and_slope(row, at.y)).unzip();
        let (value, along_u) = value_and_slope(&values, at.x);
        (value, DVec2::new(along_u, value_and_slope(&slopes, at.x).0))
    }

    /// F on the first or the last side of the box, along an axis.
    fn side(mut self, axis: usize, is_last: bool) -> Self {
        let width = self.stride(0);
        let offset = if is_last { self.degrees[axis] * self.stride(axis) } else { 0 };
        let (count, step) = if axis == 0 { (width, 1) } else { (self.degrees[0] + 1, width) };
        (0..count).for_each(|k| self.coefficients[k] = self.coefficients[offset + k * step]);
        self.coefficients.truncate(count);
        self.degrees[axis] = 0;
        let at = if is_last { self.domain.max[axis] } else { self.domain.min[axis] };
        self.domain.min[axis] = at;
        self.domain.max[axis] = at;
        self
    }

    fn halves(mut self, axis: usize) -> [Self; 2] {
        let mut below = self.clone();
        let stride = self.stride(axis);
        let length = stride * (self.degrees[axis] + 1);
        let rows =
            self.coefficients.chunks_exact_mut(length).zip(below.coefficients.chunks_exact_mut(length));
        rows.for_each(|(above, below)| subdivide(above, below, stride, 0.5));
        [below.domain, self.domain] = self.domain.split(axis, self.domain.centre()[axis]);
        [below, self]
    }
}

/// Of a polynomial in Bernstein form, which may be a constant.
fn value_and_slope(bernstein: &[f64], t: f64) -> (f64, f64) {
    if let [constant] = *bernstein {
        (constant, 0.0)
    } else {
        crate::math::roots::value_and_slope(bernstein, t)
    }
}
