//! Meshes: closure, and the two-sided bound, against closed forms.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3, Vec3, Vec3Swizzles};
use implicitize::{Export, Mesh, MeshArrays, MeshOptions, Patch, Scene, SceneOptions, Shape};

use crate::step_writer::{Step, file, torus};
use crate::{Random, assert_says};

fn scene(text: &str) -> Scene {
    Scene::from_bytes(text.as_bytes(), &SceneOptions::default()).unwrap()
}

fn corners(arrays: &MeshArrays) -> impl Iterator<Item = [DVec3; 3]> + '_ {
    arrays.triangles.iter().map(|triangle| triangle.map(|vertex| arrays.vertices[vertex as usize].into()))
}

/// The edges that do not have just one triangle on each side, running opposite ways.
fn open_edges(triangles: &[[u32; 3]]) -> usize {
    let mut counts = HashMap::<[u32; 2], usize>::new();
    for &[a, b, c] in triangles {
        [[a, b], [b, c], [c, a]].into_iter().for_each(|edge| *counts.entry(edge).or_default() += 1);
    }
    counts.iter().filter(|&(&[a, b], &count)| count != 1 || counts.get(&[b, a]) != Some(&1)).count()
}

fn distance(point: DVec3, [a, b, c]: [DVec3; 3]) -> f64 {
    let normal = (b - a).cross(c - a).normalize();
    let sides = [[a, b], [b, c], [c, a]];
    if sides.iter().all(|&[from, to]| (to - from).cross(point - from).dot(normal) >= 0.0) {
        return normal.dot(point - a).abs();
    }
    let to_side = |[from, to]: [DVec3; 2]| {
        point.distance(
            from.lerp(to, ((point - from).dot(to - from) / from.distance_squared(to)).clamp(0.0, 1.0)),
        )
    };
    sides.map(to_side).into_iter().fold(f64::MAX, f64::min)
}

/// A solid whose every property has a closed form.
struct Known {
    text: String,
    diagonal: f64,
    volume: f64,
    area: f64,
    /// Vertices less edges plus triangles.
    euler: i64,
    distance: fn(DVec3) -> f64,
    /// A point of its curved face, from two numbers between 0 and 1.
    point: fn(f64, f64) -> DVec3,
}

fn around(u: f64, radius: f64, z: f64) -> DVec3 {
    (radius * DVec2::from_angle(TAU * u)).extend(z)
}

fn cone(step: &mut Step) -> [String; 1] {
    let rim = step.circle(DVec3::ZERO, 1.0);
    let down = step.frame(DVec3::ZERO, -DVec3::Z, DVec3::X);
    let side = [step.bound(&[(&rim, true)]), step.apex(DVec3::Z)];
    let base = [step.bound(&[(&rim, false)])];
    let faces = [
        step.face(&format!("CONICAL_SURFACE('',{down},1.,45.)"), &side, true),
        step.face(&format!("PLANE('',{down})"), &base, true),
    ];
    [step.solid(&faces)]
}

fn known_solids() -> [Known; 4] {
    [
        Known {
            text: file(|step| [step.sphere(DVec3::ZERO, 2.0)]),
            diagonal: 48f64.sqrt(),
            volume: 32.0 * PI / 3.0,
            area: 16.0 * PI,
            euler: 2,
            distance: |point| point.length() - 2.0,
            point: |u, v| around(u, 2.0 * (PI * v).sin(), 2.0 * (PI * v).cos()),
        },
        Known {
            text: torus(),
            diagonal: 132f64.sqrt(),
            volume: 6.0 * PI * PI,
            area: 12.0 * PI * PI,
            euler: 0,
            distance: |point| (point.xy().length() - 3.0).hypot(point.z) - 1.0,
            point: |u, v| around(u, 3.0 + (TAU * v).cos(), (TAU * v).sin()),
        },
        Known {
            text: file(|step| [step.drilled(0.0)]),
            diagonal: 56f64.sqrt(),
            volume: 48.0 - 2.0 * PI,
            area: 88.0 + 2.0 * PI,
            euler: 0,
            distance: |point| {
                ((point - DVec3::Z).abs() - DVec3::new(3.0, 2.0, 1.0))
                    .max_element()
                    .max(1.0 - point.xy().length())
            },
            point: |u, v| around(u, 1.0, 2.0 * v),
        },
        Known {
            text: file(cone),
            diagonal: 3.0,
            volume: PI / 3.0,
            area: PI * (1.0 + 2f64.sqrt()),
            euler: 2,
            distance: |point| ((point.xy().length() + point.z - 1.0) / 2f64.sqrt()).max(-point.z),
            point: |u, v| around(u, v, 1.0 - v),
        },
    ]
}

