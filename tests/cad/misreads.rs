//! Files that contradict themselves, or that break their standard where the meaning is plain.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::DVec3;
use implicitize::{PatchFile, ReadOptions};

use crate::iges::SHEET;
use crate::iges_writer::{self, Iges};
use crate::step_writer::{MILLIMETRES, Step, file};
use crate::{Random, assert_near, assert_says, parse, query, query_of, volume};

/// Asserts a file's area, and that its warnings say something, or that it has none.
#[track_caller]
fn assert_read(text: &str, area: f64, warning: Option<&str>) {
    let file = parse(text).unwrap_or_else(|error| panic!("{error}\n{text}"));
    let warnings = file.warnings().join("\n");
    assert!(warning.map_or(warnings.is_empty(), |warning| warnings.contains(warning)), "{warnings:?}");
    assert_near(query_of(&file).area(), area);
}

/// A can of radius 1 and height 2 under a piece of a sphere whose centre is at the height `centre`.
fn domed(step: &mut Step, centre: f64, is_loop_right: bool) -> String {
    let [low, high] = [0.0, 2.0].map(|z| step.circle(z * DVec3::Z, 1.0));
    let origin = step.upright([0.0; 3]);
    let bounds = [step.bound(&[(&low, true)]), step.bound(&[(&high, false)])];
    let wall = step.face(&format!("CYLINDRICAL_SURFACE('',{origin},1.)"), &bounds, true);
    let bound = step.bound(&[(&low, false)]);
    let bottom = step.face(&format!("PLANE('',{origin})"), &[bound], false);
    let frame = step.upright([0.0, 0.0, centre]);
    let bound = step.bound(&[(&high, is_loop_right)]);
    let dome =
        step.face(&format!("SPHERICAL_SURFACE('',{frame},{:?})", (2.0 - centre).hypot(1.0)), &[bound], true);
    step.solid(&[wall, bottom, dome])
}

/// The same, in a product that states a measure.
fn stating(centre: f64, is_loop_right: bool, measure: &str, value: f64) -> String {
    let mut step = Step::default();
    let solid = domed(&mut step, centre, is_loop_right);
    let representation = step.representation(&[solid], MILLIMETRES);
    let product = step.product("can", &representation);
    let item =
        step.add(format!("MEASURE_REPRESENTATION_ITEM('{measure} measure',VOLUME_MEASURE({value:?}),$)"));
    let stated = step.representation(&[item], MILLIMETRES);
    step.add(format!(
        "PROPERTY_DEFINITION_REPRESENTATION({{PROPERTY_DEFINITION('geometric validation property','',{{PRODUCT_DEFINITION_SHAPE('','',{product})}})}},{stated})"
    ));
    step.text()
}

#[test]
fn a_face_on_the_wrong_side_of_its_loop_is_caught() {
    let smooth = |is_right| file(|step| [domed(step, 2.0, is_right)]);
    assert_near(volume(&query(&smooth(true))), 8.0 / 3.0 * PI);
    assert_near(volume(&query(&smooth(false))), 8.0 / 3.0 * PI);
    assert_read(&smooth(false), 7.0 * PI, Some("its neighbours chose"));

    // At a crease the neighbour cannot tell, but the file's own area or volume can.
    let radius = 2f64.sqrt();
    let height = radius - 1.0;
    let area = 5.0 * PI + TAU * radius * height;
    let content = TAU + PI * height * height * (radius - height / 3.0);
    assert!(
        parse(file(|step| [domed(step, 1.0, false)])).unwrap().warnings()[0]
            .contains("may be the wrong part")
    );
    assert_read(
        &stating(1.0, false, "surface area", area),
        area,
        Some("the area that the file states chose"),
    );
    assert_read(&stating(1.0, false, "volume", content), area, Some("the volume that the file states chose"));
    assert_read(&stating(1.0, true, "volume", content), area, None);
    assert_read(&stating(1.0, true, "volume", 1.3 * content), area, Some("may be misread"));
}

