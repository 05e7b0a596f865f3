//! Both bounds on the distance between two nodes, and the cut that would best narrow them.

use std::rc::Rc;

use glam::DVec3;
use smallvec::SmallVec;

use super::level::Level;
use super::node::{Node, Projection};
use crate::geometry::gjk::hull_gap;

/// A node of each body.
pub(super) type NodePair<'a> = [Rc<Node<'a>>; 2];

/// What is known of the distance between two nodes.
#[derive(Clone, Copy)]
pub(super) struct DistanceBounds {
    pub lower: f64,
    pub upper: f64,
    /// A point of each, no more than `upper` apart.
    pub points: [DVec3; 2],
    /// The nearest points of the hulls, and their projections onto the nodes.
    on_hulls: [DVec3; 2],
    projections: [Projection; 2],
}

impl DistanceBounds {
    /// From the nodes' convex hulls. None if those are more than `reach` apart.
    pub fn new([first, second]: &NodePair, reach: f64) -> Option<Self> {
        let hulls = [first.hull(), second.hull()];
        let blur = first.blur() + second.blur();
        let gap = hull_gap(hulls[0], hulls[1], reach + blur);
        if gap.lower > reach + blur {
            return None;
        }
        let projections = [first.project(gap.points[0]), second.project(gap.points[1])];
        let points = projections.map(|own| own.point);
        let upper = points[0].distance(points[1]) + first.blur() + second.blur();
        Some(Self { lower: (gap.lower - blur).max(0.0), upper, points, on_hulls: gap.points, projections })
    }

    /// Raises the lower bound by the functions of the nodes' faces and of their neighbours, until it is above
    /// `enough`. A function is bounded only if its samples leave hope of more than `needed`.
    pub fn tighten(&mut self, [first, second]: &NodePair, needed: f64, enough: f64) {
        /// A node at which more faces meet is cut before the rest are tried.
        const MOST_NEIGHBOURS: usize = 8;
        let nodes = [&**first, &**second];
        // No linear function does better than the hulls, where those follow the trims.
        let are_tight = first.has_tight_hull() && second.has_tight_hull();
        let own = nodes.into_iter().filter_map(|node| Level::of(node, node.face));
        let between = (self.points[0] - self.points[1]).try_normalize().map(Level::along);
        let beside = nodes.into_iter().flat_map(|node| {
            node.neighbours().iter().take(MOST_NEIGHBOURS).filter_map(move |&face| Level::of(node, face))
        });
        let mut levels = own.chain(between).chain(beside).filter(|level| !(are_tight && level.is_linear()));
        while self.lower <= enough
            && self.upper > needed
            && let Some(level) = levels.next()
        {
            if level.promise(nodes, self.points) > needed.max(self.lower) {
                self.lower = level.gap(nodes).map_or(self.lower, |gap| gap.max(self.lower));
            }
        }
    }

    /// The pairs that come of cutting the node whose hull stands farther off it, where the hulls are nearest. None if
    /// neither can be cut.
    pub fn split<'a>(&self, nodes: &NodePair<'a>) -> Option<SmallVec<[NodePair<'a>; 2]>> {
        let slacks = [0, 1].map(|k| self.on_hulls[k].distance(self.projections[k].point));
        // Where the hulls' own gap is in doubt, neither slack tells anything.
        let is_blind = 4.0 * (slacks[0] + slacks[1]) < self.upper - self.lower;
        let first =
            usize::from(if is_blind { nodes[1].size() > nodes[0].size() } else { slacks[1] > slacks[0] });
        [first, 1 - first].into_iter().find_map(|which| {
            let node = &nodes[which];
            let height = self.projections[which].height;
            let axis = match 2.0 * height >= slacks[which] {
                _ if is_blind => node.lengths().max_position(),
                true => node.flattening_axis(height),
                false => node.simplifying_axis(),
            };
            let with = |half: &Rc<Node<'a>>| {
                let mut pair = nodes.clone();
                pair[which] = half.clone();
                pair
            };
            Some(node.halves(axis).or_else(|| node.halves(1 - axis))?.iter().map(with).collect())
        })
    }
}
