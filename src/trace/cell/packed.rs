//! A part as the kernels read it: a BVH over its cells, and their polynomials, in its own [`Space`].

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use fearless_simd::{Level, dispatch};
use glam::{DMat3, DVec2, DVec3};

use super::clip::{OVERREAD, PackedClip};
use super::grid::InOutGrid;
use super::inverse::InverseMap;
use super::obb::{CellObb, ObbBlock};
use super::{obb, plain_box};
use crate::bvh::build::Bvh;
use crate::bvh::{Node, WIDTH};
use crate::geometry::aabb::Aabb;
use crate::geometry::projection::FootPoint;
use crate::geometry::surface::Surface;
use crate::math::rectangle::Rectangle;
use crate::model::cell::{Cell, Footprint};
use crate::model::implicit::Implicit;
use crate::model::sheet::{FaceSheet, listing};
use crate::topology::assembly::Part;
use crate::topology::brep::BrepFace;
use crate::trace::space::Space;

pub(crate) struct PackedSheet {
    /// Scaled so that its largest coefficient was about 1. A plane's frame only shifts, so that its first three
    /// coefficients are its gradient.
    pub q: Implicit,
    pub face: u32,
    first_span: [u32; 2],
    span_counts: [u32; 2],
    /// Where its spans' entries start in [`PackedPart::numbers`].
    numbers: u32,
    /// How far the zero set lies above or below the face, at most, in the space's unit.
    pub deviation: f32,
    pub is_seal: bool,
    /// The part's number for the solid that the face bounds, or [`OPEN`].
    pub solid: u32,
}

/// The faces that bound no solid are taken as one more group, with this number.
pub(crate) const OPEN: u32 = u32::MAX;

impl PackedSheet {
    #[inline(always)]
    pub fn spans(&self) -> [Range<usize>; 2] {
        [0, 1].map(|k| self.first_span[k] as usize..(self.first_span[k] + self.span_counts[k]) as usize)
    }
}

/// What a cell has besides its [`CellObb`].
#[derive(Default)]
pub(crate) struct PackedCell {
    pub sheet: u32,
    pub clip: PackedClip,
    pub band: f32,
    /// A ray starts on the sheet if |q| is at most this at its origin. That holds all over the face itself.
    /// It is 0 where the quick tests may not decide that.
    pub on_level: f32,
    /// The length of q's gradient in the middle of the cell.
    pub slope: f32,
    /// 1 if q grows out of a solid, -1 if it grows into one, and 0 if the face bounds none.
    pub outward: i8,
    /// The degree of its sheet's q.
    pub degree: u8,
    pub is_tip: bool,
    /// Whether it is a seal of a solid. A seal's q has no known side, so the exact solver sees to all its hits.
    pub is_solid_seal: bool,
    /// The box around its parameters, in steps of its sheet's spans.
    domain: [u16; 4],
}

impl PackedCell {
    /// 1 if a ray along which q `rises` heads out of a solid here, -1 if into it, and 0 if the face bounds none.
    #[inline(always)]
    pub fn sense(&self, rises: bool) -> i8 {
        std::hint::select_unpredictable(rises, self.outward, -self.outward)
    }
}

pub(crate) struct PackedPart {
    pub space: Space,
    /// The instruction set, so that code that is not generic can dispatch to the SIMD kernels.
    pub level: Level,
    /// Whether it is so large that prefetching pays.
    pub outgrows_cache: bool,
    pub nodes: Vec<Node>,
    pub blocks: Vec<ObbBlock>,
    /// One for each lane of `blocks`. A few lanes are padding, which no leaf refers to.
    pub cells: Vec<PackedCell>,
    /// The numbers of all the cells' footprints. A [`PackedClip`] says which are its own.
    pub clip_data: Vec<f32>,
    grids: Vec<InOutGrid>,
    pub sheets: Vec<PackedSheet>,
    /// The largest error bound of a cell, in the space's unit. A hit may lie this far beyond a touch of the band.
    pub reach: f64,
    /// In `f64`, the cells that `f32` does not hold exactly, and the tips of cones.
    exact_cells: Vec<Cell>,
    /// Pairs of a cell's number and its index in `exact_cells`, sorted.
    exceptions: Vec<[u32; 2]>,
    /// Each face's parametric surface, for a hit's (u, v).
    pub surfaces: Vec<Arc<Surface>>,
    /// For each cell, a first guess at a hit's (u, v).
    pub inverses: Vec<InverseMap>,
    /// For each span of each sheet, the part's numbers for the patch and for the piece.
    numbers: Vec<[u32; 2]>,
}

