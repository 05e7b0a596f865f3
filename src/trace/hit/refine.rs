//! Moving a hit from the zero set onto the parametric face, by Newton's method.

use glam::{DVec2, DVec3};
use smallvec::SmallVec;

use fearless_simd::dispatch;

use crate::geometry::control_net::ControlNet;
use crate::geometry::projection::FootPoint;
use crate::math::bernstein::Shape;
use crate::trace::cell::nearby::CLEAR_HEIGHT;
use crate::trace::cell::packed::PackedPart;
use crate::trace::intervals;
use crate::trace::space::Space;

pub(super) struct Refined {
    pub cell: usize,
    pub foot: FootPoint,
    /// What to add to the ray's t.
    pub step: f64,
    /// Zero if the face has none there.
    pub normal: DVec3,
}

/// Where a ray meets the face near a hit. The point and the direction are in the part's space.
pub(super) fn onto_face(part: &PackedPart, cell: usize, point: DVec3, direction: DVec3) -> Refined {
    let meet = |cell: usize| meet(part, cell, point, direction);
    // A hit on a cell's overhang has its true point in a neighbour.
    let in_neighbour = || {
        let mut cells = SmallVec::<[usize; 8]>::new();
        let radius = CLEAR_HEIGHT * part.reach;
        dispatch!(part.level, simd => intervals::for_cells_near(simd, part, point, radius, &mut |near| cells.push(near)));
        cells.retain(|near| part.cells[*near].sheet != part.cells[cell].sheet);
        cells.into_iter().filter_map(meet).min_by(|a, b| a.step.abs().total_cmp(&b.step.abs()))
    };
    meet(cell).or_else(in_neighbour).unwrap_or_else(|| {
        let foot = part.foot(cell, point);
        Refined { cell, foot, step: 0.0, normal: normal(part, cell, &foot) }
    })
}

/// The ray's intersection with a cell's piece of the face, if it stays within the tolerance on the way there.
fn meet(part: &PackedPart, cell: usize, point: DVec3, direction: DVec3) -> Option<Refined> {
    const STEPS: usize = 24;
    /// The distance from the face at which the iteration has converged, in the tracer's unit.
    const MET: f64 = 1e-14;
    /// A point that gets no nearer than this is off the face's edge.
    const NEARLY: f64 = 1e-10;
    let sheet = part.sheet_of(cell);
    let surface = &part.surfaces[sheet.face as usize];
    let Space { centre, unit, .. } = part.space;
    let allowed = (CLEAR_HEIGHT * part.reach).max(4.0 * f64::from(sheet.deviation)) * unit;
    let rounding = 4.0 * f64::EPSILON * centre.length();
    let mut foot = part.foot(cell, point);
    let mut step = 0.0;
    let mut distance = f64::INFINITY;
    for _ in 0..STEPS {
        let at = centre + (point + step * direction) * unit;
        let start = DVec2::from(foot.uv) + DVec2::from(foot.span.map(|k| k as f64));
        let next = surface.project(at, start, &sheet.spans());
        let net = surface.net(next.span, at);
        let uv = polished(&net, next.uv);
        let offset = net.point(uv);
        foot = FootPoint { span: next.span, uv, distance: offset.length() };
        if foot.distance > allowed + rounding {
            return None;
        }
        let normal = normal(part, cell, &foot);
        if foot.distance <= MET * unit + rounding || foot.distance > 0.9 * distance {
            return (foot.distance <= NEARLY * unit + rounding).then_some(Refined {
                cell,
                foot,
                step,
                normal,
            });
        }
        distance = foot.distance;
        // On to the tangent plane at the nearest point.
        step += normal.dot(offset) / (normal.dot(direction) * unit);
    }
    None
}

/// The parameters of a net's nearest point to the origin, after one more Gauss-Newton step, for the last digits.
fn polished(net: &ControlNet, uv: [f64; 2]) -> [f64; 2] {
    /// A longer step is no polish: the parametrization is singular here.
    const LONGEST: f64 = 1e-7;
    let [point, du, dv] = net.tangents(uv);
    let normal = du.cross(dv);
    let step = DVec2::new(dv.cross(point).dot(normal), point.cross(du).dot(normal)) / normal.length_squared();
    if step.length() <= LONGEST { (DVec2::from(uv) + step).clamp(DVec2::ZERO, DVec2::ONE).into() } else { uv }
}

/// The face's unit normal at a point. On a collapsed edge it is the limit from inside.
fn normal(part: &PackedPart, cell: usize, foot: &FootPoint) -> DVec3 {
    /// Below this ratio of the tangents' lengths, the shorter one has lost half its digits.
    const COLLAPSED: f64 = 1e-8;
    /// The cosine within which a pole is smooth, and not an apex.
    const SMOOTH: f64 = 0.9999;
    let surface = &part.surfaces[part.sheet_of(cell).face as usize];
    let corner = surface.net(foot.span, part.space.centre).point(foot.uv) + part.space.centre;
    let net = surface.net(foot.span, corner);
    let [_, du, dv] = net.tangents(foot.uv);
    if du.cross(dv).length() > COLLAPSED * du.length_squared().max(dv.length_squared()) {
        return du.cross(dv).normalize();
    }
    let beside = part.normal_at(cell, foot);
    if matches!(net.shape, Shape::Triangle(_)) {
        return beside;
    }
    // Two curves that leave a smooth pole span its tangent plane.
    let around = usize::from(du.length_squared() > dv.length_squared());
    let [first, second] = [0.25, 0.75].map(|angle| {
        let mut uv = foot.uv;
        uv[around] = angle;
        net.tangents(uv)[2 - around]
    });
    let across = first.cross(second).normalize_or_zero();
    if across.dot(beside).abs() > SMOOTH { across * across.dot(beside).signum() } else { beside }
}
