//! The first hit among a ray's contacts.

use fearless_simd::dispatch;

use super::leaving::Departure;
use crate::bvh::WIDTH;
use crate::trace::cell::packed::PackedPart;
use crate::trace::contact::{Contact, Split};
use crate::trace::local_ray::LocalRay;
use crate::trace::raw_hit::RawHit;
use crate::trace::{contact, intervals};

/// What a ray's contacts come to.
pub(super) struct FirstHit {
    /// Its parameter and its cell.
    pub hit: Option<(f64, u32)>,
    /// The interval between the surface that the ray leaves and the next contact, if it gets clear at all.
    pub free: Option<[f64; 2]>,
    /// The contacts that were passed over before that.
    pub passed: Vec<Contact>,
}

pub(super) fn find(departure: &Departure) -> FirstHit {
    let Departure { part, ray, .. } = *departure;
    let mut contacts = Contacts::new(part, ray);
    let mut free_from = ray.near;
    let mut passed = Vec::new();
    while let Some(run) = contacts.next_run() {
        let holds_start = run[0].from <= ray.near;
        let counted: Vec<Contact> =
            run.iter().filter_map(|contact| departure.counted(contact, holds_start)).collect();
        let end = run.iter().map(|contact| contact.to).fold(free_from, f64::max);
        let Some(first) =
            counted.first().filter(|_| !departure.only_dips(&counted, [end, contacts.next_start()]))
        else {
            free_from = end;
            passed.extend(run);
            continue;
        };
        let free = (!holds_start).then_some([free_from, run[0].from]);
        let soon = contacts
            .found
            .iter()
            .filter(|contact| contact.crossing.is_some_and(|s| s <= first.from + part.reach));
        let crossings =
            counted.iter().copied().chain(soon.filter_map(|contact| departure.counted(contact, false)));
        let crossings = crossings.filter_map(|contact| Some((contact.crossing?, contact.cell as u32)));
        let hit = crossings.min_by(|a, b| a.0.total_cmp(&b.0)).or_else(|| {
            let closer = |best: Contact, other: &Contact| {
                if contact::is_closer(other.closest, best.closest) { *other } else { best }
            };
            let Contact { closest: (s, _), cell, .. } = counted.iter().fold(*first, closer);
            // Still closing in at the range's end, the ray has its hit beyond.
            (s < ray.far).then_some((s, cell as u32 | RawHit::NO_SIGN_CHANGE))
        });
        return FirstHit { hit, free, passed };
    }
    FirstHit { hit: None, free: Some([free_from, ray.far]), passed }
}

/// A ray's contacts, each worked out only when a run needs it.
struct Contacts<'a> {
    part: &'a PackedPart,
    ray: &'a LocalRay,
    /// The intervals that are left, each with its cell, the nearest last.
    waiting: Vec<(usize, [f64; 2])>,
    /// The contacts that no run has taken yet, in the order of their starts.
    found: Vec<Contact>,
}

impl<'a> Contacts<'a> {
    fn new(part: &'a PackedPart, ray: &'a LocalRay) -> Self {
        let mut waiting = Vec::with_capacity(WIDTH);
        let mut add = |cell: usize, [from, to]: [f32; 2]| {
            let interval = [f64::from(from).max(ray.near), f64::from(to).min(ray.far)];
            waiting.extend((interval[0] < interval[1]).then_some((cell, interval)));
            f32::INFINITY
        };
        dispatch!(part.level, simd => intervals::for_intervals(simd, part, ray, &mut add));
        waiting.sort_unstable_by(|a, b| b.1[0].total_cmp(&a.1[0]).then(b.0.cmp(&a.0)));
        Self { part, ray, waiting, found: Vec::new() }
    }

    /// No contact that is left starts before this.
    fn next_start(&self) -> f64 {
        let starts = self
            .found
            .first()
            .map(|contact| contact.from)
            .into_iter()
            .chain(self.waiting.last().map(|(_, [from, _])| *from));
        starts.fold(self.ray.far, f64::min)
    }

    /// The next run of overlapping contacts. Those within the part's reach of its end are then in `found`.
    fn next_run(&mut self) -> Option<Vec<Contact>> {
        loop {
            let mut end = self.found.first().map_or(f64::INFINITY, |first| first.to);
            let joins = |contact: &&Contact| {
                let joins = contact.from <= end;
                end = if joins { end.max(contact.to) } else { end };
                joins
            };
            let length = self.found.iter().take_while(joins).count();
            let Some((cell, interval)) = self.waiting.pop_if(|(_, [from, _])| *from <= end + self.part.reach)
            else {
                return (length > 0).then(|| self.found.drain(..length).collect());
            };
            contact::add_contacts(self.part, self.ray, cell, interval, Split::AtTurns, &mut self.found);
            self.found.sort_by(|a, b| a.from.total_cmp(&b.from));
        }
    }
}