/// A part up to this size stays in the second-level cache of most processors.
const CACHED_BYTES: usize = 512 << 10;

/// A cell that gets a lane of a leaf.
struct Entry<'a> {
    sheet: usize,
    cell: Cow<'a, Cell>,
    /// The plain box that it is a part of: its number, and itself.
    within: Option<(usize, &'a Cell)>,
}

impl PackedPart {
    /// `diagonal` is the length, in the part's unit, of which the sheets' errors are fractions.
    pub fn new(part: &Part, sheets: &[FaceSheet], sides: &[FaceSide], diagonal: f64, level: Level) -> Self {
        let entries = entries(sheets);
        let boxes: Vec<Aabb> = entries.iter().map(|entry| obb::bounds(&entry.cell)).collect();
        let space = Space::around(&boxes);
        let Bvh { nodes, order, .. } = Bvh::new(boxes.iter().map(|bounds| space.bounds(bounds)), WIDTH);
        let mut packed = Self {
            space,
            level,
            outgrows_cache: false,
            nodes,
            inverses: Vec::with_capacity(order.len()),
            blocks: vec![ObbBlock::default(); order.len() / WIDTH],
            cells: Vec::with_capacity(order.len()),
            clip_data: Vec::new(),
            grids: Vec::new(),
            sheets: Vec::with_capacity(sheets.len()),
            reach: entries.iter().filter_map(|entry| entry.cell.bound).fold(0.0, f64::max) / space.unit,
            exact_cells: entries
                .iter()
                .filter_map(|entry| entry.within)
                .collect::<Vec<_>>()
                .chunk_by(|a, b| a.0 == b.0)
                .map(|same| moved(same[0].1, &space))
                .collect(),
            exceptions: Vec::new(),
            surfaces: part.faces.iter().map(|face| face.surface.clone()).collect(),
            numbers: Vec::new(),
        };

        let scales = packed.add_sheets(part, sheets, sides, diagonal);
        for number in order {
            match number.map(|number| &entries[number as usize]) {
                Some(entry) => packed.add_cell(entry, scales[entry.sheet], sides),
                None => {
                    packed.cells.push(PackedCell::default());
                    packed.inverses.push(InverseMap::default());
                }
            }
        }
        packed.clip_data.resize(packed.clip_data.len() + OVERREAD, 0.0);
        packed.clip_data.shrink_to_fit();
        packed.add_grids();
        packed.exact_cells.shrink_to_fit();
        packed.exceptions.shrink_to_fit();
        packed.outgrows_cache = packed.bytes() > CACHED_BYTES;
        packed
    }

