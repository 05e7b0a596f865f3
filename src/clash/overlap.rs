//! Whether two solids overlap, or at most touch.
//!
//! An overlap is proven by a point inside both. That there is none of any depth is proven by moving each part of each
//! solid's faces by about the resolution, into its own solid or out of the other. If the moved part meets no face of the
//! other solid, and one of its points is outside, then all are. So no point of the part itself is deeper than it was
//! moved. Coincident faces part under such a move, and one face's q over the other shows that with no subdivision.

use std::collections::VecDeque;
use std::rc::Rc;

use glam::{DAffine3, DVec2, DVec3};
use smallvec::SmallVec;

use super::ball::Ball;
use super::pair::CONTACT;
use crate::geometry::gjk::least_in_hull;
use crate::query::placed_solid::PlacedSolid;
use crate::topology::proximity::body::Forest;
use crate::topology::proximity::node::{Node, SurfacePoint};
use crate::topology::proximity::{Budget, Meeting, may_be_within, meeting};

/// A node is moved as a whole if its normals are within this cosine of its middle's. A quarter of a cylinder is.
const LEAST_AGREEMENT: f64 = 0.6;

/// Below this depth the normals are not asked, since at a cusp they never agree, and a shorter move is tried too.
const DEEP: usize = 6;

/// A moved node has met a face if it comes within this fraction of the resolution.
const NEARNESS: f64 = 1.0 / 32.0;

/// A node that is smaller than this fraction of the resolution stands or falls with one of its points.
const SMALLEST: f64 = 0.25;

pub(super) enum OverlapOutcome {
    Overlap(Ball),
    /// No overlap is deeper than the resolution and the gaps.
    Clear,
    Unknown,
}

/// Lengths are the model's, and points are in the first solid's frame.
pub(super) struct OverlapSearch<'s, 'a> {
    pub solids: [PlacedSolid<'s>; 2],
    pub forests: &'s [Forest<'a>; 2],
    pub to_model: DAffine3,
    pub resolution: f64,
    pub budget: Budget<'s>,
}

/// A part of one solid's faces that is not yet cleared.
struct Task<'a> {
    /// Which solid that is.
    side: usize,
    node: Rc<Node<'a>>,
    /// Every tile of the other solid that a move could bring it to.
    others: Vec<Rc<Node<'a>>>,
    /// The number of cuts that made it, and the parameter that the last one was across.
    depth: usize,
    axis: usize,
}

