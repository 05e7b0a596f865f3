//! Taking a stream of rays through their parts' cells, in rounds: nearest leaves, nearest intervals, roots, clipping.

use fearless_simd::{f32x8, f64x8, prelude::*, u32x8};
use glam::DVec3;

use super::breadth_first::BreadthFirst;
use super::clip::clip;
use super::queue::{BURST, Entry, Queue, SLOTS};
use super::slot::{Pending, Slot};
use crate::bvh::traverse::Beam;
use crate::bvh::{Child, WIDTH};
use crate::math::unrolled::{KERNEL_DEGREE, by_degree};
use crate::trace::cell::candidate::Candidate;
use crate::trace::cell::obb::BoxInterval;
use crate::trace::cell::packed::PackedPart;
use crate::trace::grazing::GrazingPassage;
use crate::trace::kernel::classify;
use crate::trace::kernel::classify::IntervalClasses;
use crate::trace::kernel::lanes::{bits, larger, outlined, smaller};
use crate::trace::kernel::turn::{self, Restriction, Turn};
use crate::trace::local_ray::LocalRay;
use crate::trace::ray_state::RayState;
use crate::trace::{exact, intervals, single};

/// Fewer rays than this are traced one by one.
const FEWEST: usize = 12;

/// Most rays end in their first few leaves or instances. For so many rounds only each ray's nearest entry
/// is taken, and then all.
pub(crate) const NEAREST_FIRST_ROUNDS: usize = 3;

/// Intervals are split at their turns only in so many rounds, which makes sure that the rounds end.
const SPLITTING_ROUNDS: usize = 8;

/// A leaf's block is asked for so many leaves before it is needed.
const PREFETCH_AHEAD: usize = 4;

/// Intervals are examined so many at a time.
const CHUNK: usize = 256;

pub(crate) struct Stream {
    slots: [Slot; SLOTS],
    traversal: BreadthFirst,
    intervals: Queue,
    /// The entries that the next step works on.
    chosen: Queue,
    /// For each degree, the positions in the chunk of the intervals whose q has it. The last is for all higher degrees.
    bins: [[u8; CHUNK]; KERNEL_DEGREE + 2],
    results: IntervalResults,
}

/// What is left to do for a chunk of intervals, once q is classified on them.
struct IntervalResults {
    candidates: [Pending; CHUNK],
    candidate_count: usize,
    /// The intervals where q may turn, each with its restriction.
    unknowns: Vec<Entry>,
    restrictions: Vec<Restriction>,
}

impl Default for Stream {
    fn default() -> Self {
        let slot = Slot { ray: LocalRay::default(), state: RayState::NOTHING, part: 0, tag: [0; 2] };
        let [intervals, chosen] = Default::default();
        Self {
            slots: [slot; SLOTS],
            traversal: BreadthFirst::default(),
            intervals,
            chosen,
            bins: [[0; CHUNK]; KERNEL_DEGREE + 2],
            results: IntervalResults {
                candidates: [Pending::default(); CHUNK],
                candidate_count: 0,
                unknowns: Vec::new(),
                restrictions: Vec::new(),
            },
        }
    }
}

impl Stream {
    /// Takes a ray in a part's space, with its own beam. A slot must be free.
    #[inline(always)]
    pub fn add(&mut self, part: u32, ray: LocalRay, beam: Beam, tag: [u32; 2]) {
        self.slots[self.traversal.add(beam)] = Slot { ray, state: RayState::NOTHING, part, tag };
    }

    pub fn count(&self) -> usize {
        self.traversal.count
    }

    /// Hands over each ray's tag, its t at its first hit or infinity, the cell, and the point in the part's space; or any
    /// hit's, if `any` is set. That empties the stream.
    #[inline(always)]
    pub fn trace<S: Simd>(
        &mut self,
        simd: S,
        parts: &[PackedPart],
        any: bool,
        mut take: impl FnMut([u32; 2], f64, u32, DVec3),
    ) {
        let is_done = self.count() >= FEWEST && self.search(simd, parts, any);
        for slot in &self.slots[..std::mem::take(&mut self.traversal.count)] {
            let Slot { ray, state, .. } = slot;
            let part = &parts[slot.part as usize];
            let hit = match is_done {
                true if state.is_settled(ray) => Some((state.crossing, state.cell)),
                true => exact::conclude(part, ray, any, state),
                false => single::trace(simd, part, ray, any),
            };
            let (s, cell) = hit.unwrap_or((f64::INFINITY, 0));
            take(slot.tag, ray.t(s), cell, ray.at(s));
        }
    }

