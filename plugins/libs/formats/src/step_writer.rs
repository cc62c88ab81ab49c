//! A prism as a STEP solid (AP214), with exact planes and cylinders.

use crate::{Prism, Profile};
use std::io;

const UP: [f64; 3] = [0.0, 0.0, 1.0];
const X: [f64; 3] = [1.0, 0.0, 0.0];

#[derive(Default)]
struct Entities(Vec<String>);

impl Entities {
    /// Returns the reference to it.
    fn add(&mut self, entity: String) -> String {
        self.0.push(entity);
        format!("#{}", self.0.len())
    }

    fn triple(&mut self, kind: &str, [x, y, z]: [f64; 3]) -> String {
        self.add(format!("{kind}('',({x:.12},{y:.12},{z:.12}))"))
    }

    fn frame(&mut self, origin: [f64; 3], axis: [f64; 3], first: [f64; 3]) -> String {
        let parts =
            [self.triple("CARTESIAN_POINT", origin), self.triple("DIRECTION", axis), self.triple("DIRECTION", first)];
        self.add(format!("AXIS2_PLACEMENT_3D('',{})", parts.join(",")))
    }

    fn line(&mut self, origin: [f64; 3], direction: [f64; 3]) -> String {
        let (origin, direction) = (self.triple("CARTESIAN_POINT", origin), self.triple("DIRECTION", direction));
        let vector = self.add(format!("VECTOR('',{direction},1.)"));
        self.add(format!("LINE('',{origin},{vector})"))
    }

    fn plane(&mut self, origin: [f64; 3], normal: [f64; 3], first: [f64; 3]) -> String {
        let frame = self.frame(origin, normal, first);
        self.add(format!("PLANE('',{frame})"))
    }

    /// Each edge comes with whether the loop runs along it.
    fn face<'a>(&mut self, surface: &str, edges: impl IntoIterator<Item = (&'a String, bool)>) -> String {
        let oriented =
            |(edge, along)| self.add(format!("ORIENTED_EDGE('',*,*,{edge},.{}.)", if along { 'T' } else { 'F' }));
        let edges: Vec<String> = edges.into_iter().map(oriented).collect();
        let edge_loop = self.add(format!("EDGE_LOOP('',({}))", edges.join(",\n")));
        let bound = self.add(format!("FACE_OUTER_BOUND('',{edge_loop},.T.)"));
        self.add(format!("ADVANCED_FACE('',({bound}),{surface},.T.)"))
    }

    /// A circle is cut in two halves, so that no face has a seam.
    fn solid(&mut self, Prism { profile, z_mm }: &Prism) -> String {
        let corners = match *profile {
            Profile::Polygon(ref corners) => corners.clone(),
            Profile::Circle { centre_mm: [x, y], radius_mm } => vec![[x + radius_mm, y], [x - radius_mm, y]],
        };
        let at = |index: usize, z| [corners[index % corners.len()][0], corners[index % corners.len()][1], z];
        let along = |index: usize| {
            let [dx, dy] = [0, 1].map(|axis| at(index + 1, 0.0)[axis] - at(index, 0.0)[axis]);
            [dx / dx.hypot(dy), dy / dx.hypot(dy), 0.0]
        };
        let (mut vertices, mut uprights, mut rims, mut faces) =
            (Vec::new(), Vec::new(), [Vec::new(), Vec::new()], Vec::new());
        for index in 0..corners.len() {
            let [low, high] = z_mm.map(|z| {
                let point = self.triple("CARTESIAN_POINT", at(index, z));
                self.add(format!("VERTEX_POINT('',{point})"))
            });
            let line = self.line(at(index, z_mm[0]), UP);
            uprights.push(self.add(format!("EDGE_CURVE('',{low},{high},{line},.T.)")));
            vertices.push([low, high]);
        }
        for (index, next) in (0..corners.len()).map(|index| (index, (index + 1) % corners.len())) {
            let mut round = |kind: &str, z| {
                let Profile::Circle { centre_mm: [x, y], radius_mm } = *profile else { return None };
                let frame = self.frame([x, y, z], UP, X);
                Some(self.add(format!("{kind}('',{frame},{radius_mm:.12})")))
            };
            let (curves, wall) = (z_mm.map(|z| round("CIRCLE", z)), round("CYLINDRICAL_SURFACE", z_mm[0]));
            for (level, curve) in curves.into_iter().enumerate() {
                let curve = curve.unwrap_or_else(|| self.line(at(index, z_mm[level]), along(index)));
                rims[level].push(
                    self.add(format!(
                        "EDGE_CURVE('',{},{},{curve},.T.)",
                        vertices[index][level], vertices[next][level]
                    )),
                );
            }
            let wall =
                wall.unwrap_or_else(|| self.plane(at(index, z_mm[0]), [along(index)[1], -along(index)[0], 0.0], UP));
            faces.push(self.face(
                &wall,
                [(&rims[0][index], true), (&uprights[next], true), (&rims[1][index], false), (&uprights[index], false)],
            ));
        }
        let (bottom, top) = (self.plane(at(0, z_mm[0]), [0.0, 0.0, -1.0], X), self.plane(at(0, z_mm[1]), UP, X));
        faces.push(self.face(&bottom, rims[0].iter().rev().map(|edge| (edge, false))));
        faces.push(self.face(&top, rims[1].iter().map(|edge| (edge, true))));
        let shell = self.add(format!("CLOSED_SHELL('',({}))", faces.join(",\n")));
        self.add(format!("MANIFOLD_SOLID_BREP('',{shell})"))
    }
}

