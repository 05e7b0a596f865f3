//! Ray tracing.
//!
//! `tracer` is the public entry. A ray moves into a part's unit-sized `space` (`local_ray`, `instances`), and the BVH and
//! each cell's OBB cut it to short intervals (`cell/`). `kernel/` finds q's root on an interval, and `cell/` clips
//! that against the face's trim. Such quick tests settle most rays; the rest go to `exact/`, which works out each
//! `contact` with a band and says what a hit is. The outcome is a `raw_hit`, from which `hit/` gets normals and (u, v).
//!
//! There are three fast paths, which differ in what the SIMD lanes hold and so cannot share their loops:
//!
//! | Path | For | The lanes hold |
//! | --- | --- | --- |
//! | `single` | one ray | a node's children, a leaf's cells, or points along the ray |
//! | `packet/` | coherent rays, such as a camera's | 16 rays, in one cell |
//! | `stream/` | incoherent rays | 8 unrelated intervals, whose q has the same degree |
//!
//! `batch` sorts a `ray_batch` among them, and `scattered` gathers the streams. `intervals` is the inner loop for one ray.
//! All three keep what they find in a `ray_state`, and hand a ray that turns near a band to `grazing`.
//! `crossings` lists everything that a ray meets, for the point queries.

mod batch;
mod cell;
mod contact;
pub(crate) mod crossings;
mod exact;
mod grazing;
pub(crate) mod hit;
mod instances;
mod intervals;
mod kernel;
mod local_ray;
mod packet;
mod raw_hit;
pub(crate) mod ray_batch;
mod ray_state;
mod scattered;
mod single;
mod space;
mod stream;
pub(crate) mod tracer;