    /// Brings each ray's state up to date. False if a queue overflows.
    #[inline(never)]
    fn search<S: Simd>(&mut self, simd: S, parts: &[PackedPart], any: bool) -> bool {
        let slots = &self.slots;
        if !self.traversal.run(simd, &mut self.chosen, |slot| &parts[slots[slot].part as usize].nodes) {
            return false;
        }
        self.intervals.length = 0;
        for round in 0.. {
            self.traversal.leaves.choose(
                simd,
                &self.traversal.limits,
                round < NEAREST_FIRST_ROUNDS,
                &mut self.chosen,
            );
            outlined(
                simd,
                #[inline(always)]
                || enter(simd, parts, (&self.slots, &self.traversal), &self.chosen, &mut self.intervals),
            );
            if self.intervals.has_overflowed() {
                return false;
            }
            self.intervals.choose(
                simd,
                &self.traversal.limits,
                round <= NEAREST_FIRST_ROUNDS,
                &mut self.chosen,
            );
            for first in (0..self.chosen.length).step_by(CHUNK) {
                self.examine(simd, parts, any, first);
                self.follow_turns(simd, parts, any, round < SPLITTING_ROUNDS);
            }
            if self.intervals.length + self.traversal.leaves.length == 0 {
                break;
            }
        }
        true
    }

