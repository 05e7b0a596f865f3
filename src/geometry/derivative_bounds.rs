//! Bounds on the first and second derivatives of a nearly flat patch or a nearly straight curve. With them, Taylor's
//! theorem shows in a few dozen operations that most local minima of a distance are global ones.
//!
//! For a point p and a point q = S(x) of the patch, let o = q - p. For every step d of the parameters,
//! |S(x + d) - p|² = |o|² + 2 o . S'(x) d + d^T (J^T J + o . H) d, where J and H are means of S' and S'' along the
//! step, and so lie within the bounds.

use glam::{DMat3, DVec2, DVec3};

use super::aabb::Aabb;
use super::control_net::ControlNet;
use super::frame::Frame;
use super::newton::least_between;
use crate::math::bernstein::{Bernstein, range};

/// A box, by its centre and its half-widths.
#[derive(Debug, Clone, Copy, Default)]
struct VectorRange {
    centre: DVec3,
    radius: DVec3,
}

impl VectorRange {
    fn of(Aabb { min, max }: Aabb) -> Self {
        Self { centre: min.midpoint(max), radius: 0.5 * (max - min) }
    }

    /// The middle of the range of dot products with another's vectors, and its half-width.
    fn dot(&self, other: &Self) -> (f64, f64) {
        let spread = self.radius.dot(other.centre.abs() + other.radius) + self.centre.abs().dot(other.radius);
        (self.centre.dot(other.centre), spread)
    }

    fn least_square(&self) -> f64 {
        (self.centre.abs() - self.radius).max(DVec3::ZERO).length_squared()
    }
}

/// In a frame that follows the patch, so that the boxes are tight.
#[derive(Debug, Clone)]
pub(crate) struct DerivativeBounds {
    /// Into that frame.
    rotation: DMat3,
    /// Of the derivatives by u u, u v and v v.
    second: [VectorRange; 3],
    /// The least squares of the first derivatives' lengths, and the largest size of their dot product.
    least_speeds: DVec2,
    shear: f64,
    /// The square root of the ratio of those squares, or 1.
    balance: f64,
}

impl DerivativeBounds {
    /// For a tensor-product patch, or for a curve as one of degree 0 in v, in an orthonormal frame. None for a
    /// rational one of a high degree, whose bounds would cost more than they save.
    pub fn new(net: &ControlNet, frame: &Frame) -> Option<Self> {
        const MOST_RATIONAL_POINTS: usize = 36;
        let net = net.in_frame(frame);
        let weight = net.map(|point| point.w);
        let [lightest, heaviest] = range(weight.coefficients.iter().copied());
        let is_rational = lightest != heaviest;
        if is_rational && net.coefficients.len() > MOST_RATIONAL_POINTS {
            return None;
        }
        let slope = |f: &Bernstein<f64>, axis: usize| {
            (<[usize; 2]>::from(f.shape.degrees())[axis] > 0).then(|| f.derivative(axis))
        };
        // The numerator of the derivative of f / w^power, whose denominator has one more power of w.
        let next = |f: &Bernstein<f64>, power: f64, axis: usize| match is_rational {
            true => Some(Bernstein::cross(
                [&slope(f, axis)?, &weight],
                [f, &slope(&weight, axis)?.map(|w| power * w)],
            )),
            false => Some(slope(f, axis)?.map(|x| x * heaviest)),
        };
        // By u, v, u u, u v and v v.
        let mut boxes = [Aabb::of([DVec3::ZERO]); 5];
        for k in 0..3 {
            let coordinate = net.map(|point| point[k]);
            let [du, dv] = [0, 1].map(|axis| next(&coordinate, 1.0, axis));
            let second = [(&du, 0), (&du, 1), (&dv, 1)].map(|(first, axis)| next(first.as_ref()?, 2.0, axis));
            let numerators = [du, dv].into_iter().zip([2; 2]).chain(second.into_iter().zip([3; 3]));
            for (bounds, (numerator, power)) in boxes.iter_mut().zip(numerators) {
                let ends = numerator.map_or([0.0; 2], |own| range(own.coefficients));
                [bounds.min[k], bounds.max[k]] =
                    range(ends.into_iter().flat_map(|end| [lightest, heaviest].map(|w| end / w.powi(power))));
            }
        }
        let [du, dv, duu, duv, dvv] = boxes.map(VectorRange::of);
        let (shear, spread) = du.dot(&dv);
        let least_speeds = DVec2::new(du.least_square(), dv.least_square());
        let balance =
            Some((least_speeds.x / least_speeds.y).sqrt()).filter(|ratio| ratio.is_normal()).unwrap_or(1.0);
        Some(Self {
            rotation: frame.matrix,
            second: [duu, duv, dvv],
            least_speeds,
            shear: shear.abs() + spread,
            balance,
        })
    }

    /// The diagonal of a matrix that J^T J + o . H exceeds, for all these offsets o.
    fn least_bends(&self, offsets: &VectorRange) -> DVec2 {
        let [uu, uv, vv] = self.second.each_ref().map(|own| own.dot(offsets));
        // 2 |x y| <= s x² + y² / s for every positive s.
        let mixed = (self.shear + uv.0.abs() + uv.1) * DVec2::new(self.balance, self.balance.recip());
        self.least_speeds + DVec2::new(uu.0 - uu.1, vv.0 - vv.1) - mixed
    }

    /// A lower bound on the squared distance from a point to the whole patch, from the patch's point and derivatives
    /// at `uv`. It is tight at a minimum, unless the point is near a centre of curvature or beyond.
    pub fn least_square_distance(&self, point: DVec3, uv: DVec2, [foot, du, dv]: [DVec3; 3]) -> f64 {
        /// What cancelling may lose, as a fraction of the first term.
        const ROUNDING: f64 = 64.0 * f64::EPSILON;
        let offset = foot - point;
        let bends = self.least_bends(&VectorRange { centre: self.rotation * offset, radius: DVec3::ZERO });
        let gain = |k: usize, slope: f64| least_between(slope, bends[k], [-uv[k], 1.0 - uv[k]]).1;
        (1.0 - ROUNDING) * offset.length_squared() + 2.0 * (gain(0, offset.dot(du)) + gain(1, offset.dot(dv)))
    }

    /// True only if the squared distance from a point is a convex function of the parameters. The point is in the
    /// frame, where the patch lies within `half_widths` of the origin.
    pub fn is_convex_from(&self, point: DVec3, half_widths: DVec3) -> bool {
        self.least_bends(&VectorRange { centre: -point, radius: half_widths }).cmpge(DVec2::ZERO).all()
    }
}