/// The unit disc, whose one edge has this curve in space, and a right pcurve.
fn disc(in_space: &str) -> String {
    file(|step| {
        let origin = step.upright([0.0; 3]);
        let tilted = step.frame([0.0; 3], DVec3::new(0.0, 0.1, 1.0), DVec3::X);
        let plane = step.add(format!("PLANE('',{origin})"));
        let vertex = step.vertex(DVec3::X);
        let pcurve = step.add(format!(
            "PCURVE('',{plane},{{DEFINITIONAL_REPRESENTATION('',({{CIRCLE('',{origin},1.)}}),$)}})"
        ));
        let curve = in_space.replace('T', &tilted).replace('O', &origin);
        let edge = step.add(format!(
            "EDGE_CURVE('',{vertex},{vertex},{{SURFACE_CURVE('',{{{curve}}},({pcurve}),.CURVE_3D.)}},.T.)"
        ));
        let bound = step.bound(&[(&edge, true)]);
        [step.add(format!("ADVANCED_FACE('',({bound}),{plane},.T.)"))]
    })
}

#[test]
fn a_pcurve_stands_in_for_a_curve_that_is_off_its_face() {
    assert_read(&disc("CIRCLE('',O,1.)"), PI, None);
    assert_read(&disc("CIRCLE('',T,1.)"), PI, Some("their pcurves stand for them"));
    assert_read(&disc("SPIRAL('',O,1.)"), PI, Some("its pcurve stands for it"));

    let trimmed = |height: f64, radius: f64, preference: usize| {
        iges_writer::file(|iges| {
            let surface = iges.add(SHEET);
            let flat = iges.add("100,0.,1.,1.,1.5,1.,1.5,1.");
            let spatial = iges.add(format!("100,{height:?},1.,1.,{0:?},1.,{0:?},1.", 1.0 + radius));
            let curve = iges.add(format!("142,0,{surface},{flat},{spatial},{preference}"));
            iges.add(format!("144,{surface},1,0,{curve}"))
        })
    };
    assert_read(&trimmed(0.0, 0.5, 2), PI / 4.0, None);
    assert_read(&trimmed(3.0, 0.5, 2), PI / 4.0, Some("its others are used"));
    assert_read(&trimmed(0.0, 0.8, 1), PI * 0.64, Some("pcurves disagree"));
}

/// The face within some lines of (u, v) on a surface, or in space.
fn within_lines(iges: &mut Iges, surface: usize, lines: &[[f64; 6]], is_flat: bool) -> usize {
    let lines: Vec<String> = lines
        .iter()
        .map(|ends| iges.add(format!("110,{}", ends.map(|x| format!("{x:?}")).join(","))).to_string())
        .collect();
    let composite = iges.add(format!("102,{},{}", lines.len(), lines.join(",")));
    let [flat, spatial] = if is_flat { [composite, 0] } else { [0, composite] };
    let curve = iges.add(format!("142,0,{surface},{flat},{spatial},0"));
    iges.add(format!("144,{surface},1,0,{curve}"))
}

#[test]
fn a_loop_may_be_out_of_order_backwards_or_short_of_a_side() {
    let corners = [[1.0, 0.5], [3.0, 0.5], [3.0, 1.5], [1.0, 1.5]];
    for is_flat in [true, false] {
        let face = |sides: &[[usize; 2]]| {
            let lines: Vec<_> = sides
                .iter()
                .map(|&[a, b]| [corners[a][0], corners[a][1], 0.0, corners[b][0], corners[b][1], 0.0])
                .collect();
            iges_writer::file(|iges| {
                let surface = iges.add(SHEET);
                within_lines(iges, surface, &lines, is_flat)
            })
        };
        assert_read(&face(&[[1, 0], [1, 2], [3, 2], [3, 0]]), 2.0, None);
        assert_read(&face(&[[0, 1], [2, 3], [1, 2], [0, 3]]), 2.0, None);
        assert_read(&face(&[[0, 1], [1, 2], [2, 3]]), 2.0, Some("lacks a side"));
    }
}