    /// Classifies q on a chunk of the chosen intervals, binned by degree, and clips the candidates.
    #[inline(always)]
    fn examine<S: Simd>(&mut self, simd: S, parts: &[PackedPart], any: bool, first: usize) {
        let Self { slots, traversal, chosen, bins, results, .. } = self;

        let mut counts = [0; KERNEL_DEGREE + 2];
        let count = (chosen.length - first).min(CHUNK);
        let mut degrees = [0u8; CHUNK];
        for (at, degree) in degrees[..count].iter_mut().enumerate() {
            let entry = chosen.get(first + at);
            let part = &parts[slots[entry.slot()].part as usize];
            *degree = part.cells[entry.item as usize].degree;
            part.prefetch_cell(simd.level(), entry.item as usize);
        }
        for (at, &degree) in degrees[..count].iter().enumerate() {
            let degree = usize::from(degree).min(KERNEL_DEGREE + 1);
            bins[degree][counts[degree] % CHUNK] = at as u8;
            counts[degree] += 1;
        }
        results.candidate_count = 0;
        for (degree, (bin, count)) in bins.iter().zip(counts).enumerate() {
            for numbers in bin[..count].chunks(WIDTH) {
                let entry = |k: usize| chosen.get(first + usize::from(numbers[k]));
                by_degree!(degree,
                    N => outlined(simd, #[inline(always)] || follow::<S, N>(simd, parts, slots, (entry, numbers.len()), results)),
                    _ => (0..numbers.len()).for_each(|k| follow_alone(simd, parts, any, entry(k), (slots, traversal))));
            }
        }
        let candidates = &results.candidates[..results.candidate_count];
        outlined(
            simd,
            #[inline(always)]
            || clip(simd, parts, slots, candidates),
        );
        for slot in candidates.iter().map(|candidate| usize::from(candidate.slot) % SLOTS) {
            traversal.shorten(slot, slots[slot].state.crossing, any);
        }
    }

    /// Deals with the intervals where q may turn. If `may_split`, their monotone parts join the queue.
    #[inline(never)]
    fn follow_turns<S: Simd>(&mut self, simd: S, parts: &[PackedPart], any: bool, may_split: bool) {
        let Self {
            slots, traversal, intervals, results: IntervalResults { unknowns, restrictions, .. }, ..
        } = self;
        for (entries, restrictions) in unknowns.chunks(WIDTH).zip(restrictions.chunks(WIDTH)) {
            let turns = turn::find(simd, restrictions);
            for ((&entry, restriction), turn) in entries.iter().zip(restrictions).zip(turns) {
                match turn {
                    Turn::Empty => {}
                    Turn::Beyond([before, after]) if may_split => {
                        intervals.push(entry.slot(), entry.item, [entry.start(), before as f32]);
                        intervals.push(entry.slot(), entry.item, [after as f32, entry.end]);
                    }
                    Turn::Grazing(turn) => {
                        let Slot { ray, state, part, .. } = &mut slots[entry.slot()];
                        GrazingPassage::new(
                            &parts[*part as usize],
                            entry.item as usize,
                            ray,
                            restriction,
                            turn,
                        )
                        .settle(state);
                        traversal.shorten(entry.slot(), state.crossing, any);
                    }
                    _ => follow_alone(simd, parts, any, entry, (slots, traversal)),
                }
            }
        }
        unknowns.clear();
        restrictions.clear();
    }
}

/// Takes one interval as the path for single rays does.
#[inline(never)]
fn follow_alone<S: Simd>(
    simd: S,
    parts: &[PackedPart],
    any: bool,
    entry: Entry,
    (slots, traversal): (&mut [Slot; SLOTS], &mut BreadthFirst),
) {
    let Slot { ray, state, part, .. } = &mut slots[entry.slot()];
    let interval = [entry.start(), entry.end];
    intervals::follow(simd, &parts[*part as usize], entry.item as usize, ray, interval, state, None);
    traversal.shorten(entry.slot(), state.crossing, any);
}

/// Adds the intervals in some leaves' cells.
#[inline(always)]
fn enter<S: Simd>(
    simd: S,
    parts: &[PackedPart],
    (slots, traversal): (&[Slot; SLOTS], &BreadthFirst),
    leaves: &Queue,
    intervals: &mut Queue,
) {
    #[inline(always)]
    fn add<S: Simd>(intervals: &mut Queue, leaf: Entry, wanted: u8, [from, to]: [f32x8<S>; 2]) {
        let cells = u32x8::from_fn(from.simd, |k| k as u32) + (Child(leaf.item).block() * WIDTH) as u32;
        intervals.push_lanes(wanted, leaf.slot(), cells, from, Some(to));
    }
    let zero = f32x8::splat(simd, 0.0);
    let mut box_intervals =
        [BoxInterval { origin: [zero; 3], direction: [zero; 3], interval: [zero; 2] }; BURST];
    // For each leaf, its cells that are met and have no layer, and those that have one.
    let mut masks = [[0u8; 2]; BURST];
    let mut layered = [0u8; BURST];
    for first in (0..leaves.length).step_by(BURST) {
        let count = (leaves.length - first).min(BURST);
        let mut layers = 0;
        let leaf = |k: usize| {
            let slot = leaves.get(first + k).slot();
            let child = Child(leaves.get(first + k).item);
            (slot, child, &parts[slots[slot].part as usize].blocks[child.block()])
        };
        for k in 0..count {
            let (slot, child, block) = leaf(k);
            if parts[slots[slot].part as usize].outgrows_cache {
                let later = leaves.get((first + k + PREFETCH_AHEAD).min(leaves.length - 1));
                parts[slots[later.slot()].part as usize].prefetch_leaf(simd.level(), Child(later.item));
            }
            let beam = &traversal.rays[slot].beam;
            let obbs = block.all(simd);
            box_intervals[k] = beam.box_interval(simd, &obbs, beam.far);
            let met = box_intervals[k].interval[0].simd_le(box_intervals[k].interval[1]).to_bitmask()
                & child.lanes();
            masks[k] = [(met & !obbs.has_layer()) as u8, (met & obbs.has_layer()) as u8];
        }

        let mut flat = 0u64;
        for (k, mask) in masks[..count].iter().enumerate() {
            layered[layers % BURST] = k as u8;
            layers += usize::from(mask[1] != 0);
            flat |= u64::from(mask[0] != 0) << k;
        }
        for k in bits(flat).map(|k| k % BURST) {
            add(intervals, leaves.get(first + k), masks[k][0], box_intervals[k].interval);
        }
        for k in layered[..layers].iter().map(|&k| usize::from(k) % BURST) {
            // Most have one interval in the layer, which may be the first or the second.
            // Reuse the box interval's `origin` to store the layer's second interval.
            let [[a, b], [c, d]] = leaf(k).2.all(simd).in_layer(&box_intervals[k]);
            let first = a.simd_le(b);
            let second = c.simd_le(d);
            let met = masks[k][1];
            box_intervals[k].interval = [first.select(a, c), first.select(b, d)];
            box_intervals[k].origin = [c, d, zero];
            masks[k] = [met & (first | second).to_bitmask() as u8, met & (first & second).to_bitmask() as u8];
        }
        for k in layered[..layers].iter().map(|&k| usize::from(k) % BURST) {
            add(intervals, leaves.get(first + k), masks[k][0], box_intervals[k].interval);
            if masks[k][1] != 0 {
                add(
                    intervals,
                    leaves.get(first + k),
                    masks[k][1],
                    [box_intervals[k].origin[0], box_intervals[k].origin[1]],
                );
            }
        }
    }
}

/// Classifies q, of degree N, on up to eight intervals.
#[inline(always)]
fn follow<S: Simd, const N: usize>(
    simd: S,
    parts: &[PackedPart],
    slots: &[Slot; SLOTS],
    (entry, count): (impl Fn(usize) -> Entry, usize),
    results: &mut IntervalResults,
) {
    let mut values = [[1.0; WIDTH]; WIDTH];
    let [mut from, mut length, mut band, mut gap, mut reach] = [[0.0; WIDTH]; 5];
    for k in 0..count.min(WIDTH) {
        let (entry, cell) = (entry(k), entry(k).item as usize);
        let Slot { ray, state, part, .. } = &slots[entry.slot()];
        let part = &parts[*part as usize];
        let start = larger(entry.start().into(), ray.near);
        let end = smaller(entry.end.into(), smaller(ray.far, state.crossing));
        values[k] = classify::samples::<S, N>(simd, &part.sheet_of(cell).q, ray, [start, end]);
        from[k] = start;
        gap[k] = if (ray.start..=ray.start + part.reach).contains(&start) {
            start - ray.start
        } else {
            f64::INFINITY
        };
        length[k] = end - start;
        reach[k] = part.reach;
        band[k] = part.cells[cell].band.into();
    }
    let from = f64x8::from_fn(simd, |k| from[k]);
    let length = f64x8::from_fn(simd, |k| length[k]);
    let ascending = classify::through::<S, N>(simd, &values);
    let classes = IntervalClasses::new::<N>(
        &ascending,
        f64x8::from_fn(simd, |k| band[k]),
        length.simd_gt(0.0).to_bitmask(),
    );
    let at = classes.closest.mul_add(length, from);
    let spread = classes.spread * length;
    let first = (at - spread).max(from - f64x8::from_fn(simd, |k| reach[k])).to_array();
    let [at, spread] = [at.to_array(), spread.to_array()];
    let slope = ascending[1] / length;
    let at_origin = (ascending[0] - slope * f64x8::from_fn(simd, |k| gap[k])).to_array();
    let slope = slope.to_array();
    for k in 0..count.min(WIDTH) {
        let is_zero = classes.zeros >> k & 1 == 1;
        let candidate = Candidate {
            closest: at[k],
            spread: spread[k],
            first: first[k],
            slope: slope[k] as f32,
            at_origin: at_origin[k] as f32,
            is_zero,
        };
        results.candidates[results.candidate_count % CHUNK] =
            Pending { candidate, cell: entry(k).item, slot: entry(k).slot() as u8 };
        results.candidate_count += (classes.monotone >> k & 1) as usize;
    }
    for k in bits(classes.unknown).map(|k| k % WIDTH) {
        let ascending = std::array::from_fn(|power| ascending[power][k]);
        results.unknowns.push(entry(k));
        results.restrictions.push(Restriction { ascending, from: from[k], length: length[k], band: band[k] });
    }
}