    /// Returns the factor by which each polynomial was scaled.
    fn add_sheets(
        &mut self,
        part: &Part,
        sheets: &[FaceSheet],
        sides: &[FaceSide],
        diagonal: f64,
    ) -> Vec<f64> {
        let listing = listing(part, sheets);
        self.numbers.reserve_exact(listing.len());
        let add = |(number, face_sheet): (usize, &FaceSheet)| {
            let Implicit { frame, mut polynomial } = face_sheet.sheet.implicit.clone();
            let largest = polynomial.coefficients.iter().fold(f64::MIN_POSITIVE, |most, c| most.max(c.abs()));
            let scale = (-largest.log2().round()).exp2();
            polynomial.coefficients.iter_mut().for_each(|c| *c *= scale);
            let mut frame = self.space.frame(&frame);
            if polynomial.degree == 1 {
                let matrix = std::mem::replace(&mut frame.matrix, DMat3::IDENTITY);
                let gradient = matrix.transpose() * DVec3::from_slice(&polynomial.coefficients);
                gradient.write_to_slice(&mut polynomial.coefficients);
            }
            self.sheets.push(PackedSheet {
                q: Implicit { frame, polynomial },
                face: face_sheet.face as u32,
                first_span: face_sheet.span.map(|k| k as u32),
                span_counts: face_sheet.sheet.spans.map(|k| k as u32),
                numbers: self.numbers.len() as u32,
                deviation: (face_sheet.sheet.deviation * diagonal / self.space.unit) as f32,
                solid: sides[face_sheet.face].solid,
                is_seal: face_sheet.sheet.is_seal,
            });
            let numbers = |patch: usize| {
                [patch, listing.partition_point(|&entry| entry < (patch, number))].map(|k| k as u32)
            };
            self.numbers.extend(face_sheet.patches(part).map(numbers));
            scale
        };
        sheets.iter().enumerate().map(add).collect()
    }

    fn add_cell(&mut self, entry: &Entry, scale: f64, sides: &[FaceSide]) {
        /// An origin may be this fraction of the band farther from the zero set than the face is, and still be on
        /// it. That allows for origins in `f32`.
        const ON_BAND: f64 = 0.25;
        /// And this fraction of the part's reach.
        const ON_REACH: f64 = 0.01;
        let cell = moved(&entry.cell, &self.space);
        let sheet = &self.sheets[entry.sheet];
        let obb = CellObb::new(&cell);
        let clip = PackedClip::pack(&cell.footprint, cell.half_widths.truncate(), &mut self.clip_data);
        let shape = self.surfaces[sheet.face as usize].shape();
        let Rectangle { min, max } =
            Rectangle::of(shape.corners().iter().map(|&corner| cell.domain.at(corner).into()));
        let steps = f64::from(u16::MAX) / DVec2::from(sheet.span_counts.map(f64::from));
        let [u0, v0] = (min * steps).floor().to_array();
        let [u1, v1] = (max * steps).ceil().to_array();
        let back = obb.cell();
        let is_exact = !cell.is_tip
            && (back.frame, back.half_widths, back.layer) == (cell.frame, cell.half_widths, cell.layer)
            && clip.unpack(&self.clip_data) == cell.footprint;
        self.blocks[self.cells.len() / WIDTH].set(self.cells.len() % WIDTH, &obb);
        let position =
            entry.within.map(|(number, _)| number).or((!is_exact).then_some(self.exact_cells.len()));
        self.exceptions.extend(position.map(|position| [self.cells.len() as u32, position as u32]));
        let band = scale * cell.band;
        let slope = sheet.q.evaluate(cell.frame.origin).1.length();
        let on_level =
            (ON_BAND * band + (f64::from(sheet.deviation) + ON_REACH * self.reach) * slope).min(band);
        let is_solid_seal = sheet.is_seal && sheet.solid != OPEN && band > 0.0;
        let surface = &self.surfaces[sheet.face as usize];
        self.cells.push(PackedCell {
            on_level: if is_solid_seal { 0.0 } else { on_level as f32 },
            is_solid_seal,
            slope: slope as f32,
            outward: if band > 0.0 { sides[sheet.face as usize].outward } else { 0 },
            degree: sheet.q.polynomial.degree as u8,
            is_tip: cell.is_tip,
            sheet: entry.sheet as u32,
            clip,
            band: if band > 0.0 { (band as f32).next_up() } else { 0.0 },
            domain: [u0, v0, u1, v1].map(|x| x as u16),
        });
        self.inverses.push(InverseMap::new(surface, &self.domain(self.cells.len() - 1), &entry.cell));
        self.exact_cells.extend((!is_exact && entry.within.is_none()).then_some(cell));
    }