#[test]
fn solids_are_closed_and_within_their_bound_both_ways() {
    let mut random = Random(1);
    let mut fraction = || 0.5 + 0.5 * random.signed();
    for known in known_solids() {
        for (tolerance, angle) in [(2e-2, 90.0), (1e-3, 12.0), (1e-4, 12.0), (1e-2, 4.0)] {
            let mesh =
                Mesh::new(&scene(&known.text), &MeshOptions::default().tolerance(tolerance).angle(angle))
                    .unwrap();
            let arrays = mesh.to_arrays().unwrap();
            assert!(mesh.is_watertight() && mesh.warnings().is_empty(), "{:?}", mesh.warnings());
            assert!(mesh.error() <= tolerance && mesh.gap() == 0.0);
            assert_eq!(open_edges(&arrays.triangles), 0);
            assert_eq!(arrays.vertices.len() as i64 - arrays.triangles.len() as i64 / 2, known.euler);

            let bound = mesh.error() * known.diagonal;
            let mut farthest = 0.0f64;
            let mut volume = 0.0;
            for ([a, b, c], normals) in corners(&arrays).zip(&arrays.normals) {
                let inner = a.lerp(b, fraction()).lerp(c, fraction());
                for point in [a, a.midpoint(b), b.midpoint(c), c.midpoint(a), (a + b + c) / 3.0, inner] {
                    farthest = farthest.max((known.distance)(point).abs());
                }
                volume += a.dot(b.cross(c)) / 6.0;
                let own = (b - a).cross(c - a).normalize();
                let turn = |normal: &[f32; 3]| own.angle_between(Vec3::from(*normal).as_dvec3()).to_degrees();
                assert!(
                    normals.iter().all(|normal| turn(normal) <= angle + 0.01),
                    "{angle}: {a} {b} {c} {normals:?}"
                );
            }
            assert!(farthest <= bound && bound <= 3.0 * farthest, "{farthest} and {bound}");
            assert!((volume - known.volume).abs() <= bound * known.area);
            for _ in 0..100 {
                let point = (known.point)(fraction(), fraction());
                assert!(corners(&arrays).any(|triangle| distance(point, triangle) <= bound), "{point}");
            }
        }
    }
}

#[test]
fn planes_and_cylinders_need_only_their_boundaries() {
    let count = |text: &str| Mesh::new(&scene(text), &MeshOptions::default()).unwrap().triangle_count();
    // A chord of the unit circle sags by an eighth of the square of its angle.
    let sides = TAU / (8.0 * 1e-4 * 56f64.sqrt()).sqrt();
    let drilled = count(&file(|step| [step.drilled(0.0)]));
    assert!((drilled as f64) < 1.1 * (4.0 * sides + 16.0), "{drilled}");
}

#[test]
fn a_gap_is_closed_and_told_of_if_it_is_too_wide() {
    for (wider, is_told) in [(1e-5, false), (1e-2, true)] {
        let mesh = Mesh::new(&scene(&file(|step| [step.drilled(wider)])), &MeshOptions::default()).unwrap();
        assert!(mesh.is_watertight() && mesh.error() <= 1e-4);
        assert_eq!(open_edges(&mesh.to_arrays().unwrap().triangles), 0);
        assert_eq!(mesh.warnings().iter().any(|warning| warning.contains("gaps are too wide")), is_told);
        assert!((mesh.error() + mesh.gap()) * 56f64.sqrt() >= 0.5 * wider);
    }
}

