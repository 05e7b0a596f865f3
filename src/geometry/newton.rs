//! A locally nearest point of a patch or a curve, by Newton's method. `nearest` makes that global.
//!
//! Each step goes to the least point, in the whole domain, of the squared distance's quadratic model. So it also
//! finds the right end or side where the point lies beyond the centre of curvature.

use glam::{DVec2, DVec3, DVec4};

use super::bezier::Bezier;
use super::control_net::{ControlNet, cartesian};
use crate::limits::PARAMETRIC_DEGREE;
use crate::math::bernstein::binomial_row;

const STEPS: usize = 24;

/// The most coefficients that the quick evaluation takes along u.
const FEW: usize = 4;

/// The value and two derivatives of a polynomial in Bernstein form.
#[inline(always)]
fn jet(coefficients: &[DVec4], t: f64) -> [DVec4; 3] {
    let degree = coefficients.len() - 1;
    // The three points before de Casteljau's last two steps.
    let points = match *coefficients {
        [a, b] => return [a + (b - a) * t, b - a, DVec4::ZERO],
        [a, b, c] => [a, b, c],
        [a, b, c, d] => [a + (b - a) * t, b + (c - b) * t, c + (d - c) * t],
        _ => {
            let (mut sums, mut power) = ([DVec4::ZERO; 3], 1.0);
            for (three, binomial) in coefficients.windows(3).zip(binomial_row(degree - 2)) {
                let ([a, b, c], share) = (sums, binomial * power);
                sums = [
                    a * (1.0 - t) + three[0] * share,
                    b * (1.0 - t) + three[1] * share,
                    c * (1.0 - t) + three[2] * share,
                ];
                power *= t;
            }
            sums
        }
    };
    let (first, second) = (points[1] - points[0], points[2] - points[1]);
    let (from, step) = (points[0] + first * t, first + (second - first) * t);
    [from + step * t, step * degree as f64, (second - first) * (degree * (degree - 1)) as f64]
}

/// The least of slope x + bend x^2 / 2 from `low` to `high`: its place and its value.
#[inline(always)]
pub(super) fn least_between(slope: f64, bend: f64, [low, high]: [f64; 2]) -> (f64, f64) {
    let x = if bend > 0.0 {
        (-slope / bend).clamp(low, high)
    } else if slope + 0.5 * bend * (low + high) < 0.0 {
        high
    } else {
        low
    };
    (x, x * (slope + 0.5 * bend * x))
}

impl ControlNet {
    /// The point, and its derivatives by u, v, u u, u v and v v.
    fn jet<const N: usize>(&self, uv: DVec2) -> [DVec3; 6] {
        let ((m, n), mut columns) = (self.shape.degrees(), [[DVec4::ZERO; N]; 3]);
        for (i, row) in self.coefficients.chunks_exact(n + 1).enumerate() {
            [columns[0][i], columns[1][i], columns[2][i]] = jet(row, uv.y);
        }
        let ([p, pu, puu], [pv, puv, _]) = (jet(&columns[0][..=m], uv.x), jet(&columns[1][..=m], uv.x));
        let [pvv, ..] = jet(&columns[2][..=m], uv.x);
        let (point, inverse) = (cartesian(p), p.w.recip());
        let slope = |d: DVec4, known: DVec3| (d.truncate() - point * d.w - known) * inverse;
        let (du, dv) = (slope(pu, DVec3::ZERO), slope(pv, DVec3::ZERO));
        [
            point,
            du,
            dv,
            slope(puu, 2.0 * pu.w * du),
            slope(puv, pu.w * dv + pv.w * du),
            slope(pvv, 2.0 * pv.w * dv),
        ]
    }

    /// The parameters of a tensor-product patch's nearest point, to about the length `accuracy`, and that point.
    pub fn descend(&self, point: DVec3, uv: DVec2, accuracy: f64) -> (DVec2, DVec3) {
        self.descend_while(point, uv, accuracy, |_, _| true)
    }

