//! Rays that start on the surface: none is stopped by what it leaves, and none escapes a solid.

use glam::DVec3;
use implicitize::io::Rays;
use implicitize::{
    FitOptions, Hit, HitColumn, Model, Patch, PatchFile, Query, Ray, RayBatch, Renderer, Scene, Shape, Tracer,
};

use crate::oracle::{Random, at};
use crate::rays::closed_surface;
use crate::shapes::{octant, teapot};

const EVERYWHERE: std::ops::Range<f64> = 0.0..f64::INFINITY;

fn path(name: &str) -> String {
    format!("{}/tests/model/cases/{name}", env!("CARGO_MANIFEST_DIR"))
}

fn fitted(path: &str) -> Model {
    Model::fit(PatchFile::read(path).unwrap().patches(), &FitOptions::default()).unwrap()
}

/// The t of a ray alone, in a packet of its copies, and in a stream among others. They must agree.
#[track_caller]
fn t_by_every_path(tracer: &Tracer, ray: Ray, range: std::ops::Range<f64>) -> f64 {
    let alone = tracer.first(&ray, range.clone()).map_or(f64::INFINITY, |impact| impact.t());
    let mut random = Random(1);
    let mut rays = vec![ray; 17];
    rays.extend((17..32).map(|_| Ray::new(ray.origin, random.in_cube())));
    let mut t = vec![0.0; rays.len()];
    tracer.distances_within(&rays, Some(&vec![range; rays.len()]), &mut t);
    assert!(
        t[..17].iter().all(|&t| t == alone || (t - alone).abs() < 1e-9),
        "{alone} alone, but {:?}",
        &t[..17]
    );
    alone
}

#[test]
fn no_least_t_turns_the_rule_off() {
    let tracer = Tracer::new(&Model::fit(&teapot(), &FitOptions::default()).unwrap());
    let Rays { rays, ranges, .. } = Rays::read(path("tmin.csv")).unwrap();
    for (ray, range) in rays.into_iter().zip(ranges.unwrap()) {
        assert_eq!(t_by_every_path(&tracer, ray, range), f64::INFINITY);
    }
    // The upper body leans inward, so nothing is straight out from it.
    let (body, mut random) = (&teapot()[4], Random(2));
    for least in [0.0, 1e-12, 1e-9, 1e-6, 1e-4] {
        for _ in 0..300 {
            let point = at(body, 0.2 + 0.6 * random.parameters());
            assert_eq!(
                t_by_every_path(&tracer, Ray::new(point, point.with_z(0.0)), least..9.0),
                f64::INFINITY
            );
        }
    }
}

#[test]
fn a_grazing_ray_has_one_hit_in_any_batch() {
    let tracer = Tracer::new(&Model::fit(&teapot(), &FitOptions::default()).unwrap());
    let ray = Rays::read(path("packet1.csv")).unwrap().rays[0];
    // It starts on the knob and dips into it, so its hit is where it comes out again.
    assert!((t_by_every_path(&tracer, ray, EVERYWHERE) - 0.0064).abs() < 2e-3);
}

#[test]
fn an_origin_in_a_face_s_plane_but_beside_it_leaves_nothing() {
    let triangle = Patch::from_points(Shape::Triangle(1), [DVec3::ZERO, DVec3::Y, DVec3::X]).unwrap();
    let tracer = Tracer::new(&Model::fit(&[triangle], &FitOptions::default()).unwrap());
    let aim = DVec3::new(0.3, 0.3, 0.0);
    for [x, y] in [[0.6, 0.6], [0.9, 0.2], [0.51, 0.51], [-0.1, 0.5], [0.5, -0.1]] {
        let origin = DVec3::new(x, y, 1e-7);
        let t = t_by_every_path(&tracer, Ray::new(origin, aim - origin), EVERYWHERE);
        assert!((t - 1.0).abs() < 1e-6, "from {origin}: {t}");
    }
}