#[test]
fn an_outer_loop_in_space_bounds_what_it_encloses_whichever_way_it_runs() {
    for (is_outer, turn) in [(true, 1.0), (true, -1.0), (false, 1.0), (false, -1.0)] {
        let text = iges_writer::file(|iges| {
            // A sphere about x with its seam towards y, and a circle on it around -z.
            let [axis, arc] =
                ["110,0.,0.,0.,1.,0.,0.", "100,0.,0.,0.,5.,0.,-5.,0."].map(|text| iges.add(text));
            let sphere = iges.add(format!("120,{axis},{arc},0.,{TAU}"));
            iges.matrix = iges.add(format!("124,1.,0.,0.,0.,0.,{turn:?},0.,0.,0.,0.,{turn:?},-4."));
            let circle = iges.add("100,0.,0.,0.,3.,0.,3.,0.");
            let curve = iges.add(format!("142,0,{sphere},0,{circle},2"));
            iges.add(if is_outer {
                format!("144,{sphere},1,0,{curve}")
            } else {
                format!("144,{sphere},0,1,0,{curve}")
            })
        });
        assert_read(&text, if is_outer { 10.0 * PI } else { 90.0 * PI }, None);
    }
}

#[test]
fn a_face_may_reach_beyond_its_splines_range() {
    let text = iges_writer::file(|iges| {
        let surface = iges.add(SHEET.replace("0.,4.,0.,2.", "0.,2.,0.,2."));
        let boundary = iges.polygon(&[[1.0, 0.0], [3.0, 0.0], [3.0, 1.0], [1.0, 1.0]]);
        let curve = iges.add(format!("142,0,{surface},{boundary},0,1"));
        iges.add(format!("144,{surface},1,0,{curve}"))
    });
    assert_read(&text, 2.0, Some("beyond the range"));
}

#[test]
fn trimmed_and_composite_curves_count_in_the_files_unit_of_angle() {
    // The writer's angles are degrees. The circle has the radius 2, and is swept 3 along its axis.
    let swept = |curve: &str, from: f64, to: f64| {
        file(|step| {
            let origin = step.upright([0.0; 3]);
            let along = step.triple("DIRECTION", DVec3::Z);
            let arc = step
                .add(format!("TRIMMED_CURVE('',{{CIRCLE('',{origin},2.)}},(100.),(220.),.T.,.PARAMETER.)"));
            let curve = curve.replace('@', &arc);
            [step.add(format!(
                "RECTANGULAR_TRIMMED_SURFACE('',{{SURFACE_OF_LINEAR_EXTRUSION('',{curve},{{VECTOR('',{along},1.)}})}},{from:?},{to:?},0.,3.,.T.,.T.)"
            ))]
        })
    };
    let area = |degrees: f64| 6.0 * degrees.to_radians();
    assert_read(&swept("@", 10.0, 37.0), area(27.0), None);
    // Open CASCADE goes on counting as the circle does.
    assert_read(&swept("@", 130.0, 171.0), area(41.0), None);
    assert_read(&swept("{TRIMMED_CURVE('',@,(100.),(13.),.F.,.PARAMETER.)}", 5.0, 70.0), area(65.0), None);
    assert_read(
        &swept("{COMPOSITE_CURVE('',({COMPOSITE_CURVE_SEGMENT(.CONTINUOUS.,.F.,@)}),.F.)}", 7.0, 80.0),
        area(73.0),
        None,
    );
}

#[test]
fn an_offset_keeps_the_bounds_and_the_holes_of_its_basis() {
    let text = file(|step| {
        let [origin, centre] = [[0.0; 3], [2.0, 2.0, 0.0]].map(|at| step.upright(at));
        let sheet = format!("{{RECTANGULAR_TRIMMED_SURFACE('',{{PLANE('',{origin})}},0.,5.,0.,4.,.T.,.T.)}}");
        let hole = format!(
            "{{BOUNDARY_CURVE('',({{COMPOSITE_CURVE_SEGMENT(.CONTINUOUS.,.T.,{{CIRCLE('',{centre},1.)}})}}),.F.)}}"
        );
        [step.add(format!("OFFSET_SURFACE('',{{CURVE_BOUNDED_SURFACE('',{sheet},({hole}),.T.)}},2.,.F.)"))]
    });
    assert_read(&text, 20.0 - PI, None);
    assert!(query(&text).model().gap() < 1e-7 && (query(&text).model().bounds()[0][2] - 2.0).abs() < 1e-9);
}

