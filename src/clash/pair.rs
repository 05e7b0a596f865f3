//! The state of one pair of solids.

use glam::DVec3;

use super::ClashState;
use super::overlap::{OverlapOutcome, OverlapSearch};
use crate::Control;
use crate::query::placed_solid::PlacedSolid;
use crate::topology::proximity::body::Forest;
use crate::topology::proximity::{Budget, PairSearch};

/// Solids touch if they are within this fraction of their resolution, and an overlap must be deeper than that. It is
/// well above the noise of a file's digits, and well below the depth at which an overlap must be found.
pub(super) const CONTACT: f64 = 1.0 / 8.0;

/// The bounds on a distance differ by no more than this fraction of the resolution, beside the gaps.
const ACCURACY: f64 = 1.0 / 4.0;

/// Each of a pair's two searches is given up after so many steps, which take some seconds.
const MOST_STEPS: usize = 1 << 20;

/// A [`Clash`](super::Clash) without its solids. The points are in the first solid's frame.
#[derive(Debug, Clone, Copy)]
pub(super) struct Finding {
    pub state: ClashState,
    pub distance: [f64; 2],
    pub points: [DVec3; 2],
    pub depth: f64,
    pub is_proven: bool,
}

/// None if two solids are proven to be more than `clearance` apart.
pub(super) fn examine(solids: [PlacedSolid; 2], clearance: f64, control: Control) -> Option<Finding> {
    let resolution = solids[0].resolution_with(&solids[1]);
    let contact = CONTACT * resolution;
    let bodies = solids.map(|solid| solid.body_in(&solids[0], contact));
    let forests = bodies.each_ref().map(Forest::new);
    let search = PairSearch {
        reach: clearance.max(contact),
        accuracy: ACCURACY * resolution,
        contact,
        allows_for_gaps: true,
    };
    let separation = search.run(&forests[0], &forests[1], &Budget::new(MOST_STEPS, control));
    let faces_meet = separation.is_some_and(|found| found.lower <= contact);

    let budget = Budget::new(MOST_STEPS, control);
    let overlap =
        OverlapSearch { solids, forests: &forests, to_model: solids[0].frame(), resolution, budget };
    let is_clear = match overlap.run(faces_meet) {
        OverlapOutcome::Overlap(ball) => {
            return Some(Finding {
                state: ClashState::Overlapping,
                distance: [0.0; 2],
                points: [overlap.to_model.inverse().transform_point3(ball.centre); 2],
                depth: 2.0 * ball.radius,
                is_proven: true,
            });
        }
        OverlapOutcome::Clear => true,
        OverlapOutcome::Unknown => false,
    };
    let (upper, points) = match separation {
        Some(found) => (found.upper, found.points),
        None if is_clear => return None,
        None => {
            let [a, b] =
                forests.each_ref().map(|own| own.all().next().map_or(DVec3::ZERO, |tile| tile.inner().point));
            (a.distance(b) + bodies[0].rounding + bodies[1].rounding, [a, b])
        }
    };
    let lower = separation.map(|found| found.lower).filter(|_| is_clear && !faces_meet);
    Some(Finding {
        state: if lower.is_some() { ClashState::Apart } else { ClashState::Touching },
        distance: [lower.unwrap_or(0.0), upper],
        points,
        depth: 0.0,
        is_proven: is_clear && separation.is_some_and(|found| found.is_converged),
    })
}