#[test]
fn a_gap_that_fits_in_the_tolerance_is_made_room_for() {
    // Half of this gap is 0.6 of the tolerance.
    let wider = 1.2e-4 * 56f64.sqrt();
    let mesh = Mesh::new(&scene(&file(|step| [step.drilled(wider)])), &MeshOptions::default()).unwrap();
    assert!(mesh.is_watertight() && mesh.warnings().is_empty(), "{:?}", mesh.warnings());
    assert!(mesh.error() <= 1e-4 && mesh.gap() == 0.0);
    let arrays = mesh.to_arrays().unwrap();
    for ([a, b, c], _) in corners(&arrays).zip(&arrays.faces).filter(|own| *own.1 == 6) {
        for point in [a.midpoint(b), b.midpoint(c), c.midpoint(a)] {
            assert!((point.xy().length() - 1.0 - wider).abs() <= mesh.error() * 56f64.sqrt());
        }
    }
}

/// The parabolic cylinder z = 2 x (1 - x) over the unit square, trimmed by a polygon.
fn trimmed_vault(polygon: &[[f64; 2]]) -> Scene {
    let count = polygon.len();
    let points: String = polygon.iter().map(|[u, v]| format!("vp {u} {v}\n")).collect();
    let numbers: String = (1..=count).map(|number| format!("{number} ")).collect();
    scene(&format!(
        "v 0 0 0\nv .5 0 1\nv 1 0 0\nv 0 1 0\nv .5 1 1\nv 1 1 0\n{points}\
         cstype bspline\ndeg 1\ncurv2 {numbers}1\nparm u 0 0 {numbers}{count}\nend\n\
         cstype bezier\ndeg 2 1\nsurf 0 1 0 1 1 2 3 4 5 6\nparm u 0 1\nparm v 0 1\ntrim 0 {count} 1\nend\n"
    ))
}

#[test]
fn a_trim_that_crosses_itself_costs_few_triangles() {
    let mesh = |polygon: &[[f64; 2]]| Mesh::new(&trimmed_vault(polygon), &MeshOptions::default()).unwrap();
    let clean = mesh(&[[0.1, 0.1], [0.9, 0.1], [0.9, 0.8], [0.1, 0.8]]).triangle_count();
    for e in [1e-7, 1e-6, 3e-5] {
        let twisted_corners = [
            [0.1, 0.1],
            [0.9, 0.1],
            [0.9, 0.8 + 8.0 * e],
            [0.9 + e, 0.8 + 8.0 * e],
            [0.9 + e, 0.8],
            [0.1 - e, 0.8],
            [0.1 - e, 0.8 + 8.0 * e],
            [0.1, 0.8 + 8.0 * e],
        ];
        let inverted_spur =
            [[0.1, 0.1], [0.9, 0.1], [0.9, 0.8 + e], [0.1, 0.8], [0.1, 0.8 + e], [0.5, 0.8 - e]];
        // This one returns to a corner, and so has a second loop.
        let speck = [[0.1, 0.1], [0.9, 0.1], [0.9, 0.8], [0.1, 0.8], [0.1 - 0.1 * e, 0.8], [0.1, 0.8]];
        for (polygon, left) in [(&twisted_corners[..], 0.1), (&inverted_spur[..], 0.5), (&speck[..], 0.1)] {
            let mesh = mesh(polygon);
            assert!(mesh.error() <= 1e-4 && mesh.gap() <= 8.0 * e, "{e}: {:?}", mesh.warnings());
            assert!(e > 1e-6 || mesh.warnings().is_empty(), "{e}: {:?}", mesh.warnings());
            assert!(mesh.triangle_count() <= 6 * clean, "{e}: {} and {clean}", mesh.triangle_count());
            let arrays = mesh.to_arrays().unwrap();
            let bound = (mesh.error() + mesh.gap()) * DVec3::new(0.8, 0.7, 0.32).length();
            for x in (0..=50).map(|k| left + (0.9 - left) * f64::from(k) / 50.0) {
                for point in [0.1, 0.45, 0.8].map(|y| DVec3::new(x, y, 2.0 * x * (1.0 - x))) {
                    assert!(corners(&arrays).any(|triangle| distance(point, triangle) <= bound), "{point}");
                }
            }
        }
    }
}