#[test]
fn an_edge_may_run_through_a_pole() {
    // An eighth of a sphere, turned so that one of its edges has the pole in the middle.
    let text = file(|step| {
        let corners = [DVec3::new(0.6, 0.0, 0.8), DVec3::Y, DVec3::new(-0.8, 0.0, 0.6)];
        let vertices = corners.map(|corner| step.vertex(corner));
        let edges = [0, 1, 2].map(|k| {
            let next = (k + 1) % 3;
            let frame = step.frame([0.0; 3], corners[k].cross(corners[next]), corners[k]);
            step.add(format!(
                "EDGE_CURVE('',{},{},{{CIRCLE('',{frame},1.)}},.T.)",
                vertices[k], vertices[next]
            ))
        });
        let bound = step.bound(&edges.each_ref().map(|edge| (edge, true)));
        let origin = step.upright([0.0; 3]);
        [step.face(&format!("SPHERICAL_SURFACE('',{origin},1.)"), &[bound], true)]
    });
    assert_read(&text, FRAC_PI_2, None);
    assert!(query(&text).model().gap() < 1e-7);
}

#[test]
fn sloppy_syntax_is_read_with_a_warning() {
    let ball = file(|step| [step.sphere(DVec3::ZERO, 1.0)]);
    assert_read(&ball.replace(".MILLI.", ".UNSET."), 4e6 * PI, Some("`.UNSET.` is not STEP"));
    assert_read(&ball.replace("NAMED_UNIT(*)SI_UNIT(.MILLI.", "SI_UNIT(.CENTI."), 400.0 * PI, None);
    assert_read(&ball.replace("ENDSEC;\nEND-", "END-"), 4.0 * PI, Some("no ENDSEC"));
    for (written, meant) in
        [("John's pin", "John's pin"), (r"a\S\'", "a\u{a7}"), (r"a\S\''b", "a\u{a7}b"), ("a'\n'b", "a'b")]
    {
        let file = parse(ball.replace("'part'", &format!("'{written}'"))).unwrap();
        assert_eq!(file.groups().next().unwrap().0, meant);
        assert_eq!(file.warnings().len(), usize::from(written == meant));
    }

    let sheet = iges_writer::file(|iges| iges.add(SHEET));
    assert_read(&sheet.replace("T      1", "T"), 8.0, Some("no sequence number"));
    let spilled = |line: &str| match line.as_bytes()[72] {
        b'P' if line[..64].trim_end().ends_with(',') => {
            format!("{:>65}{}\n", line[..64].trim_end(), &line[65..])
        }
        _ => format!("{line}\n"),
    };
    assert_read(&sheet.lines().map(spilled).collect::<String>(), 8.0, Some("past column 64"));
    assert_read(
        &iges_writer::file(|iges| iges.add(SHEET.trim_end_matches(",0.,4.,0.,2."))),
        8.0,
        Some("no range"),
    );
}

#[test]
fn a_boundary_beyond_the_limit_is_refused() {
    let text = file(|step| {
        let corners = [DVec3::ZERO, DVec3::X, DVec3::Y].map(|corner| step.point(corner)).join(",");
        [step.add(format!(
            "FACE('',({{FACE_BOUND('',{{POLY_LOOP('',({}))}},.T.)}}))",
            vec![corners; 70_000].join(",")
        ))]
    });
    assert_says(parse(text), &["limit of 200000 segments"]);
}

#[test]
fn a_solid_in_no_product_is_read_once() {
    let mut step = Step::default();
    let shell = step.faceted(DVec3::ZERO, DVec3::ONE);
    step.add(format!("FACETED_BREP('',{shell})"));
    assert_read(&step.text(), 6.0, Some("in no product"));
}

/// A quarter of a torus with the radii 3 and 1 between two discs, as an upper and a lower face with this sense.
fn elbow(is_along: bool) -> String {
    file(|step| {
        let radials = [DVec3::X, DVec3::Y];
        let [outer, inner] = [4.0, 2.0].map(|radius| radials.map(|out| step.vertex(radius * out)));
        let origin = step.upright([0.0; 3]);
        let mut arc = |from: &str, to: &str, frame: &str, radius: f64| {
            step.add(format!("EDGE_CURVE('',{from},{to},{{CIRCLE('',{frame},{radius:?})}},.T.)"))
        };
        let long = arc(&outer[0], &outer[1], &origin, 4.0);
        let short = arc(&inner[0], &inner[1], &origin, 2.0);
        let frames = radials.map(|out| step.frame(3.0 * out, out.cross(DVec3::Z), out));
        let [above, below] = [[&outer, &inner], [&inner, &outer]].map(|[from, to]| {
            [0, 1].map(|k| {
                step.add(format!("EDGE_CURVE('',{},{},{{CIRCLE('',{},1.)}},.T.)", from[k], to[k], frames[k]))
            })
        });
        let torus = format!("TOROIDAL_SURFACE('',{origin},3.,1.)");
        let [upper, lower] = [(&long, &above, &short), (&short, &below, &long)].map(|(first, ends, last)| {
            let bound = step.bound(&[(first, true), (&ends[1], true), (last, false), (&ends[0], false)]);
            step.face(&torus, &[bound], is_along)
        });
        let [start, end] = [0, 1].map(|k| {
            let bound = step.bound(&[(&above[k], k == 0), (&below[k], k == 0)]);
            step.face(&format!("PLANE('',{})", frames[k]), &[bound], k == 0)
        });
        [step.solid(&[upper, lower, start, end])]
    })
}