#[test]
fn the_next_face_stops_a_ray_however_near() {
    let tracer = Tracer::new(&fitted(&path("pipe.step")));
    let floor = tracer.cast(&Ray::new([1.4, 0.0, 0.5], [0.0, 0.0, -1.0])).unwrap().face;
    for distance in [1e-3, 1e-5, 1e-7, 1e-9] {
        let ray = Ray::new([1.5 - distance, 0.0, 0.0], [1.0, 0.0, 1.0]);
        assert!((t_by_every_path(&tracer, ray, EVERYWHERE) - distance).abs() < 1e-11, "{distance}");
        assert!((tracer.first_from(&ray, EVERYWHERE, floor).unwrap().t() - distance).abs() < 1e-11);
        // Outward, the wall's overhang is in the way, and is no face.
        assert!(tracer.cast(&Ray::new(ray.origin, [1.0, 0.0, -1.0])).is_none(), "{distance}");
    }
    // On the edge itself, only the name tells which face is left.
    let ray = Ray::new([1.5, 0.0, 0.0], [1.0, 0.0, 1.0]);
    assert!(tracer.first_from(&ray, EVERYWHERE, floor).unwrap().t() < 1e-11);
}

#[test]
fn a_ray_that_heads_into_a_face_from_just_off_it_is_stopped_in_a_later_cell() {
    let tracer = Tracer::new(&fitted(&path("two_squares.bpt")));
    let t = t_by_every_path(&tracer, Ray::new([0.1, 0.5, 1.4e-6], [1.0, 0.0, -1e-6]), EVERYWHERE);
    assert!((t - 1.4).abs() < 1e-8, "{t}");
}

#[test]
fn no_light_gets_into_a_sealed_room() {
    let scene = Scene::read(path("room.yaml")).unwrap();
    let png = Renderer::new(&scene, &scene.fit().unwrap()).unwrap().render().to_png().unwrap();
    assert!(image::load_from_memory(&png).unwrap().to_rgb8().iter().all(|&value| value == 0));
}

#[test]
fn a_refined_hit_is_the_face_s_own() {
    let tracer = Tracer::new(&fitted(&path("paraboloid.step")));
    let down = |x: f64, y: f64| {
        tracer.first(&Ray::new([x, y, 50.0], [0.0, 0.0, -1.0]), EVERYWHERE).unwrap().refine()
    };
    // z = r^2 / 4800, from the vertex, which is a pole, out to the rim.
    for (x, y) in [(98.0, 0.0), (0.0, 0.0), (1e-3, 2e-3), (-30.0, 41.0), (0.0, -77.0)] {
        let Hit { t, normal, .. } = down(x, y);
        assert!((t - 50.0 + (x * x + y * y) / 4800.0).abs() < 1e-9, "({x}, {y}): {t}");
        assert!(
            DVec3::from(normal).distance(DVec3::new(-x, -y, 2400.0).normalize()) < 1e-9,
            "({x}, {y}): {normal:?}"
        );
    }
}

#[test]
fn a_table_of_any_shape_has_the_same_numbers() {
    use HitColumn::{Face, NormalX, NormalY, NormalZ, Patch, T, U, V};
    let all = [NormalY, T, Face, Patch, NormalZ, U, V, NormalX, T];
    let tracer = Tracer::new(&Model::fit(&[octant()], &FitOptions::default()).unwrap());
    let ray =
        |k: usize| Ray::new([0.0; 3], [1.0, (k % 16) as f64 * 1e-3 + 0.1, (k / 16) as f64 * 0.02 - 0.11]);
    let rays: Vec<Ray> = (0..1043).map(ray).rev().collect();
    let mut whole = vec![0.0; rays.len() * all.len()];
    tracer.cast_table(RayBatch::new(&rays), &all, &mut whole);
    assert!(whole[1].is_finite() && whole[whole.len() - 1].is_infinite());
    for count in [0, 1, 2, 3, 15, 16, 17, 127, 129, 1025, 1043] {
        for width in 1..=all.len() {
            let mut table = vec![7.0; count * width];
            tracer.cast_table(RayBatch::new(&rays[..count]), &all[..width], &mut table);
            for (row, expected) in table.chunks(width).zip(whole.chunks(all.len())) {
                let is_same = |(a, b): (&f64, &f64)| a.total_cmp(b).is_eq() || (a - b).abs() < 1e-8;
                assert!(
                    row.iter().zip(expected).all(is_same),
                    "{count} by {width}: {row:?}, not {expected:?}"
                );
            }
        }
    }
}

