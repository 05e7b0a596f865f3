//! Checks the faces whose side only their loops' direction chose, against the faces beside them.
//!
//! On a sphere or a torus a loop bounds two regions, and one wrong flag in the file picks the other. That shows along
//! the shared edges: the wrong region folds back over a neighbour that the right one would continue smoothly. A file
//! that is consistent with itself is overruled only where it folds back over three neighbours.
//!
//! Two faces of one surface that are both wrong still continue each other. But each then covers all that lies beyond
//! the other's far edges, and no two faces of a valid shell overlap.

use std::collections::HashMap;
use std::sync::Arc;

use glam::{DMat3, DVec2, DVec3};
use rayon::prelude::*;

use super::chart::Chart;
use super::closing::SideChoice;
use super::curve::Edge;
use crate::topology::face::Face;

/// Two faces are tangent if the cosine of their angle is beyond this.
const TANGENT: f64 = 0.999;

/// A face is compared with this many of its neighbours.
const MOST_NEIGHBOURS: usize = 3;

/// No more of a face's edges are looked at.
const MOST_EDGES: usize = 16;

/// For each edge, by its address: the faces that use it, and whether each runs along it.
type Users = HashMap<usize, Vec<(usize, bool)>>;

/// A face of a shell, with its coedges.
pub(super) struct Member<'a> {
    pub face: &'a Face,
    pub choice: SideChoice,
    pub edges: &'a [(Arc<Edge>, bool)],
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Finding {
    Right,
    /// The face should be the other region.
    Wrong,
    /// The file contradicts itself, and the neighbours do not settle it.
    Unsettled,
}

/// How a face meets one neighbour, at a point of their edge.
struct Meeting {
    neighbour: usize,
    /// Of the angle between the directions into the two faces: -1 where they join smoothly, 1 where they fold.
    cosine: f64,
    /// Whether both loops run the same way along the edge, which they should not.
    is_conflict: bool,
    /// Whether the neighbour lies on the right of its own loop, which it should not.
    is_neighbour_backwards: bool,
}

/// A finding for each member that has a doubtful side. `members` has none for a face that is in no shell.
pub(super) fn check(members: &[Option<Member>], accuracy: f64) -> Vec<(usize, Finding)> {
    let is_doubtful = |k: &usize| members[*k].as_ref().is_some_and(|own| own.choice != SideChoice::Known);
    let doubtful: Vec<usize> = (0..members.len()).filter(is_doubtful).collect();
    if doubtful.is_empty() {
        return Vec::new();
    }
    let mut users = Users::new();
    for (number, member) in members.iter().enumerate() {
        for (edge, is_along) in member.iter().flat_map(|member| member.edges) {
            users.entry(Arc::as_ptr(edge).addr()).or_default().push((number, *is_along));
        }
    }
    let meetings: Vec<Vec<Meeting>> =
        doubtful.par_iter().map(|&number| meetings(members, number, &users, accuracy)).collect();

    // Faces are judged by neighbours whose side is known, and are then known themselves. The last round takes any.
    const ROUNDS: usize = 4;
    let mut findings: Vec<Option<Finding>> =
        (0..members.len()).map(|k| (!is_doubtful(&k)).then_some(Finding::Right)).collect();
    let overlapping =
        doubtful.par_iter().filter(|&&number| overlaps_a_neighbour(members, number, &users, accuracy));
    overlapping.collect::<Vec<_>>().into_iter().for_each(|&number| findings[number] = Some(Finding::Wrong));
    for round in 1..=ROUNDS {
        for (&number, meetings) in doubtful.iter().zip(&meetings) {
            let is_usable = |meeting: &&Meeting| match findings[meeting.neighbour] {
                Some(finding) => finding != Finding::Unsettled,
                None => round == ROUNDS,
            };
            let corrected = |meeting: &Meeting| match findings[meeting.neighbour] {
                Some(Finding::Wrong) => Meeting { cosine: -meeting.cosine, is_conflict: false, ..*meeting },
                _ => Meeting { ..*meeting },
            };
            let usable: Vec<Meeting> = meetings.iter().filter(is_usable).map(corrected).collect();
            if findings[number].is_none() && (round == ROUNDS || !usable.is_empty()) {
                let is_mixed = members[number].as_ref().is_some_and(|own| own.choice == SideChoice::Mixed);
                let folds = meetings.iter().map(corrected).filter(|meeting| meeting.cosine > TANGENT).count();
                let is_folded =
                    folds >= MOST_NEIGHBOURS && usable.iter().all(|meeting| meeting.cosine > TANGENT);
                findings[number] = Some(if is_folded { Finding::Wrong } else { judge(&usable, is_mixed) });
            }
        }
    }
    doubtful.into_iter().filter_map(|number| Some((number, findings[number]?))).collect()
}

fn judge(meetings: &[Meeting], is_mixed: bool) -> Finding {
    let all = |test: fn(&Meeting) -> bool| !meetings.is_empty() && meetings.iter().all(test);
    let folds = meetings.iter().filter(|meeting| meeting.cosine > TANGENT).count();
    let is_conflict = all(|meeting| meeting.is_conflict);
    // Some writers run every loop backwards, which matters only on closed surfaces.
    let is_habit = all(|meeting| meeting.is_neighbour_backwards && !meeting.is_conflict);
    let is_inconsistent = is_mixed || is_conflict || is_habit;
    if folds == 0 && meetings.iter().any(|meeting| meeting.cosine < -TANGENT) {
        Finding::Right
    } else if is_inconsistent && folds > 0 || is_habit && meetings.len() > 1 {
        Finding::Wrong
    } else if is_inconsistent || folds > 1 && folds == meetings.len() {
        Finding::Unsettled
    } else {
        Finding::Right
    }
}

