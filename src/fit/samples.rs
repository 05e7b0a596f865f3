//! Points and normals of a patch, and how far a zero set lies from them.

use glam::{DVec3, DVec4};

use super::lagrange::parameters;
use super::method::Nodes;
use crate::geometry::control_net::{ControlNet, cartesian};
use crate::math::bernstein::Shape;
use crate::math::dct::chebyshev_points;
use crate::math::piecewise::Piecewise;
use crate::model::implicit::Implicit;

/// Where the area element is below this fraction of its largest value, the normal is not trusted:
/// beside a collapsed edge, the rounding of the input can turn it over.
const LEAST_AREA: f64 = 1e-2;

/// A gradient counts as at least this fraction of the largest one, so that a cone's apex, where both q
/// and its gradient vanish, has a finite distance.
pub(crate) const LEAST_GRADIENT: f64 = 1e-6;

/// A point of a patch.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Sample {
    pub uv: [f64; 2],
    pub point: DVec3,
    /// A unit vector, or zero where the patch is degenerate.
    pub normal: DVec3,
}

/// A grid of so many points along u and along v, denser towards the edges as Chebyshev points are.
pub(crate) fn grid(nets: &Piecewise<DVec4>, sides: [usize; 2]) -> Vec<Sample> {
    let sample = |uv: [f64; 2], [point, du, dv]: [DVec3; 3]| Sample { uv, point, normal: du.cross(dv) };
    let mut samples: Vec<Sample> = match (nets.single(), nets.shape()) {
        (Some(net), Shape::Triangle(_)) => parameters(net.shape.lattice(sides[0] - 1), Nodes::Chebyshev)
            .map(|uv| sample(uv, net.tangents(uv)))
            .collect(),
        (Some(net), _) => {
            let vs = chebyshev_points(sides[1]);
            let across = net.derivative(0);
            let mut samples = Vec::with_capacity(sides[0] * sides[1]);
            for u in chebyshev_points(sides[0]) {
                let line = net.line(0, u);
                let slopes = across.line(0, u);
                samples.extend(vs.iter().map(|&v| {
                    let [value, dv] = line.homogeneous(v);
                    let [du, _] = slopes.homogeneous(v);
                    let point = cartesian(value);
                    let slope = |d: DVec4| (d.truncate() - point * d.w) / value.w;
                    sample([u, v], [point, slope(du), slope(dv)])
                }));
            }
            samples
        }
        (None, _) => {
            let [us, vs] = [0, 1].map(|axis| spread(nets, axis, sides[axis]));
            let at = |uv: [f64; 2]| {
                let (tile, within) = nets.locate(uv);
                let [point, du, dv] = tile.tangents(within);
                // Tiles differ in size, which must not make the small ones seem degenerate.
                sample(uv, [point, du.normalize_or_zero(), dv.normalize_or_zero()])
            };
            us.iter().flat_map(|&u| vs.iter().map(move |&v| [u, v])).map(at).collect()
        }
    };
    let least = LEAST_AREA * samples.iter().map(|sample| sample.normal.length()).fold(0.0, f64::max);
    for sample in &mut samples {
        let area = sample.normal.length();
        sample.normal = if area > least { sample.normal / area } else { DVec3::ZERO };
    }
    samples
}

/// Sample parameters from 0 to 1 along an axis of several tiles, distributed mostly in proportion to the tiles'
/// lengths.
fn spread(nets: &Piecewise<DVec4>, axis: usize, count: usize) -> Vec<f64> {
    /// This fraction of the samples is divided equally among the tiles, since a spline's detail is in its short spans.
    const EVEN_FRACTION: f64 = 0.3;
    let counts = nets.counts();
    let rectangle = nets.rectangle;
    let middle =
        |k: usize| if axis == 0 { k * counts[1] + counts[1] / 2 } else { counts[0] / 2 * counts[1] + k };
    let lengths: Vec<f64> =
        (0..counts[axis]).map(|k| nets.tiles[middle(k)].bend_and_length(axis).1).collect();
    let total = lengths.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let share = |k: usize| (1.0 - EVEN_FRACTION) * lengths[k] / total + EVEN_FRACTION / counts[axis] as f64;
    let mut tile = 0;
    let mut before = 0.0;
    let place = |t: f64| {
        while tile + 1 < counts[axis] && before + share(tile) < t {
            before += share(tile);
            tile += 1;
        }
        let first = rectangle.min[axis].floor() + tile as f64;
        let [low, high] = [first.max(rectangle.min[axis]), (first + 1.0).min(rectangle.max[axis])];
        (low + (high - low) * ((t - before) / share(tile)).min(1.0) - rectangle.min[axis])
            / rectangle.size()[axis]
    };
    chebyshev_points(count).into_iter().map(place).collect()
}