/// A solid of flat faces. Each vertex, each end of an edge's line and each plane is moved by what `shift` gives: the
/// planes along their normals, by its z.
fn polyhedron(step: &mut Step, sides: &[[DVec3; 4]], shift: &mut dyn FnMut() -> DVec3) -> [String; 1] {
    let key = |point: DVec3| point.to_array().map(f64::to_bits);
    let mut vertices = HashMap::new();
    let mut edges = HashMap::<_, String>::new();
    let mut faces = Vec::new();
    for corners in sides {
        let own = [0, 1, 2, 3].map(|k| {
            let ends = [corners[k], corners[(k + 1) % 4]];
            if let Some(edge) = edges.get(&[key(ends[1]), key(ends[0])]) {
                return (edge.clone(), false);
            }
            let [start, end] =
                ends.map(|at| vertices.entry(key(at)).or_insert_with(|| step.vertex(at + shift())).clone());
            let [from, to] = ends.map(|at| at + shift());
            let [point, onward] = [step.point(from), step.triple("DIRECTION", to - from)];
            let line = format!("LINE('',{point},{{VECTOR('',{onward},1.)}})");
            let edge = step.add(format!("EDGE_CURVE('',{start},{end},{{{line}}},.T.)"));
            edges.insert(ends.map(key), edge.clone());
            (edge, true)
        });
        let normal = (corners[1] - corners[0]).cross(corners[2] - corners[1]).normalize();
        let bound = step.bound(&own.each_ref().map(|(edge, is_along)| (edge, *is_along)));
        let frame = step.frame(corners[0] + shift().z * normal, normal, corners[1] - corners[0]);
        faces.push(step.face(&format!("PLANE('',{frame})"), &[bound], true));
    }
    [step.solid(&faces)]
}

#[test]
fn boxes_whose_edges_miss_their_corners_are_closed() {
    let mut random = Random(3);
    let sides = Step::sides(DVec3::ZERO, DVec3::new(2.0, 2.0, 1.0));
    for gap in [1e-6, 1e-5, 1e-4, 1e-3].repeat(10) {
        let text = file(|step| polyhedron(step, &sides, &mut || gap * random.in_cube()));
        let mesh = Mesh::new(&scene(&text), &MeshOptions::default()).unwrap();
        let arrays = mesh.to_arrays().unwrap();
        assert!(mesh.is_watertight() && mesh.error() <= 1e-4, "{gap}: {:?}", mesh.warnings());
        assert_eq!(open_edges(&arrays.triangles), 0);
        assert!(
            mesh.triangle_count() <= 200 && 3.0 * mesh.gap() <= 10.0 * gap,
            "{gap}: {}",
            mesh.triangle_count()
        );
        let volume: f64 = corners(&arrays).map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum();
        assert!((volume - 4.0).abs() <= 16.0 * 2.0 * gap, "{gap}: {volume}");
    }
}

#[test]
fn a_solid_no_thicker_than_its_gaps_has_a_volume() {
    let [_, _, bottom, _, _, top] = Step::sides(DVec3::ZERO, DVec3::new(1.0, 1.0, 0.0));
    let text = file(|step| polyhedron(step, &[bottom, top], &mut || 3e-3 * DVec3::Z));
    let mesh = Mesh::new(&scene(&text), &MeshOptions::default()).unwrap();
    assert!(mesh.is_watertight(), "{:?}", mesh.warnings());
}

#[test]
fn patch_files_have_no_cracks() {
    for (name, is_closed) in
        [("data/pebble.bv", true), ("tests/model/cases/pillow.bpt", true), ("data/teapot.bpt", false)]
    {
        let mesh = Mesh::new(&Scene::read(name).unwrap(), &MeshOptions::default().tolerance(1e-3)).unwrap();
        assert!(mesh.error() <= 1e-3 && mesh.is_watertight() == is_closed, "{name}");
        let arrays = mesh.to_arrays().unwrap();
        assert_eq!(open_edges(&arrays.triangles) == 0, is_closed);
        // Across a crack, two vertices would be at one point. The pillow's two sides are 4e-8 apart near a corner.
        let mut points: Vec<_> =
            arrays.vertices.iter().map(|vertex| vertex.map(|x| (x * 1e9).round() as i64)).collect();
        points.sort_unstable();
        assert!(
            points.windows(2).filter(|pair| pair[0] == pair[1]).count() <= usize::from(!is_closed),
            "{name}"
        );
    }
}

