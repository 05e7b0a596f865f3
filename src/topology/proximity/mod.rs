//! How near two sets of faces come, by branch and bound.
//!
//! A `body` places some tiles in the search's coordinates, and each tile is the root of a tree of `node`s. The distance
//! between two nodes (`distance_bounds`) is bounded from below by their convex hulls, which converges with order 2, and
//! by a `level` function of their faces or of their `neighbours`, which settles parallel faces at once. Any two of
//! their points bound it from above. [`PairSearch`] finds the least distance, and [`meeting`] whether it is 0.

pub(crate) mod body;
mod distance_bounds;
mod level;
mod neighbours;
pub(crate) mod node;

use std::cell::Cell;
use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::rc::Rc;

use glam::DVec3;

use self::body::Forest;
use self::distance_bounds::{DistanceBounds, NodePair};
use self::node::Node;
use crate::Control;
use crate::geometry::gjk::hull_gap;

/// Once the bounds are as near as was asked, so many more steps are spent on bringing them within this fraction of that.
const SPARE_STEPS: usize = 200;
const FINE: f64 = 1e-4;

/// How many more pairs of nodes some searches may look at.
pub(crate) struct Budget<'a> {
    left: Cell<usize>,
    control: Control<'a>,
}

impl<'a> Budget<'a> {
    pub fn new(steps: usize, control: Control<'a>) -> Self {
        Self { left: Cell::new(steps), control }
    }

    /// Takes one step from it. False if none is left, or if the work is stopped.
    pub fn spend(&self) -> bool {
        let left = self.left.get();
        self.left.set(left.saturating_sub(1));
        left > 0 && !self.control.is_stopped()
    }
}

/// What a search for the closest pair of points is to settle.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PairSearch {
    /// Faces that are farther apart than this are of no interest.
    pub reach: f64,
    /// The search ends once its bounds differ by no more than this, beside the faces' gaps,
    pub accuracy: f64,
    /// or once it has found two points that are as near as this.
    pub contact: f64,
    /// Whether the lower bound is to hold for whatever closes the gaps beside the faces, too.
    pub allows_for_gaps: bool,
}

/// Bounds on a distance.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Separation {
    pub lower: f64,
    pub upper: f64,
    /// A point of each set, no more than `upper` apart.
    pub points: [DVec3; 2],
    /// Whether the bounds are as near as was asked. If not, the budget ran out.
    pub is_converged: bool,
}

/// A pair of nodes that waits its turn.
struct Candidate<'a> {
    nodes: NodePair<'a>,
    /// A lower bound on their distance, and the gaps that are taken off that.
    lower: f64,
    gaps: f64,
    /// None until the pair has first come up. Many never do.
    bounds: Option<Box<DistanceBounds>>,
}

/// The heap's greatest has the least bound, and among those that may touch, the nearest points.
impl Ord for Candidate<'_> {
    fn cmp(&self, other: &Self) -> Ordering {
        let upper = |own: &Self| own.bounds.as_ref().map_or(0.0, |bounds| bounds.upper);
        (other.lower - other.gaps)
            .total_cmp(&(self.lower - self.gaps))
            .then(upper(other).total_cmp(&upper(self)))
    }
}

impl PartialOrd for Candidate<'_> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Candidate<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Candidate<'_> {}

/// The nearest two points so far.
struct Witness<'a> {
    distance: f64,
    points: [DVec3; 2],
    nodes: Option<NodePair<'a>>,
}

impl<'a> Witness<'a> {
    fn offer(&mut self, nodes: &NodePair<'a>, points: [DVec3; 2]) {
        let distance = points[0].distance(points[1]) + nodes[0].blur() + nodes[1].blur();
        if distance < self.distance {
            *self = Self { distance, points, nodes: Some(nodes.clone()) };
        }
    }

    /// Projects each point onto the other's node, by turns.
    fn polish(&mut self) {
        const ROUNDS: usize = 6;
        let Some(nodes) = self.nodes.clone() else { return };
        for _ in 0..ROUNDS {
            let first = nodes[0].project(self.points[1]).point;
            self.offer(&nodes, [first, nodes[1].project(first).point]);
        }
    }
}