    /// The same, but it stops early unless `goes_on`. That gets the parameters of each point on the way, and that
    /// point with its two derivatives.
    pub fn descend_while(
        &self,
        point: DVec3,
        mut uv: DVec2,
        accuracy: f64,
        mut goes_on: impl FnMut(DVec2, [DVec3; 3]) -> bool,
    ) -> (DVec2, DVec3) {
        let (m, _) = self.shape.degrees();
        let jet = |uv: DVec2| {
            if m < FEW { self.jet::<FEW>(uv) } else { self.jet::<{ PARAMETRIC_DEGREE + 1 }>(uv) }
        };
        let (mut here, mut reach) = (jet(uv), 1.0f64);
        for _ in 0..STEPS {
            let [at, du, dv, duu, duv, dvv] = here;
            if !goes_on(uv, [at, du, dv]) {
                break;
            }
            let (off, low, high) =
                (at - point, (-uv).max(DVec2::splat(-reach)), (1.0 - uv).min(DVec2::splat(reach)));
            let (slope, mixed) = (DVec2::new(off.dot(du), off.dot(dv)), du.dot(dv) + off.dot(duv));
            let bend = DVec2::new(du.length_squared() + off.dot(duu), dv.length_squared() + off.dot(dvv));
            let determinant = bend.x * bend.y - mixed * mixed;
            let mut step = DVec2::new(mixed * slope.y - bend.y * slope.x, mixed * slope.x - bend.x * slope.y)
                / determinant;
            if !(determinant > 0.0 && bend.x > 0.0 && step.cmpge(low).all() && step.cmple(high).all()) {
                let mut least = 0.0;
                step = DVec2::ZERO;
                for (k, fixed) in [(0, low.x), (0, high.x), (1, low.y), (1, high.y)] {
                    let (free, value) =
                        least_between(slope[1 - k] + mixed * fixed, bend[1 - k], [low[1 - k], high[1 - k]]);
                    let value = value + fixed * (slope[k] + 0.5 * bend[k] * fixed);
                    if value < least {
                        (least, step[k], step[1 - k]) = (value, fixed, free);
                    }
                }
            }
            // At a pole, a step that moves nowhere may open the way for the next.
            if (du * step.x + dv * step.y).length_squared() + (duv * step.x * step.y).length_squared()
                <= accuracy * accuracy
            {
                break;
            }
            let next = jet(uv + step);
            if next[0].distance_squared(point) <= off.length_squared() {
                (uv, here) = (uv + step, next);
            } else {
                reach = 0.25 * step.abs().max_element();
            }
        }
        (uv, here[0])
    }
}

impl Bezier {
    /// The nearest point of its chord, and how far along that it is, as a fraction.
    pub fn on_chord(&self, point: DVec3) -> (f64, DVec3) {
        let start = self.start();
        let chord = self.end() - start;
        let along =
            ((point - start).dot(chord) / chord.length_squared().max(f64::MIN_POSITIVE)).clamp(0.0, 1.0);
        (along, start + along * chord)
    }

    /// As [`ControlNet::descend`], from the foot on its chord.
    pub fn descend(&self, point: DVec3, accuracy: f64) -> (f64, DVec3) {
        let (along, on_chord) = self.on_chord(point);
        if let [first, last] = self.0[..] {
            return (along * first.w / (along * first.w + (1.0 - along) * last.w), on_chord);
        }
        let nearer = |a: (f64, DVec3), b: (f64, DVec3)| {
            if b.1.distance_squared(point) < a.1.distance_squared(point) { b } else { a }
        };
        nearer(nearer(self.descend_from(point, along, accuracy), (0.0, self.start())), (1.0, self.end()))
    }

    /// The same from the parameter `t`.
    pub fn descend_from(&self, point: DVec3, t: f64, accuracy: f64) -> (f64, DVec3) {
        self.descend_while(point, t, accuracy, |_, _| true)
    }

    /// As [`ControlNet::descend_while`], with one derivative.
    pub fn descend_while(
        &self,
        point: DVec3,
        mut t: f64,
        accuracy: f64,
        mut goes_on: impl FnMut(f64, [DVec3; 2]) -> bool,
    ) -> (f64, DVec3) {
        let jet = |t: f64| {
            let [p, first, second] = jet(&self.0, t);
            let at = cartesian(p);
            let onward = (first.truncate() - at * first.w) / p.w;
            [at, onward, (second.truncate() - at * second.w - 2.0 * first.w * onward) / p.w]
        };
        let (mut here, mut reach) = (jet(t), 1.0f64);
        for _ in 0..STEPS {
            let ([at, onward, turn], within) = (here, [(-t).max(-reach), (1.0 - t).min(reach)]);
            if !goes_on(t, [at, onward]) {
                break;
            }
            let (step, _) =
                least_between(onward.dot(at - point), onward.length_squared() + turn.dot(at - point), within);
            if step.abs() * (onward.length() + step.abs() * turn.length()) <= accuracy || step.is_nan() {
                break;
            }
            let next = jet(t + step);
            if next[0].distance_squared(point) <= at.distance_squared(point) {
                (t, here) = (t + step, next)
            } else {
                reach = 0.25 * step.abs()
            }
        }
        (t, here[0])
    }

    /// A bound on the distance between it and its chord, both ways.
    pub fn sag(&self) -> f64 {
        let inner = self.hull().take(self.degree()).skip(1);
        inner.map(|point| self.on_chord(point).1.distance(point)).fold(0.0, f64::max)
    }

    /// Parts that are nearly straight, each with its parameters. One within `accuracy` of its chord becomes that.
    pub fn straightened(self, accuracy: f64) -> impl Iterator<Item = (Self, [f64; 2])> {
        /// A part's control points are within this share of its chord's length from that.
        const BEND: f64 = 0.1;
        const SHORTEST: f64 = 1.0 / 4096.0;
        let mut parts = vec![(self, [0.0, 1.0])];
        std::iter::from_fn(move || {
            loop {
                let (curve, [from, to]) = parts.pop()?;
                let chord = Self::line(curve.start(), curve.end());
                let bend = curve.sag();
                if bend <= accuracy || bend <= BEND * chord.size() || to - from <= SHORTEST {
                    return Some((if bend <= accuracy { chord } else { curve }, [from, to]));
                }
                let ([head, tail], middle) = (curve.split(0.5), from.midpoint(to));
                parts.extend([(tail, [middle, to]), (head, [from, middle])]);
            }
        })
    }
}