#[test]
fn two_faces_that_are_both_on_the_wrong_side_overlap_and_are_caught() {
    let area = 3.0 * PI * PI + TAU;
    assert_read(&elbow(true), area, None);
    assert_read(&elbow(false), area, Some("its neighbours chose"));
    assert_near(volume(&query(&elbow(false))), 1.5 * PI * PI);
}

#[test]
fn an_incomplete_loop_that_strays_about_the_border_gives_way_to_it() {
    let face = |inset: f64, height: f64| {
        let corners = [[0.0, 0.0, 0.0], [4.0 - inset, inset, height], [4.0, 2.0, 0.0], [0.0, 2.0, 0.0]];
        let lines: Vec<[f64; 6]> = corners.windows(2).map(|ends| ends.concat().try_into().unwrap()).collect();
        iges_writer::file(|iges| {
            let surface = iges.add(SHEET);
            within_lines(iges, surface, &lines, false)
        })
    };
    assert_read(&face(0.01, 0.005), 8.0, Some("that border is taken"));
    assert_eq!(query(&face(0.01, 0.005)).model().gap(), 0.0);
    // A loop that is on its surface, or far from the border, means what it says.
    assert_read(&face(0.01, 0.0), 7.97, Some("lacks a side"));
    assert_read(&face(0.5, 0.005), 6.5, Some("lacks a side"));
}

#[test]
fn a_small_file_cannot_ask_for_much_work() {
    // The surface is a needle, on which no edge has one place.
    let needle = |step: &mut Step| {
        let [a, b, c, d] =
            [[0.0, 0.0], [9e59, 100.0], [100.0, 0.0], [100.0, 100.0]].map(|[x, y]| step.point([x, y, 0.0]));
        let surface = format!(
            "B_SPLINE_SURFACE_WITH_KNOTS('',1,1,(({a},{b}),({c},{d})),.UNSPECIFIED.,.U.,.F.,.F.,(2,2),(2,2),(0.,100.),(0.,100.),.UNSPECIFIED.)"
        );
        [step.add(format!("OFFSET_SURFACE('',{{RECTANGULAR_TRIMMED_SURFACE('',{{{surface}}},0.,20.,0.,10.,.T.,.T.)}},2.,.F.)"))]
    };
    assert_says(parse(file(needle)), &["more work than the limit"]);

    // Each offset of a rough surface of a high degree takes thousands of spans. None of them may be skipped instead.
    let mut step = Step::default();
    let mut random = Random(1);
    let rows: Vec<String> = (0..21)
        .map(|i| {
            let row = (0..21).map(|j| step.point([f64::from(i), f64::from(j), 20.0 * random.signed()]));
            format!("({})", row.collect::<Vec<_>>().join(","))
        })
        .collect();
    let surface = step.add(format!(
        "B_SPLINE_SURFACE_WITH_KNOTS('',20,20,({}),.UNSPECIFIED.,.U.,.F.,.F.,(21,21),(21,21),(0.,1.),(0.,1.),.UNSPECIFIED.)",
        rows.join(",")
    ));
    let offsets: Vec<String> =
        (1..200).map(|k| step.add(format!("OFFSET_SURFACE('',{surface},{k}.,.F.)"))).collect();
    let options = ReadOptions::default().skip_bad_faces(true);
    assert_says(PatchFile::parse(step.finish(&offsets).as_bytes(), &options), &["more work than the limit"]);
}