/// A grid fine enough to fit a polynomial of `degree` to, and to judge it by.
pub(crate) fn grid_for(nets: &Piecewise<DVec4>, degree: usize) -> Vec<Sample> {
    /// Each further span adds two samples, up to this many in all.
    const MOST_ADDED: usize = 16;
    let (m, n) = nets.shape().degrees();
    let side = (2 * degree + 3).max(degree + 2 * m.max(n) - 1);
    // A triangle's grid has half as many points for the same side.
    let side = if matches!(nets.shape(), Shape::Triangle(_)) { side * 4 / 3 } else { side };
    grid(nets, nets.counts().map(|count| side + (2 * count - 2).min(MOST_ADDED)))
}

/// The parameters of the patch's nearest point, and its distance, sought from the nearest sample.
pub(crate) fn nearest(net: &ControlNet, samples: &[Sample], point: DVec3) -> ([f64; 2], f64) {
    /// The search starts this far inside the domain: on a collapsed edge it has no direction.
    const INSET: f64 = 0.02;
    let centre = net.shape.centre();
    let distances = samples.iter().map(|sample| (sample.point.distance_squared(point), sample.uv));
    let start = distances.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(centre, |nearest| nearest.1);
    net.project(point, [0, 1].map(|k| start[k] + INSET * (centre[k] - start[k])))
}

impl Implicit {
    /// The value and the gradient at each sample.
    pub fn at_samples(&self, samples: &[Sample]) -> Vec<(f64, DVec3)> {
        let local: Vec<DVec3> = samples.iter().map(|sample| self.frame.local(sample.point)).collect();
        let mut values = self.polynomial.evaluate_all(&local);
        let to_world = self.frame.matrix.transpose();
        values.iter_mut().for_each(|(_, gradient)| *gradient = to_world * *gradient);
        values
    }
}

/// How well a polynomial fits, as sampled.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SampledError {
    /// The largest |q| / |grad q|: the first-order (Sampson) estimate of the distance from the patch to the zero set.
    pub distance: f64,
    /// The root mean square of q over that of its gradient: Taubin's error, which no single sample can dominate.
    pub typical: f64,
    /// Whether q's slope along the normal keeps one sign. If not, sheets cross on the patch, or the
    /// patch folds over.
    pub one_sided: bool,
}

/// Measures `q` at the samples, and flips its sign if needed so that it grows along most of the normals.
pub(crate) fn judge(q: &mut Implicit, samples: &[Sample]) -> SampledError {
    let values: Vec<(f64, DVec3)> = q.at_samples(samples);
    let steepest = values.iter().map(|(_, gradient)| gradient.length_squared()).fold(0.0, f64::max);
    let least = LEAST_GRADIENT * LEAST_GRADIENT * steepest;
    let mut squared = 0.0f64;
    let mut rising = 0;
    let mut falling = 0;
    for (sample, (value, gradient)) in samples.iter().zip(&values) {
        squared = squared.max(value * value / gradient.length_squared().max(least));
        let slope = gradient.dot(sample.normal);
        rising += usize::from(slope > 0.0);
        falling += usize::from(slope < 0.0);
    }
    if falling > rising {
        q.polynomial.coefficients.iter_mut().for_each(|c| *c = -*c);
    }
    let sum = |square: fn(&(f64, DVec3)) -> f64| values.iter().map(square).sum::<f64>();
    let usable = steepest > 0.0 && steepest.is_finite();
    SampledError {
        distance: if usable { squared.sqrt() } else { f64::INFINITY },
        typical: (sum(|(value, _)| value * value) / sum(|(_, gradient)| gradient.length_squared())).sqrt(),
        one_sided: rising.min(falling) == 0 || q.polynomial.degree == 1,
    }
}

/// The largest relative change in q's gradient from a sample to a point that is `reach` times as far
/// from it as the zero set may be. Near 1, the zero set bends sharply or has another sheet there.
pub(crate) fn gradient_change(q: &Implicit, samples: &[Sample], reach: f64) -> f64 {
    let values: Vec<(f64, DVec3)> = q.at_samples(samples);
    let step =
        reach * values.iter().map(|(value, gradient)| value.abs() / gradient.length()).fold(0.0, f64::max);
    // Check the samples with the weakest gradient first, since problems show there.
    let mut order: Vec<usize> = (0..samples.len()).collect();
    const WEAKEST: usize = 8;
    order.select_nth_unstable_by(WEAKEST, |&a, &b| {
        values[a].1.length_squared().total_cmp(&values[b].1.length_squared())
    });
    let change = |&at: &usize| {
        let gradient = values[at].1;
        let squares =
            DVec3::AXES.map(|axis| q.evaluate(samples[at].point + step * axis).1.distance_squared(gradient));
        (squares.iter().sum::<f64>() / gradient.length_squared()).sqrt()
    };
    order[..WEAKEST].iter().map(change).fold(0.0, f64::max)
}
