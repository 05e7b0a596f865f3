//! The largest and smallest input that is accepted. `docs/formats.md` lists these for users.

/// The highest degree of a patch or curve, in each direction.
pub(crate) const PARAMETRIC_DEGREE: usize = 30;

/// The highest degree of a fitted polynomial: a bicubic patch's exact degree.
pub(crate) const IMPLICIT_DEGREE: usize = 18;

/// The largest coordinate or weight, and the inverse of the smallest weight or model. Products of
/// four lengths must stay within the range of an `f64`.
pub(crate) const MAGNITUDE: f64 = 1e60;

/// The smallest tolerance. Below it, the proof's allowance for rounding takes the whole budget.
pub(crate) const LEAST_TOLERANCE: f64 = 1e-10;

/// The largest input file, also after gunzip, and together with the files that it includes.
pub(crate) const FILE_BYTES: u64 = 1 << 30;

/// The most lines of a file that is read whole. One of the largest size, with a point on each, has fewer.
pub(crate) const FILE_LINES: usize = 50_000_000;

/// The longest line of a table that is read in chunks, and the most text above its first row.
pub(crate) const TABLE_LINE_BYTES: usize = 1 << 20;

/// The most Bezier patches of a file, after NURBS are split and instances are copied.
pub(crate) const PATCHES: usize = 500_000;

/// The most patches with every instance counted, where a part is held once.
pub(crate) const PLACED_PATCHES: usize = 20_000_000;

/// The most control points of those patches together: as many bicubics have this many.
pub(crate) const CONTROL_POINTS: usize = 16 * PATCHES;

/// The most numbers of one list, line or request: those of as many control points.
pub(crate) const LISTED_NUMBERS: usize = 4 * CONTROL_POINTS;

/// The most names that a file may give in all.
pub(crate) const NAMES: usize = 4 * PATCHES;

/// The most names that a file may give to one patch.
pub(crate) const GROUPS_OF_A_PATCH: usize = 64;

/// The most rays of a file that is read whole.
pub(crate) const RAYS: usize = 20_000_000;

/// The most entries of a matrix that is decomposed: 128 MiB, four times a bicubic's at degree 18.
pub(crate) const MATRIX_ENTRIES: usize = 1 << 24;

/// The deepest nesting of blocks, of objects and of included files, in RIB and in POV-Ray's language.
pub(crate) const SCRIPT_NESTING: usize = 256;

/// The most arguments of a RIB request, where an array is one.
pub(crate) const RIB_ARGUMENTS: usize = 10_000;

/// The most memory for what a RIB or POV-Ray file defines, to use later.
pub(crate) const DEFINED_BYTES: usize = 256 << 20;

/// The longest string or name in such a file.
pub(crate) const STRING_BYTES: usize = 16 << 20;

/// The most pieces that one patch is split into before its tolerance is given up.
pub(crate) const PIECES_PER_PATCH: usize = 16_384;

/// The most cells that one patch is given before its tolerance is given up.
pub(crate) const CELLS_PER_PATCH: usize = 262_144;

/// The most keys and values of a scene, with its aliases expanded: ten for each of 200,000 patches.
pub(crate) const SCENE_NODES: usize = 2_000_000;

/// The most lights of a scene.
pub(crate) const LIGHTS: usize = 256;

/// The longest side of a picture, in pixels. A square one then takes 1 GiB.
pub(crate) const PICTURE_SIDE: u32 = 16_384;

/// The most samples of a pixel.
pub(crate) const SAMPLES: u32 = 4096;

/// The most samples of a whole picture: 16 for each pixel of the largest, or 512 at 3840x2160.
pub(crate) const CAMERA_RAYS: u64 = 1 << 32;

/// The most vertices of a mesh on the polynomials.
pub(crate) const MESH_VERTICES: usize = 20_000_000;

/// The most triangles of a mesh that are held in memory, where a part is held once.
pub(crate) const MESH_TRIANGLES: usize = 20_000_000;

/// The most triangles of a file in which every instance is written out: 5 GB of STL.
pub(crate) const PLACED_TRIANGLES: usize = 100_000_000;
/// The most by which the Bernstein method's degree is raised.
pub(crate) const ELEVATION: usize = 1000;

/// The most nodes of a quadrature rule that a user asks for. Finding them takes quadratic time.
pub(crate) const QUADRATURE_NODES: usize = 2000;

/// The largest alpha or beta of a Jacobi weight, well short of where its polynomials overflow.
pub(crate) const JACOBI_POWER: f64 = 100.0;

/// The highest exact implicit degree of a patch: a quintic triangle's, with a matrix of 86 MB.
pub(crate) const EXACT_SURFACE_DEGREE: usize = 25;

/// The most primes for exact coefficients, which then have about 13,000 digits.
pub(crate) const EXACT_PRIMES: usize = 4096;

/// The most primes times the cube of the number of terms: 1,700 primes at degree 18.
pub(crate) const EXACT_WORK: f64 = 4e12;

/// How many of the model's diagonals a clip box may reach from its patch. The tracer's `f32` boxes
/// must span it and still resolve the model.
pub(crate) const CLIP_REACH: f64 = 1000.0;

/// The most samples in one direction for the Lagrange method.
pub(crate) const LAGRANGE_SAMPLES: usize = 1 << 20;

/// The most segments that one face's edges may take on its surface.
pub(crate) const SEGMENTS_OF_A_FACE: usize = 200_000;

/// The deepest nesting of a CAD file's assemblies, and of the curves and surfaces that are made from others.
pub(crate) const CAD_NESTING: usize = 64;

/// The most instances of a CAD file's parts.
pub(crate) const INSTANCES: usize = 1_000_000;

/// The most curves that a CAD file's edges and profiles are made of, counted at each use.
pub(crate) const CAD_CURVES: usize = 20_000_000;

/// The most work that projecting a CAD file's edges and following its offsets may take, in uses of a control point,
/// and what each byte of the file adds to that.
pub(crate) const FACE_WORK: usize = 500_000_000;
pub(crate) const FACE_WORK_PER_BYTE: usize = 4096;

/// The most points of a distance field: 8 GiB.
pub(crate) const GRID_POINTS: usize = 1 << 31;