impl PairSearch {
    /// The distance between two sets of faces; none if it is shown to be more than the reach. The second should be the
    /// one with fewer tiles.
    pub fn run<'a>(&self, first: &Forest<'a>, second: &Forest<'a>, budget: &Budget) -> Option<Separation> {
        let mut best = Witness { distance: f64::INFINITY, points: [DVec3::ZERO; 2], nodes: None };
        let mut heap = BinaryHeap::new();
        let rounding = first.body.rounding + second.body.rounding;
        let widest_gaps = if self.allows_for_gaps { first.widest_gap + second.widest_gap } else { 0.0 };
        let offer = |heap: &mut BinaryHeap<Candidate<'a>>, nodes: NodePair<'a>, known: f64, limit: f64| {
            let gaps = if self.allows_for_gaps { nodes[0].gap() + nodes[1].gap() } else { 0.0 };
            let lower = known.max(nodes[0].bounds.gap(nodes[1].bounds) - rounding);
            if lower - gaps <= limit {
                heap.push(Candidate { nodes, lower, gaps, bounds: None });
            }
        };
        let margin = widest_gaps + rounding;
        for theirs in second.near(first.body.bounds(), self.reach + margin) {
            for own in first.near(theirs.bounds, self.reach.min(best.distance) + margin) {
                let nodes = [own, theirs.clone()];
                best.offer(&nodes, [nodes[0].inner().point, nodes[1].inner().point]);
                offer(&mut heap, nodes, 0.0, self.reach.min(best.distance));
            }
        }

        let mut spare_steps = SPARE_STEPS;
        let (lower, is_converged) = loop {
            let Some(Candidate { nodes, lower, gaps, bounds }) = heap.pop() else {
                break (best.distance, true);
            };
            let bound = lower - gaps;
            let width = best.distance - lower;
            // A pair with wide gaps is looked at before its bound stands for all.
            let is_settled = width <= self.accuracy && (bounds.is_some() || gaps <= self.accuracy);
            spare_steps = spare_steps.saturating_sub(usize::from(is_settled));
            if best.distance <= self.contact
                || is_settled && (width <= FINE * self.accuracy || spare_steps == 0)
            {
                break (bound, true);
            }
            if !budget.spend() {
                break (bound, is_settled);
            }
            let limit = self.reach.min(best.distance);
            if let Some(bounds) = bounds {
                let Some(pairs) = bounds.split(&nodes) else { break (bound, is_settled) };
                pairs.into_iter().for_each(|pair| offer(&mut heap, pair, lower, limit));
            } else if let Some(mut bounds) = DistanceBounds::new(&nodes, limit + gaps) {
                best.offer(&nodes, bounds.points);
                let less = |margin: f64| (best.distance - margin).min(self.reach + gaps);
                bounds.tighten(&nodes, less(self.accuracy).max(0.0), less(FINE * self.accuracy));
                let lower = lower.max(bounds.lower);
                if lower - gaps <= limit {
                    heap.push(Candidate { nodes, lower, gaps, bounds: Some(bounds.into()) });
                }
            }
        };
        // With nothing left, every pair was beyond the reach, or beyond the best points.
        (lower <= self.reach).then(|| {
            best.polish();
            let upper = best.distance;
            Separation { lower: lower.min(upper).max(0.0), upper, points: best.points, is_converged }
        })
    }
}

/// Whether a node meets any of some others.
pub(crate) enum Meeting {
    /// It is proven not to.
    Never,
    /// It comes very near to one at this point, where that one has this outward normal.
    At { point: DVec3, normal: DVec3 },
    /// The budget ran out, or the digits did.
    Unknown,
}

/// Whether a node meets any of some others, or comes within `nearness` of one.
pub(crate) fn meeting<'a>(
    node: &Rc<Node<'a>>,
    others: &[Rc<Node<'a>>],
    nearness: f64,
    budget: &Budget,
) -> Meeting {
    let mut fresh: Vec<NodePair> = others.iter().map(|other| [node.clone(), other.clone()]).collect();
    let mut open: Vec<(NodePair, DistanceBounds)> = Vec::new();
    loop {
        let known = open.len();
        for nodes in fresh.drain(..) {
            if nodes[0].bounds.gap(nodes[1].bounds) > nodes[0].blur() + nodes[1].blur() {
                continue;
            }
            if !budget.spend() {
                return Meeting::Unknown;
            }
            let Some(mut bounds) = DistanceBounds::new(&nodes, 0.0) else { continue };
            if bounds.points[0].distance(bounds.points[1]) <= nearness {
                let point = bounds.points[1];
                return Meeting::At { point, normal: nodes[1].at(nodes[1].project(point).uv).normal };
            }
            bounds.tighten(&nodes, 0.0, 0.0);
            if bounds.lower <= 0.0 {
                open.push((nodes, bounds));
            }
        }
        // The pair that is most likely to meet is followed first.
        open[known..].sort_by(|a, b| b.1.upper.total_cmp(&a.1.upper));
        let Some((nodes, bounds)) = open.pop() else { return Meeting::Never };
        let Some(pairs) = bounds.split(&nodes) else { return Meeting::Unknown };
        fresh.extend(pairs);
    }
}

/// False only if two nodes are more than `reach` apart.
pub(crate) fn may_be_within(first: &Node, second: &Node, reach: f64) -> bool {
    if first.bounds.gap(second.bounds) > reach + first.blur() + second.blur() {
        return false;
    }
    let hulls = [first.hull(), second.hull()];
    let reach = reach + first.blur() + second.blur();
    hull_gap(hulls[0], hulls[1], reach).lower <= reach
}