/// How a face meets a few different neighbours.
fn meetings(members: &[Option<Member>], number: usize, users: &Users, accuracy: f64) -> Vec<Meeting> {
    let Some(own) = &members[number] else { return Vec::new() };
    let chart = Chart::new(&own.face.surface, accuracy);
    let mut meetings: Vec<Meeting> = Vec::new();
    let meeting = |edge: &Arc<Edge>, is_along: bool, known: &[Meeting]| {
        let (neighbour, is_theirs_along) = across(edge, number, users)?;
        if known.iter().any(|meeting| meeting.neighbour == neighbour) {
            return None;
        }
        let other = members[neighbour].as_ref()?;
        let ours = way_in(own.face, &chart, edge)?;
        let theirs = way_in(other.face, &Chart::new(&other.face.surface, accuracy), edge)?;
        Some(Meeting {
            neighbour,
            cosine: ours.direction.dot(theirs.direction),
            is_conflict: is_along == is_theirs_along,
            is_neighbour_backwards: theirs.is_left != is_theirs_along,
        })
    };
    for (edge, is_along) in own.edges.iter().take(MOST_EDGES) {
        if meetings.len() < MOST_NEIGHBOURS {
            meetings.extend(meeting(edge, *is_along, &meetings));
        }
    }
    meetings
}

/// The other face at an edge that has just two, and whether it runs along the edge.
fn across(edge: &Arc<Edge>, number: usize, users: &Users) -> Option<(usize, bool)> {
    let &[first, second] = &users[&Arc::as_ptr(edge).addr()][..] else { return None };
    Some(if first.0 == number { second } else { first }).filter(|other| other.0 != number)
}

/// Whether a face continues a neighbour of doubtful side smoothly, and yet lies in that neighbour beside all of its own
/// other edges.
fn overlaps_a_neighbour(members: &[Option<Member>], number: usize, users: &Users, accuracy: f64) -> bool {
    /// A point is on a surface within this many times the accuracy.
    const ON: f64 = 10.0;
    let Some(own) = &members[number] else { return false };
    let edges = || {
        own.edges.iter().take(MOST_EDGES).filter_map(|(edge, _)| Some((edge, across(edge, number, users)?.0)))
    };
    let chart = std::cell::LazyCell::new(|| Chart::new(&own.face.surface, accuracy));
    edges().any(|(shared, neighbour)| {
        let other = members[neighbour].as_ref().filter(|other| other.choice != SideChoice::Known);
        // A wrong face takes the long way round, so it reaches all around its surface.
        let Some(other) = other.filter(|_| chart.is_closed.contains(&true)) else { return false };
        let theirs = Chart::new(&other.face.surface, accuracy);
        let is_covered = |way: WayIn| {
            let foot = theirs.search(way.point - theirs.origin);
            foot.distance <= ON * accuracy && holds(other.face, &theirs, foot.uv)
        };
        let far = edges().filter(|own| own.1 != neighbour);
        let mut ways = far.filter_map(|(edge, _)| way_in(own.face, &chart, edge)).peekable();
        ways.peek().is_some()
            && ways.all(is_covered)
            && way_in(own.face, &chart, shared)
                .zip(way_in(other.face, &theirs, shared))
                .is_some_and(|(a, b)| a.direction.dot(b.direction) < -TANGENT)
    })
}

/// The way into a face from near the middle of one of its edges.
struct WayIn {
    /// A unit vector.
    direction: DVec3,
    /// Whether that is to the left of the edge's tangent.
    is_left: bool,
    /// A point of the face, a little way in.
    point: DVec3,
}

fn holds(face: &Face, chart: &Chart, uv: DVec2) -> bool {
    let uv = chart.wrapped(uv);
    uv.clamp(DVec2::ZERO, chart.size) == uv && face.trim.as_ref().is_none_or(|trim| trim.contains(uv))
}

/// None if the face is on both sides of the edge, or is too narrow to tell.
fn way_in(face: &Face, chart: &Chart, edge: &Edge) -> Option<WayIn> {
    /// The face is looked for this many times the accuracy beside the edge.
    const BESIDE: f64 = 1e3;
    let [point, tangent] = edge.curves.get(edge.curves.len() / 2)?.tangent(0.47);
    let foot = chart.search(point - chart.origin);
    let [_, du, dv] = chart.tangents(foot.uv);
    let normal = du.cross(dv).try_normalize()?;
    let left = normal.cross(tangent).try_normalize()?;
    let distance = BESIDE * chart.accuracy + 2.0 * foot.distance;
    let step = (DMat3::from_cols(du, dv, normal).inverse() * left * distance).truncate();
    let is_left = holds(face, chart, foot.uv + step);
    let side = if is_left { 1.0 } else { -1.0 };
    (step.is_finite() && is_left != holds(face, chart, foot.uv - step)).then(|| WayIn {
        direction: side * left,
        is_left,
        point: chart.origin + chart.tangents(foot.uv + side * step)[0],
    })
}