impl<'a> OverlapSearch<'_, 'a> {
    /// Unless `faces_meet`, they are known to be apart.
    pub fn run(&self, faces_meet: bool) -> OverlapOutcome {
        // A shell that meets no face of the other solid is wholly inside that or wholly outside.
        let mut buried = Vec::new();
        let mut is_proven = true;
        for side in 0..2 {
            for faces in self.solids[side].shells() {
                let Some(tile) = faces.iter().find_map(|&face| self.forests[side].on_face(face)) else {
                    continue;
                };
                let depth = if faces_meet { self.longest_move(side, &tile) } else { 0.0 };
                match self.is_deeper(1 - side, tile.inner().point, depth) {
                    Some(is_buried) => buried.extend(is_buried.then_some((side, tile.inner()))),
                    None => is_proven = false,
                }
            }
        }
        if !faces_meet && buried.is_empty() && is_proven {
            return OverlapOutcome::Clear;
        }
        let mut balls = self.balls_behind_tiles();
        balls.extend(buried.iter().filter_map(|&(side, at)| self.ball_behind(side, at)));
        match if balls.is_empty() && faces_meet { self.clear_faces() } else { OverlapOutcome::Clear } {
            OverlapOutcome::Overlap(ball) => balls.push(ball),
            OverlapOutcome::Clear => {}
            OverlapOutcome::Unknown => is_proven = false,
        }
        match self.largest(balls) {
            Some(ball) => OverlapOutcome::Overlap(ball),
            None if is_proven && buried.is_empty() => OverlapOutcome::Clear,
            None => OverlapOutcome::Unknown,
        }
    }

    /// The largest ball that the most promising of these grow into.
    fn largest(&self, mut balls: Vec<Ball>) -> Option<Ball> {
        const GROWN: usize = 4;
        balls.sort_by(|a, b| b.depths.total_cmp(&a.depths));
        let grown = balls.into_iter().take(GROWN).map(|ball| ball.inflated(&self.solids));
        grown.max_by(|a, b| a.radius.total_cmp(&b.radius))
    }

    /// Whether a point is in a solid, and more than `depth` from its faces; none if its side cannot be told.
    fn is_deeper(&self, side: usize, point: DVec3, depth: f64) -> Option<bool> {
        let point = self.to_model.transform_point3(point);
        let solid = self.solids[side];
        Some(solid.holds(point)? && (depth == 0.0 || solid.nearest(point, depth).is_none()))
    }

    /// The ball about a point that comes from one solid's faces, if it proves an overlap.
    fn ball_at(&self, side: usize, point: DVec3) -> Option<Ball> {
        let solids = [self.solids[1 - side], self.solids[side]];
        Ball::about(self.to_model.transform_point3(point), &solids, CONTACT * self.resolution)
    }

    /// The same just behind a point of a face. The shorter steps serve a shallow overlap or a thin wall.
    fn ball_behind(&self, side: usize, at: SurfacePoint) -> Option<Ball> {
        const STEPS: [f64; 4] = [1.0, 1.0 / 4.0, 1.0 / 16.0, 1.0 / 256.0];
        STEPS.iter().find_map(|step| self.ball_at(side, at.point - step * self.resolution * at.normal))
    }

    /// Tries one point behind each tile. That finds most overlaps, and it finds a solid that is there twice, whose
    /// faces are nowhere inside its copy.
    fn balls_behind_tiles(&self) -> Vec<Ball> {
        const ENOUGH: usize = 24;
        let of_side = |side: usize| {
            let tiles = self.forests[side].near(self.forests[1 - side].body.bounds(), self.resolution);
            let ball = move |tile: Rc<Node>| {
                let at = tile.inner();
                self.ball_at(side, at.point - (self.resolution + 2.0 * tile.gap()) * at.normal)
            };
            tiles.into_iter().filter_map(ball).take(ENOUGH)
        };
        (0..2).flat_map(of_side).collect()
    }

    /// No node of this one's is moved farther.
    fn longest_move(&self, side: usize, node: &Node) -> f64 {
        self.resolution + 2.0 * (node.gap() + self.forests[1 - side].widest_gap)
    }

    /// Shows that neither solid's faces go deep into the other, or finds where they do. Large nodes come first.
    fn clear_faces(&self) -> OverlapOutcome {
        let mut tasks = VecDeque::new();
        for side in 0..2 {
            let [own, other] = [&self.forests[side], &self.forests[1 - side]];
            let reach = self.resolution + 2.0 * (own.widest_gap + other.widest_gap);
            tasks.extend(own.near(other.body.bounds(), reach).into_iter().map(|node| Task {
                side,
                others: other.near(node.bounds, self.longest_move(side, &node)),
                axis: node.lengths().min_position(),
                depth: 0,
                node,
            }));
        }
        let mut is_proven = true;
        while let Some(mut task) = tasks.pop_front() {
            if !self.budget.spend() {
                return OverlapOutcome::Unknown;
            }
            let Task { side, depth, .. } = task;
            let node = task.node.clone();
            let reach = self.longest_move(side, &node);
            task.others.retain(|other| may_be_within(&node, other, reach));
            // A node that is near no face of the other solid could be deep in that only if its neighbours were too.
            if task.others.is_empty() || node.is_sliver() {
                continue;
            }
            let is_bent = depth < DEEP && node.normal_agreement() < LEAST_AGREEMENT;
            if !is_bent {
                match self.move_clear(&task) {
                    OverlapOutcome::Clear => continue,
                    OverlapOutcome::Unknown => {}
                    overlap => return overlap,
                }
                if let Some(ball) = self.ball_behind(side, node.inner()) {
                    return OverlapOutcome::Overlap(ball);
                }
            }
            // Cuts go by turns, so that even a long narrow face soon has its opposite edges in different nodes.
            let lengths = node.lengths();
            let axis = match 1 - task.axis {
                _ if is_bent => node.flattening_axis(0.0),
                next if lengths[next] < 0.5 * SMALLEST * self.resolution => lengths.max_position(),
                next => next,
            };
            let halves = (node.size() > SMALLEST * self.resolution).then(|| node.halves(axis)).flatten();
            let Some(halves) = halves else {
                is_proven &= node.size() <= self.resolution
                    && self.is_deeper(1 - side, node.inner().point, reach - node.size()) == Some(false);
                continue;
            };
            tasks.extend(halves.iter().map(|half| Task {
                side,
                node: half.clone(),
                others: task.others.clone(),
                depth: depth + 1,
                axis,
            }));
        }
        if is_proven { OverlapOutcome::Clear } else { OverlapOutcome::Unknown }
    }

    /// Looks for a move that takes a node wholly out of the other solid, and for an overlap wherever one fails.
    fn move_clear(&self, task: &Task<'a>) -> OverlapOutcome {
        let Task { side, node, others, depth, .. } = task;
        let outward = node.at(DVec2::splat(0.5)).normal;
        let gaps = node.gap() + others.iter().map(|other| other.gap()).fold(0.0, f64::max);
        let lengths = [
            Some(self.resolution),
            Some(self.resolution + 2.0 * gaps).filter(|_| gaps > CONTACT * self.resolution),
            Some(0.25 * self.resolution).filter(|_| *depth >= DEEP),
        ];
        let into_own =
            || common_direction(node.neighbouring_normals().into_iter().chain([outward])).map(|own| -own);
        let out_of_other = || {
            let normal = |other: &Rc<Node>| other.at(other.project(node.inner().point).uv).normal;
            common_direction(others.iter().map(normal))
        };
        let directions: [&dyn Fn() -> Option<DVec3>; 3] = [&into_own, &|| Some(-outward), &out_of_other];
        let mut tried = SmallVec::<[DVec3; 3]>::new();
        for direction in directions.into_iter().filter_map(|direction| direction()) {
            if tried.iter().any(|earlier| earlier.abs_diff_eq(direction, 0.01)) {
                continue;
            }
            tried.push(direction);
            for length in lengths.into_iter().flatten() {
                let moved = node.shifted(length * direction);
                let suspects = match meeting(&moved, others, NEARNESS * self.resolution, &self.budget) {
                    Meeting::Never => {
                        let mut points = moved.point_of_each_part();
                        points.retain(|point| self.is_deeper(1 - side, *point, 0.0) != Some(false));
                        if points.is_empty() {
                            return OverlapOutcome::Clear;
                        }
                        points
                    }
                    Meeting::At { point, normal } => {
                        // Behind the other's face, and along the wedge that is behind both.
                        let wedge = outward + normal;
                        let along = 2.0 * wedge / wedge.length_squared().max(1e-6);
                        [0.5 * normal, along].into_iter().map(|step| point - length * step).collect()
                    }
                    Meeting::Unknown => return OverlapOutcome::Unknown,
                };
                if let Some(ball) = suspects.into_iter().find_map(|point| self.ball_at(*side, point)) {
                    return OverlapOutcome::Overlap(ball);
                }
            }
        }
        OverlapOutcome::Unknown
    }
}

/// The direction that is nearest to all of some unit vectors. If some are opposite, that of the rest.
fn common_direction(normals: impl Iterator<Item = DVec3>) -> Option<DVec3> {
    /// Vectors within this cosine count once.
    const SAME: f64 = 0.98;
    /// The least cosine that the direction must have with every vector.
    const LEAST: f64 = 0.2;
    let mut distinct: Vec<DVec3> = Vec::new();
    for normal in normals.filter(|&normal| normal != DVec3::ZERO) {
        if distinct.iter().all(|known| known.dot(normal) < SAME) {
            distinct.push(normal);
        }
    }
    let nearest = Some(&distinct).filter(|all| !all.is_empty()).map(|all| least_in_hull(all))?;
    let candidates = [nearest, distinct.iter().sum()];
    candidates.into_iter().find(|own| own.length() >= LEAST).map(DVec3::normalize)
}