#[test]
fn random_rational_patches_are_within_their_bound_both_ways() {
    let mut random = Random(2);
    for shape in [Shape::Tensor(1, 1), Shape::Tensor(3, 2), Shape::Tensor(4, 4), Shape::Triangle(3)] {
        let (rows, columns, is_triangle) = match shape {
            Shape::Tensor(m, n) => (m, n, false),
            _ => (3, 3, true),
        };
        let lattice =
            (0..=rows).flat_map(|i| (0..=columns - if is_triangle { i } else { 0 }).map(move |j| [i, j]));
        let place = |[i, j]: [usize; 2]| DVec3::new(i as f64 / rows as f64, j as f64 / columns as f64, 0.0);
        let points: Vec<[f64; 3]> =
            lattice.map(|at| (place(at) + DVec3::new(0.08, 0.08, 0.4) * random.in_cube()).into()).collect();
        let weights = points.iter().map(|_| 1.0 + 0.4 * random.signed()).collect();
        let patch = Patch::rational(shape, points, weights).unwrap();
        let scene = Scene::from_patches(std::slice::from_ref(&patch), &SceneOptions::default()).unwrap();
        let mesh = Mesh::new(&scene, &MeshOptions::default().tolerance(2e-3)).unwrap();
        let query = implicitize::Query::new(&scene.fit().unwrap());
        let arrays = mesh.to_arrays().unwrap();
        let bound = mesh.error() * query.model().diagonal();
        assert!(mesh.error() <= 2e-3);
        for [a, b, c] in corners(&arrays) {
            for point in [a.midpoint(b), b.midpoint(c), c.midpoint(a), (a + b + c) / 3.0] {
                assert!(query.closest(point).unwrap().distance() <= bound);
            }
        }
        for _ in 0..500 {
            let [u, v] = [(); 2].map(|()| (0.5 + 0.6 * random.signed()).clamp(0.0, 1.0));
            let point = patch.point(u, if is_triangle { v * (1.0 - u) } else { v }).into();
            assert!(corners(&arrays).any(|triangle| distance(point, triangle) <= bound));
        }
    }
}

#[test]
fn a_far_solid_keeps_its_tolerance_or_the_format_is_blamed() {
    let folder = tempfile::tempdir().unwrap();
    let far = scene(&file(|step| [step.sphere(DVec3::splat(3e6), 4.0)]));
    let mesh = Mesh::new(&far, &MeshOptions::default().tolerance(1e-3)).unwrap();
    for extension in Mesh::EXTENSIONS {
        let saved = mesh.save(folder.path().join(format!("far.{extension}"))).unwrap();
        let is_stl = extension == "stl";
        assert_eq!(saved.error > 1e-3, is_stl, "{extension}");
        assert_eq!(saved.warnings.iter().any(|warning| warning.contains("32-bit")), is_stl);
    }
    let text = std::fs::read_to_string(folder.path().join("far.obj")).unwrap();
    let vertices: Vec<&str> = text.lines().filter_map(|line| line.strip_prefix("v ")).collect();
    assert_eq!(vertices.len(), mesh.vertex_count());
    for line in vertices {
        let point = DVec3::from_slice(&line.split(' ').map(|x| x.parse().unwrap()).collect::<Vec<_>>());
        assert!((point.distance(DVec3::splat(3e6)) - 4.0).abs() < 1e-6);
    }
}

