//! Queues of pending nodes, leaves or intervals for many rays, filled and drained without branches.
//!
//! Where an entry goes depends on those before it, and many machines let no load pass a store whose address is not
//! known yet. So the loop that does the arithmetic writes to fixed slots, and a short one then appends the results.

use fearless_simd::{f32x8, mask32x8, prelude::*, u32x8};

use crate::bvh::WIDTH;
use crate::trace::kernel::lanes::{larger, smaller};
use crate::trace::raw_hit::{GROUP, PACKET};

/// The most rays that share a queue.
pub(crate) const SLOTS: usize = GROUP * PACKET;

/// A queue that gets longer than this has lost entries.
const CAPACITY: usize = 64 * SLOTS;

/// Results are computed in bursts of this many, and then appended.
pub(crate) const BURST: usize = 32;

/// A key sorts by the ray parameter s, and has the ray's slot in its low bits. With this bias added, every s has
/// the same exponent, so its mantissa orders as an integer.
const BIAS: f32 = 12.0;
const SLOT_BITS: u32 = 9;

#[inline(always)]
pub(crate) fn key(s: f32, slot: usize) -> u32 {
    const FARTHEST: f32 = 3.9;
    (larger(smaller(s, FARTHEST), -FARTHEST) + BIAS).to_bits() << SLOT_BITS | slot as u32
}

/// A node, leaf or cell that a ray enters at its key's s, and leaves at `end`.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    key: u32,
    pub item: u32,
    pub end: f32,
}

impl Entry {
    #[inline(always)]
    pub fn slot(self) -> usize {
        self.key as usize % SLOTS
    }

    /// The key's s, or a little before.
    #[inline(always)]
    pub fn start(self) -> f32 {
        f32::from_bits(self.key >> SLOT_BITS | 8f32.to_bits()) - (BIAS + 8.0 * f32::EPSILON)
    }
}

pub(crate) struct Queue {
    /// The keys, the items and the ends.
    columns: Box<[[u32; CAPACITY + 3 * WIDTH]; 3]>,
    pub length: usize,
    /// While entries are chosen: for each eight, a bit for each that is, and for each that still matters.
    masks: Vec<[u8; 2]>,
}

impl Default for Queue {
    fn default() -> Self {
        let columns = vec![[0; CAPACITY + 3 * WIDTH]; 3].try_into();
        Self {
            columns: columns.unwrap_or_else(|_| unreachable!("there are three")),
            length: 0,
            masks: vec![[0; 2]; CAPACITY / WIDTH],
        }
    }
}

impl Queue {
    #[inline(always)]
    pub fn has_overflowed(&self) -> bool {
        self.length >= CAPACITY
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> Entry {
        let [keys, items, ends] = &*self.columns;
        let at = at % CAPACITY;
        Entry { key: keys[at], item: items[at], end: f32::from_bits(ends[at]) }
    }

    /// Starts again, with item 0 for each of so many slots.
    pub fn restart(&mut self, count: usize) {
        self.columns[0][..count].iter_mut().zip(0..).for_each(|(key, slot)| *key = slot);
        self.columns[1][..count].fill(0);
        self.length = count;
    }

    /// Adds one item, unless its interval is empty.
    pub fn push(&mut self, slot: usize, item: u32, [start, end]: [f32; 2]) {
        let at = self.length % CAPACITY;
        let [keys, items, ends] = &mut *self.columns;
        keys[at] = key(start, slot);
        items[at] = item;
        ends[at] = end.to_bits();
        self.length += usize::from(start < end);
    }

    /// Adds those of eight items for one slot that have a bit, each from its start on.
    #[inline(always)]
    pub fn push_lanes<S: Simd>(
        &mut self,
        wanted: u8,
        slot: usize,
        items: u32x8<S>,
        starts: f32x8<S>,
        ends: Option<f32x8<S>>,
    ) {
        let keys = (starts + BIAS).bitcast::<u32x8<S>>() << SLOT_BITS | slot as u32;
        self.push_columns(
            wanted,
            keys,
            items,
            ends.map(
                #[inline(always)]
                |ends| ends.bitcast(),
            ),
        );
    }

    #[inline(always)]
    fn push_columns<S: Simd>(&mut self, wanted: u8, keys: u32x8<S>, items: u32x8<S>, ends: Option<u32x8<S>>) {
        let mask = mask32x8::from_bitmask(keys.simd, wanted.into());
        let at = self.length % CAPACITY;
        keys.compress(mask).store_slice(&mut self.columns[0][at..][..WIDTH]);
        items.compress(mask).store_slice(&mut self.columns[1][at..][..WIDTH]);
        if let Some(ends) = ends {
            ends.compress(mask).store_slice(&mut self.columns[2][at..][..WIDTH]);
        }
        self.length += wanted.count_ones() as usize;
    }

    #[inline(always)]
    fn lanes<S: Simd>(&self, simd: S, column: usize, first: usize) -> u32x8<S> {
        u32x8::from_slice(simd, &self.columns[column][first % CAPACITY..][..WIDTH])
    }

    /// Drops the entries beyond their slot's limit, and moves each slot's nearest, or all of them, to `chosen`.
    #[inline(never)]
    pub fn choose<S: Simd>(&mut self, simd: S, limits: &[u32; SLOTS], nearest_only: bool, chosen: &mut Self) {
        simd.vectorize(
            #[inline(always)]
            || self.partition(simd, limits, nearest_only, chosen),
        );
    }

    #[inline(always)]
    fn partition<S: Simd>(&mut self, simd: S, limits: &[u32; SLOTS], nearest_only: bool, chosen: &mut Self) {
        let count = std::mem::take(&mut self.length) % CAPACITY;
        let mut nearest = *limits;
        // Pad the last vector with keys beyond every limit.
        self.columns[0][count..][..WIDTH].fill(u32::MAX);
        let groups = self.columns[0][..count.next_multiple_of(WIDTH)].as_chunks::<WIDTH>().0;
        for &keys in if nearest_only { groups } else { &[] } {
            for key in keys {
                nearest[key as usize % SLOTS] = nearest[key as usize % SLOTS].min(key);
            }
        }

        for (keys, masks) in groups.iter().zip(&mut self.masks) {
            for (mask, table) in masks.iter_mut().zip([&nearest, limits]) {
                let bounds = u32x8::from_fn(simd, |k| table[keys[k] as usize % SLOTS]);
                *mask = u32x8::load_array_ref(simd, keys).simd_le(bounds).to_bitmask() as u8;
            }
        }
        chosen.length = 0;
        for at in (0..count).step_by(WIDTH) {
            let [first, live] = self.masks[at / WIDTH];
            let keys = self.lanes(simd, 0, at);
            let items = self.lanes(simd, 1, at);
            let ends = self.lanes(simd, 2, at);
            chosen.push_columns(first, keys, items, Some(ends));
            self.push_columns(live & !first, keys, items, Some(ends));
        }
    }
}