/// In millimetres. `name` is reduced to letters, digits and `-`.
pub fn write_step(prism: &Prism, name: &str, mut out: impl io::Write) -> io::Result<()> {
    let (name, mut file) = (name.replace(|c: char| !c.is_ascii_alphanumeric(), "-"), Entities::default());
    let (solid, origin) = (file.solid(prism), file.frame([0.0; 3], UP, X));
    let length = file.add("(LENGTH_UNIT()NAMED_UNIT(*)SI_UNIT(.MILLI.,.METRE.))".into());
    let angle = file.add("(NAMED_UNIT(*)PLANE_ANGLE_UNIT()SI_UNIT($,.RADIAN.))".into());
    let solid_angle = file.add("(NAMED_UNIT(*)SI_UNIT($,.STERADIAN.)SOLID_ANGLE_UNIT())".into());
    let closeness = file
        .add(format!("UNCERTAINTY_MEASURE_WITH_UNIT(LENGTH_MEASURE(1.E-06),{length},'distance_accuracy_value','')"));
    let space = file.add(format!(
        "(GEOMETRIC_REPRESENTATION_CONTEXT(3)GLOBAL_UNCERTAINTY_ASSIGNED_CONTEXT(({closeness}))\n\
         GLOBAL_UNIT_ASSIGNED_CONTEXT(({length},{angle},{solid_angle}))REPRESENTATION_CONTEXT('',''))"
    ));
    let shape = file.add(format!("ADVANCED_BREP_SHAPE_REPRESENTATION('{name}',({origin},{solid}),{space})"));
    let application = file.add("APPLICATION_CONTEXT('core data for automotive mechanical design processes')".into());
    file.add(format!(
        "APPLICATION_PROTOCOL_DEFINITION('international standard','automotive_design',2000,{application})"
    ));
    let context = file.add(format!("PRODUCT_CONTEXT('',{application},'mechanical')"));
    let product = file.add(format!("PRODUCT('{name}','{name}','',({context}))"));
    let formation = file.add(format!("PRODUCT_DEFINITION_FORMATION('','',{product})"));
    let stage = file.add(format!("PRODUCT_DEFINITION_CONTEXT('part definition',{application},'design')"));
    let definition = file.add(format!("PRODUCT_DEFINITION('design','',{formation},{stage})"));
    let property = file.add(format!("PRODUCT_DEFINITION_SHAPE('','',{definition})"));
    file.add(format!("SHAPE_DEFINITION_REPRESENTATION({property},{shape})"));
    writeln!(
        out,
        "ISO-10303-21;\nHEADER;\nFILE_DESCRIPTION(('a measured blank'),'2;1');\nFILE_NAME('{name}','',(''),(''),'omm','omm','');"
    )?;
    writeln!(out, "FILE_SCHEMA(('AUTOMOTIVE_DESIGN {{ 1 0 10303 214 1 1 1 1 }}'));\nENDSEC;\nDATA;")?;
    (1..).zip(&file.0).try_for_each(|(number, entity)| writeln!(out, "#{number}={entity};"))?;
    writeln!(out, "ENDSEC;\nEND-ISO-10303-21;")
}