#[test]
fn an_stl_is_closed_by_its_coordinates_alone() {
    let folder = tempfile::tempdir().unwrap();
    let mesh = Mesh::new(&Scene::read("data/bracket.step").unwrap(), &MeshOptions::default()).unwrap();
    let saved = mesh.save(folder.path().join("bracket.stl")).unwrap();
    assert!(saved.is_watertight && saved.error <= 1e-4);
    let bytes = std::fs::read(folder.path().join("bracket.stl")).unwrap();
    let mut numbers = HashMap::new();
    let mut number = |vertex: &[u8]| {
        let next = numbers.len() as u32;
        *numbers.entry(vertex.to_vec()).or_insert(next)
    };
    let triangles: Vec<[u32; 3]> =
        bytes[84..].chunks(50).map(|record| [12, 24, 36].map(|at| number(&record[at..at + 12]))).collect();
    assert_eq!(bytes[80..84], (triangles.len() as u32).to_le_bytes());
    assert_eq!(open_edges(&triangles), 0);
}

#[test]
fn what_cannot_be_meshed_is_refused_with_advice() {
    let ball = scene(&file(|step| [step.sphere(DVec3::ZERO, 2.0)]));
    assert_says(
        Mesh::new(&ball, &MeshOptions::default().tolerance(1e-9)),
        &["limit", "a tolerance of", "would do"],
    );
    assert_says(Mesh::new(&ball, &MeshOptions::default().angle(f64::NAN)), &["the angle must be"]);
    assert_says(Mesh::new(&ball, &MeshOptions::default().tolerance(0.0)), &["the tolerance"]);
    assert_says(Mesh::new(&ball, &MeshOptions::default()).unwrap().save("ball.off"), &["must end in"]);
}

#[test]
fn povray_gets_an_inside_only_for_solids() {
    let export = |scene: Scene| {
        let scene = scene.for_povray();
        let mesh = Mesh::new(&scene, &MeshOptions::default().tolerance(1e-2)).unwrap();
        Export::povray_include_with_solids(&scene, &scene.fit().unwrap(), &mesh)
    };
    let two = export(scene(&file(|step| [step.drilled(0.0), step.sphere(9.0 * DVec3::X, 1.0)]))).unwrap();
    assert_eq!(two.text().matches("inside_vector").count(), 2);
    assert!(two.text().contains("#declare Model_Solids[1] =") && two.text().contains("poly {"));
    assert_says(export(Scene::read("tests/model/cases/two_squares.bpt").unwrap()), &["no solid"]);
}

#[test]
fn a_short_edge_survives_on_a_surface_that_is_far_larger_than_its_face() {
    // The wedge's outline nearly doubles back after its shortest side.
    let outline = [[0.0, 0.0], [1.0, 0.0], [-99.0, 10.0]];
    let text = file(|step| {
        let [low, high] = [0.0, 20.0].map(|z| outline.map(|[x, y]| step.point([x, y, z])));
        let mut bound = |points: &[&str]| {
            step.add(format!("FACE_OUTER_BOUND('',{{POLY_LOOP('',({}))}},.T.)", points.join(",")))
        };
        let top = bound(&[&high[0], &high[1], &high[2]]);
        let mut bounds = vec![bound(&[&low[2], &low[1], &low[0]])];
        bounds.extend([[0, 1], [1, 2], [2, 0]].map(|[a, b]| bound(&[&low[a], &low[b], &high[b], &high[a]])));
        let mut faces: Vec<_> = bounds.iter().map(|bound| step.add(format!("FACE('',({bound}))"))).collect();
        let [a, b, c, d] =
            [[-1e4, -1e4], [-1e4, 1e4], [1e4, -1e4], [1e4, 1e4]].map(|[x, y]| step.point([x, y, 20.0]));
        let vast = format!(
            "B_SPLINE_SURFACE_WITH_KNOTS('',1,1,(({a},{b}),({c},{d})),.UNSPECIFIED.,.F.,.F.,.F.,(2,2),(2,2),(0.,1.),(0.,1.),.UNSPECIFIED.)"
        );
        faces.push(step.face(&vast, &[top], true));
        [step.solid(&faces)]
    });
    let mesh = Mesh::new(&scene(&text), &MeshOptions::default()).unwrap();
    assert!(mesh.is_watertight() && mesh.gap() == 0.0, "{:?}", mesh.warnings());
    assert_eq!(mesh.triangle_count(), 8);
}
