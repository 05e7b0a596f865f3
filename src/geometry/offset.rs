//! Splines that follow the offset of a surface.

use glam::{DVec2, DVec3, DVec4};

use super::aabb::Aabb;
use super::knots::Knots;
use super::surface::Surface;
use crate::math::interpolation::{HIGHEST, node, through};
use crate::{Error, Result};

/// A spline near the points at `distance` along a surface's normals, and an estimate of how near. That is about
/// `accuracy`, unless the normals jump or turn too fast. `spend` is told of each round's work before it, in uses of a
/// control point, and may refuse it.
pub(crate) fn offset(
    surface: &Surface,
    distance: f64,
    accuracy: f64,
    spend: &dyn Fn(usize) -> Result<()>,
) -> Result<(Surface, f64)> {
    /// No more spans are added beyond this many, or after this many rounds.
    const MOST_SPANS: usize = 4096;
    const ROUNDS: usize = 7;
    /// Where there is no normal, as at a pole, it is taken this fraction of the way to the middle.
    const INSET: f64 = 1e-8;
    let centre = Aabb::of(surface.points().map(|point| point.truncate())).centre();
    let whole = surface.rectangle();
    let exact = |uv: DVec2| {
        let [point, du, dv] = surface.tangents(uv, centre);
        let is_regular = du.cross(dv).length() > 0.1 * INSET * du.length_squared().max(dv.length_squared());
        let [_, du, dv] = if is_regular {
            [point, du, dv]
        } else {
            surface.tangents(uv.lerp(whole.centre(), INSET), centre)
        };
        point + distance * du.cross(dv).normalize_or_zero()
    };
    let mut breaks = surface.spans().map(|count| (0..=count).map(|k| k as f64).collect::<Vec<_>>());
    // Each node and each check of a span converts the knots of the net under it.
    let (m, n) = surface.shape().degrees();
    let work_of_span = (HIGHEST * HIGHEST + 6) * surface.shape().count() * (m + n);
    for round in 0.. {
        spend(work_of_span.saturating_mul((breaks[0].len() - 1) * (breaks[1].len() - 1)))?;
        let spline = interpolant(&breaks, |uv| centre + exact(uv))?;
        let mut error = 0.0f64;
        let mut halved = [Vec::new(), Vec::new()];
        for span in (0..spline.spans()[0]).flat_map(|i| (0..spline.spans()[1]).map(move |j| [i, j])) {
            let net = spline.net(span, centre);
            // Between the nodes along one axis, and on nodes along the other.
            for (axis, along, across) in (0..2).flat_map(|axis| {
                [(axis, 1, 0), (axis, HIGHEST, HIGHEST / 2), (axis, 2 * HIGHEST - 3, HIGHEST)]
            }) {
                let mut fraction = [node(HIGHEST, across); 2];
                fraction[axis] = node(2 * HIGHEST, along);
                let uv = DVec2::from([0, 1].map(|k| {
                    breaks[k][span[k]] + fraction[k] * (breaks[k][span[k] + 1] - breaks[k][span[k]])
                }));
                let miss = net.point(fraction).distance(exact(uv));
                error = error.max(miss);
                halved[axis].extend(
                    (miss > accuracy)
                        .then(|| breaks[axis][span[axis]].midpoint(breaks[axis][span[axis] + 1])),
                );
            }
        }
        if error <= accuracy || round == ROUNDS || spline.span_count() > MOST_SPANS / 4 {
            return Ok((spline, error));
        }
        for (breaks, halved) in breaks.iter_mut().zip(halved) {
            breaks.extend(halved);
            breaks.sort_by(f64::total_cmp);
            breaks.dedup();
        }
    }
    Err(Error::input("the offset cannot be followed"))
}

/// The spline with a span between each two breaks, through a function's values at the nodes.
fn interpolant(breaks: &[Vec<f64>; 2], function: impl Fn(DVec2) -> DVec3) -> Result<Surface> {
    let nodes = |breaks: &Vec<f64>| {
        let inner = breaks
            .windows(2)
            .flat_map(|pair| (0..HIGHEST).map(|k| pair[0] + node(HIGHEST, k) * (pair[1] - pair[0])));
        inner.chain(breaks.last().copied()).collect::<Vec<f64>>()
    };
    let [us, vs] = breaks.each_ref().map(nodes);
    let mut points: Vec<DVec4> = us
        .iter()
        .flat_map(|&u| vs.iter().map(move |&v| DVec2::new(u, v)))
        .map(|uv| function(uv).extend(1.0))
        .collect();
    for (lines, line_step, count, step) in
        [(us.len(), vs.len(), vs.len(), 1), (vs.len(), 1, us.len(), vs.len())]
    {
        for first in (0..lines)
            .flat_map(|line| (0..count - 1).step_by(HIGHEST).map(move |k| line * line_step + k * step))
        {
            let values: [DVec4; HIGHEST + 1] = std::array::from_fn(|k| points[first + k * step]);
            through(&values).into_iter().enumerate().for_each(|(k, point)| points[first + k * step] = point);
        }
    }
    Surface::spline(breaks.each_ref().map(|breaks| Knots::bezier(HIGHEST, breaks.len() - 1)), &points)
}