#[test]
fn a_table_has_the_hits_that_single_rays_give() {
    use HitColumn::{Face, NormalX, NormalY, NormalZ, Patch, T, U, V};
    let mut random = Random(4);
    for model in [
        fitted("data/bracket.step"),
        fitted("data/still_life.obj"),
        Model::fit(&[octant()], &FitOptions::default()).unwrap(),
    ] {
        let tracer = Tracer::new(&model);
        let [low, high] = model.bounds().map(DVec3::from);
        let eye = high + (high - low);
        let mut aim = DVec3::ZERO;
        // Packets first, then scattered rays, and a few left over.
        let ray = |k: usize| {
            aim = if k >= 2048 || k.is_multiple_of(16) { random.in_cube() } else { aim + 1e-3 };
            Ray::new(eye, low.midpoint(high) + 0.5 * aim * (high - low) - eye)
        };
        let rays: Vec<Ray> = (0..4101).map(ray).collect();
        let mut table = vec![0.0; 8 * rays.len()];
        tracer.cast_table(
            RayBatch::new(&rays),
            &[T, Face, Patch, U, V, NormalX, NormalY, NormalZ],
            &mut table,
        );
        for (ray, row) in rays.iter().zip(table.chunks(8)) {
            let Some(Hit { t, face, patch, uv: [u, v], normal: [x, y, z], .. }) = tracer.cast(ray) else {
                assert!(
                    row[0] == f64::INFINITY && row[1..3] == [-1.0; 2] && row[3..].iter().all(|x| x.is_nan())
                );
                continue;
            };
            let expected = [t, face as f64, patch as f64, u, v, x, y, z];
            assert!(row.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-6), "{row:?}, not {expected:?}");
            let foot = DVec3::from(model.patches()[patch].point(u, v));
            assert!(foot.distance(ray.at(t).into()) <= (model.error() + model.gap()) * model.diagonal());
        }
    }
}

/// Reflects rays from points inside a closed model, each from its last hit.
fn assert_none_escapes(name: &str, model: &Model, count: usize, names_faces: bool) {
    let query = Query::new(model);
    let [low, high] = model.bounds().map(DVec3::from);
    let mut random = Random(7);
    let points = (0..400).map(|_| low.midpoint(high) + 0.5 * random.in_cube() * (high - low));
    let is_deep =
        |point: &DVec3| query.signed_distance(*point).unwrap() < -2.0 * model.error() * model.diagonal();
    let starts: Vec<DVec3> = points.filter(is_deep).collect();
    let mut rays: Vec<Ray> =
        (0..count).map(|k| Ray::new(starts[k % starts.len()], random.in_cube().normalize())).collect();
    let mut faces = vec![None; count];
    for bounce in 0..30 {
        let hits = query.tracer().cast_batch(RayBatch::new(&rays).from_faces(&faces));
        for ((ray, face), hit) in rays.iter_mut().zip(&mut faces).zip(hits) {
            let hit =
                hit.unwrap_or_else(|| panic!("{name}: {ray:?} from {face:?} escapes at bounce {bounce}"));
            *ray = Ray::new(ray.at(hit.t), DVec3::from(ray.direction).reflect(hit.normal.into()));
            *face = names_faces.then_some(hit.face);
        }
    }
}

#[test]
fn no_reflected_ray_escapes_a_solid() {
    for file in [path("pillow.bpt"), path("pipe.step"), "data/bracket.step".into()] {
        assert_none_escapes(&file, &fitted(&file), 10_000, true);
    }
    assert_none_escapes("the bracket, with no faces named", &fitted("data/bracket.step"), 10_000, false);
    // A loose tolerance has wide overhangs, which more rays meet.
    for seed in [1, 2, 6] {
        let model = Model::fit(&closed_surface(seed), &FitOptions::default().tolerance(1e-3)).unwrap();
        assert_none_escapes(&format!("seed {seed}"), &model, 5_000, true);
    }
}