    /// Rays meet cells in proportion to their areas, and so the regions share the memory for their grids.
    fn add_grids(&mut self) {
        /// The grids may take this fraction of the part's memory, besides what regions with many arcs need.
        const SHARE: f32 = 0.05;
        let area = |part: &Self, cell: usize| {
            let CellObb { half_widths: [x, y, _], scale, .. } = part.obb(cell, |x| x);
            x * y / (scale * scale)
        };
        let regions: Vec<usize> =
            (0..self.cells.len()).filter(|&cell| self.cells[cell].clip.is_region()).collect();
        let total_area: f32 = regions.iter().map(|&cell| area(self, cell)).sum();
        let bytes = SHARE * self.bytes() as f32;
        for cell in regions {
            let clip = &self.cells[cell].clip;
            let Some(size) = InOutGrid::size(clip, bytes * (area(self, cell) / total_area)) else { continue };
            let CellObb { half_widths: [x, y, _], scale, .. } = self.obb(cell, |x| x);
            let lengths = [self.reach as f32 * scale, scale];
            let grid = dispatch!(self.level, simd => InOutGrid::new(simd, clip, &self.clip_data, [x, y], lengths, size));
            self.cells[cell].clip.set_grid(&mut self.clip_data, self.grids.len());
            self.grids.push(grid);
        }
        self.grids.shrink_to_fit();
    }

    /// As [`InOutGrid::depth`], for a footprint that has a grid.
    #[inline(always)]
    pub fn grid_depth(&self, clip: &PackedClip, point: [f32; 2], enough: f32) -> f32 {
        self.grids[clip.grid(&self.clip_data)].depth(point, enough)
    }

    #[inline(always)]
    pub fn sheet_of(&self, cell: usize) -> &PackedSheet {
        &self.sheets[self.cells[cell].sheet as usize]
    }

    /// A cell's OBB, with each number made into a T.
    #[inline(always)]
    pub fn obb<T: Copy>(&self, cell: usize, make: impl Fn(f32) -> T) -> CellObb<T> {
        self.blocks[cell / WIDTH].one(cell % WIDTH, make)
    }

    /// A cell's box, layer and footprint, exactly as they were proven.
    pub fn cell(&self, number: usize) -> Cow<'_, Cell> {
        let packed = &self.cells[number];
        let unpacked = || {
            Cow::Owned(Cell {
                footprint: packed.clip.unpack(&self.clip_data),
                ..self.obb(number, |x| x).cell()
            })
        };
        self.exception(number).map_or_else(unpacked, Cow::Borrowed)
    }

    fn exception(&self, cell: usize) -> Option<&Cell> {
        let at = self.exceptions.binary_search_by_key(&cell, |[cell, _]| *cell as usize).ok()?;
        Some(&self.exact_cells[self.exceptions[at][1] as usize])
    }

    /// The box around a cell's parameters on its face.
    #[inline(always)]
    pub fn domain(&self, cell: usize) -> Rectangle {
        let whole = Rectangle::of_spans(&self.sheet_of(cell).spans());
        let [u0, v0, u1, v1] = self.cells[cell].domain.map(|steps| f64::from(steps) / f64::from(u16::MAX));
        Rectangle {
            min: whole.min + whole.size() * DVec2::new(u0, v0),
            max: whole.min + whole.size() * DVec2::new(u1, v1),
        }
    }

    /// The nearest point of a cell's piece to a point in the cell, sought from a few starts in its domain.
    pub fn foot(&self, cell: usize, point: DVec3) -> FootPoint {
        /// The other starts lie this far from the corners towards the centre.
        const INSET: f64 = 0.2;
        let sheet = self.sheet_of(cell);
        let domain = self.domain(cell);
        let surface = &self.surfaces[sheet.face as usize];
        let point = self.space.centre + point * self.space.unit;
        let mut best = surface.project(point, domain.centre(), &sheet.spans());
        for corner in domain.corners() {
            if best.distance > self.reach * self.space.unit {
                let other = surface.project(point, corner.lerp(domain.centre(), INSET), &sheet.spans());
                best = if other.distance < best.distance { other } else { best };
            }
        }
        best
    }

    /// The surface's unit normal just inside a cell's domain from a point of it, where an apex has one too.
    pub fn normal_at(&self, cell: usize, foot: &FootPoint) -> DVec3 {
        const INSET: f64 = 1e-3;
        let corner = Rectangle::of_span(foot.span).min;
        let uv = DVec2::from(foot.uv)
            .lerp((self.domain(cell).centre() - corner).clamp(DVec2::ZERO, DVec2::ONE), INSET);
        let surface = &self.surfaces[self.sheet_of(cell).face as usize];
        let [_, du, dv] = surface.net(foot.span, self.space.centre).tangents(uv.into());
        du.cross(dv).normalize_or_zero()
    }

    /// The part's numbers for the patch and the piece of a sheet at one of its spans.
    #[inline(always)]
    pub fn numbers(&self, sheet: &PackedSheet, [i, j]: [usize; 2]) -> [usize; 2] {
        let [us, vs] = sheet.spans();
        self.numbers[sheet.numbers as usize + (i - us.start) * vs.len() + j - vs.start].map(|k| k as usize)
    }

    pub fn piece_count(&self) -> usize {
        self.numbers.len()
    }

    pub fn bytes(&self) -> usize {
        let polynomials = self.sheets.iter().map(|sheet| size_of_val(&sheet.q.polynomial.coefficients[..]));
        let footprints = self.exact_cells.iter().map(|cell| match &cell.footprint {
            Footprint::Walls(walls) => size_of_val(&walls[..]),
            Footprint::Region(region) => size_of_val(&region.arcs[..]),
        });
        let lists = [
            size_of_val(&self.nodes[..]),
            size_of_val(&self.blocks[..]),
            size_of_val(&self.cells[..]),
            size_of_val(&self.inverses[..]),
            size_of_val(&self.clip_data[..]),
            size_of_val(&self.sheets[..]),
            size_of_val(&self.exact_cells[..]),
            size_of_val(&self.exceptions[..]),
            size_of_val(&self.surfaces[..]),
            size_of_val(&self.numbers[..]),
        ];
        size_of::<Self>()
            + polynomials
                .chain(footprints)
                .chain(self.grids.iter().map(InOutGrid::bytes))
                .chain(self.surfaces.iter().map(|surface| surface.bytes()))
                .chain(lists)
                .sum::<usize>()
    }
}

/// The solid that a face bounds, and which way, as for [`PackedSheet::solid`] and [`PackedCell::outward`].
#[derive(Clone, Copy)]
pub(crate) struct FaceSide {
    solid: u32,
    outward: i8,
}

impl FaceSide {
    pub fn of(face: &BrepFace) -> Self {
        match face.solid {
            Some(solid) => Self { solid: solid as u32, outward: if face.is_reversed { -1 } else { 1 } },
            None => Self { solid: OPEN, outward: 0 },
        }
    }
}

fn moved(cell: &Cell, space: &Space) -> Cell {
    Cell { frame: space.frame(&cell.frame), ..cell.clone() }
}

fn entries(sheets: &[FaceSheet]) -> Vec<Entry<'_>> {
    let mut entries = Vec::new();
    let mut plain_boxes = 0;
    for (sheet, face_sheet) in sheets.iter().enumerate() {
        for cell in &face_sheet.sheet.cells {
            if cell.bound.is_some()
                || face_sheet.sheet.cells.len() > 1
                || !cell.layer.is_flat()
                || cell.footprint != Footprint::Walls(Vec::new())
            {
                entries.push(Entry { sheet, cell: Cow::Borrowed(cell), within: None });
                continue;
            }
            let parts = plain_box::around_zeros(&face_sheet.sheet.implicit, cell);
            let within = Some((plain_boxes, cell));
            plain_boxes += usize::from(!parts.is_empty());
            entries.extend(parts.into_iter().map(|part| Entry { sheet, cell: Cow::Owned(part), within }));
        }
    }
    entries
}
