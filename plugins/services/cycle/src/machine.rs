//! Carries out a method's wishes.

use crate::{
    ThirdPartyCycle,
    method::{Found, Method, Wish, failed},
};
use omm_dialects::LegLimits;
use omm_geometry::{Vector, beam::CalibratedSensor};
use omm_kit::*;
use omm_schemas::{declaration, *};

/// Closer to the stand-off than this, the sensor measures where it is.
const CLOSE_ENOUGH_MM: f64 = 0.05;

pub(crate) async fn work(job: Job, settings: &ThirdPartyCycle, context: &Context<'_>) -> Result<Conclusion, Fault> {
    let declaration = job.declaration.clone();
    let call = job.call.clone();
    let mut machine = Machine::new(job, settings, context).await?;
    let program = (&settings.command, context.directory, settings.config.as_str());
    let mut method = Method::start(program, &declaration, &call, 2 * Patience::of(&call).for_storage()).await?;
    loop {
        let wish = method.next_wish().await?;
        // Nothing moves before the run is open, so a first wish is refused where the machine stands.
        check_wish(&wish, declaration.instrument, &machine.limits)?;
        machine.open().await?;
        match wish {
            Wish::Measure(places) => method.tell(&machine.measure(&places).await?).await?,
            Wish::Touch(ways) => method.tell(&machine.touch(&ways).await?).await?,
            Wish::Conclude(summary) => return Ok(Conclusion { summary, new_fit: None }),
        }
    }
}

/// The whole wish is refused before the first of its moves. The control checks each once more.
pub(crate) fn check_wish(wish: &Wish, instrument: declaration::Instrument, limits: &LegLimits) -> Result<(), Fault> {
    let places = match (wish, instrument) {
        (Wish::Measure(places), declaration::Instrument::PointSensor) => &places[..],
        (Wish::Touch(ways), declaration::Instrument::Probe) => ways.as_flattened(),
        (Wish::Conclude(_), _) => &[],
        _ => {
            return Err(failed(
                "uses another instrument than it declares. A point sensor measures, and a probe touches",
            ));
        }
    };
    let legs: Vec<Leg> = places.iter().map(|&to| Leg { step: Step::Rapid, to }).collect();
    limits
        .check_places(&legs)
        .map_err(|place| Fault::refusal(Alarm::OUTSIDE_LIMITS, format!("its method asks for {place}")))
}

enum Tool {
    Sensor(Box<(PointSensor, CalibratedSensor)>),
    Probe(ProbeCalibration),
}

struct Machine<'a> {
    spindle: Spindle,
    settings: &'a ThirdPartyCycle,
    limits: LegLimits,
    tool: Tool,
    /// Until the run is open.
    unopened: Option<Instrument>,
    /// Where the sensor has seen a surface.
    seen: Vec<MachinePoint>,
    stations: u32,
}

impl<'a> Machine<'a> {
    async fn new(job: Job, settings: &'a ThirdPartyCycle, context: &Context<'_>) -> Result<Self, Fault> {
        let (tool, instrument, default_k_mm) = if job.declaration.instrument == declaration::Instrument::Probe {
            let stated = context.cycles.tools.probe;
            let probe = job.probe_calibration(|probe| stated.is_none_or(|tool| tool == probe.tool)).await?;
            let remedy = format!(
                "the probe has no calibration on this machine: run P{}",
                context.cycles.program(CALIBRATE_PROBE_CYCLE)
            );
            let probe = probe.ok_or_else(|| Fault::refusal(Alarm::NOT_CALIBRATED, remedy))?;
            let instrument = Instrument::probe(probe.tool, context.is_simulated);
            (Tool::Probe(probe), instrument, None)
        } else {
            let sensor = PointSensor::prepare(&job).await?;
            let calibrated =
                CalibratedSensor { info: sensor.setup.sensor.clone(), fit: sensor.setup.calibrated()?.clone() };
            let instrument = sensor.instrument(&job);
            let k_mm = sensor.setup.limits.max_descent_mm;
            (Tool::Sensor(Box::new((sensor, calibrated))), instrument, Some(k_mm))
        };
        let travel_mm = context.cycles.travel_or_any_mm();
        let spindle = Spindle::new(job, travel_mm, default_k_mm)?;
        let motion =
            spindle.job.declaration.motion.legs().ok_or_else(|| failed("is declared without [motion.legs]"))?;
        let limits = LegLimits::of(motion, &spindle.job.call, spindle.max_descent_mm, travel_mm);
        Ok(Self { spindle, settings, limits, tool, unopened: Some(instrument), seen: Vec::new(), stations: 0 })
    }

    async fn open(&mut self) -> Result<(), Fault> {
        let Some(instrument) = self.unopened.take() else { return Ok(()) };
        self.spindle.job.open(instrument, self.spindle.max_descent_mm).await.map(drop)
    }

    /// Gives the centre of the ball at each contact.
    async fn touch(&mut self, ways: &[[MachinePoint; 2]]) -> Result<Vec<Found>, Fault> {
        let Tool::Probe(probe) = &self.tool else { return Ok(Vec::new()) };
        let vector = |place: MachinePoint| Vector::from(place.to_array());
        let touches: Vec<_> =
            ways.iter().map(|&[start, end]| Touch { start: vector(start), end: vector(end), side: None }).collect();
        let legs = touch_legs(self.spindle.place, &touches, self.spindle.job.call.start.z_mm, Vector::zeros());
        let latched = self.spindle.travel(legs).await?.touches;
        Ok(latched.into_iter().map(|nose| Some((nose + probe.offset_mm.into(), probe.radius_mm))).collect())
    }

    async fn measure(&mut self, places: &[MachinePoint]) -> Result<Vec<Found>, Fault> {
        let mut found = Vec::new();
        for &place in places {
            let point = self.measure_at(place).await?;
            found.push(point.position.zip(point.uncertainty_mm));
        }
        Ok(found)
    }

    /// Looks for the surface as digitizing does, up by K and then down to the floor, and measures it at the stand-off.
    async fn measure_at(&mut self, place: MachinePoint) -> Result<SurfacePoint, Fault> {
        let Tool::Sensor(tool) = &self.tool else { return Err(failed("has no point sensor")) };
        let (sensor, calibrated) = &**tool;
        let (info, mounting) = (&calibrated.info, calibrated.fit.mounting);
        let mut corridor = self.corridor(place, &mounting);
        let first_mm = corridor.clamp(0.0);
        let at = |height_mm: f64| nose_at(plan_of(place), place.z_mm + height_mm);
        let spindle = &mut self.spindle;
        let above = nose_at(plan_of(place), spindle.job.call.start.z_mm.max(at(first_mm).z_mm).max(spindle.place.z_mm));
        spindle.travel(approach(spindle.place, above, Step::Rapid)).await?;
        let mut read_at = async |to: MachinePoint, burst| {
            let position = spindle.travel(vec![Leg { step: Step::Settle, to }]).await?.position;
            sensor.read(&spindle.job, burst).await.map(|(reading, taken_at_ns)| (position, reading, taken_at_ns))
        };

        let mut height_mm = first_mm;
        let mut heights_mm = corridor.search(first_mm, info.depth_of_field_mm).into_iter();
        let mut failure = ReadingStatus::OutOfRange;
        let (position, reading, taken_at_ns) = loop {
            let (position, reading, taken_at_ns) = read_at(at(height_mm), Burst::Short).await?;
            if let Some((distance_mm, _)) = reading.measured_mm() {
                let error_mm = (distance_mm - info.stand_off_mm) * mounting.direction.z;
                let ideal_mm =
                    if error_mm.abs() < CLOSE_ENOUGH_MM { height_mm } else { corridor.clamp(height_mm + error_mm) };
                break read_at(at(ideal_mm), Burst::All).await?;
            }
            // The sensor does not sink past a surface that gave a poor signal.
            if reading.status.saw_something() {
                failure = reading.status;
                corridor.raise_floor(height_mm - info.depth_of_field_mm / 2.0);
                self.seen.push(mounting.spot(position, info.distance_at_mm(0.0)));
            }
            match heights_mm.find(|next_mm| *next_mm >= corridor.floor_mm - 1e-9) {
                Some(next_mm) => height_mm = next_mm,
                None => break (position, Reading { status: failure, ..reading }, taken_at_ns),
            }
        };
        let station = self.stations;
        self.stations += 1;
        let point = calibrated.point(station, 0, position, &reading);
        self.seen.extend(point.position);
        let record = Record {
            number: 0,
            station,
            purpose: Purpose::Measure,
            taken_at_ns,
            position,
            reading,
            point: Some(point),
        };
        self.spindle.job.keep(record).await.map(|()| point)
    }

    /// K and Q, with the floor raised over what has been seen within the body's reach.
    fn corridor(&self, place: MachinePoint, mounting: &Mounting) -> Corridor {
        let Spindle { safety_z_mm, max_descent_mm, job, .. } = &self.spindle;
        // Places are rounded to the micron, which must not take one beyond a limit.
        let floor_z_mm = ((job.call.start.z_mm - max_descent_mm) * 1e3 - 1e-3).ceil() / 1e3;
        let ceiling_z_mm = (safety_z_mm * 1e3 + 1e-3).floor() / 1e3;
        let mut corridor = Corridor {
            floor_mm: floor_z_mm - place.z_mm,
            ceiling_mm: ceiling_z_mm - place.z_mm,
            rise_mm: *max_descent_mm,
        };
        let front = place + mounting.offset;
        let is_under_body =
            |point: &&MachinePoint| (plan_of(**point) - plan_of(front)).norm() <= self.settings.body_radius_mm;
        if let Some(highest_mm) = self.seen.iter().filter(is_under_body).map(|point| point.z_mm).reduce(f64::max) {
            corridor.raise_floor(highest_mm + self.settings.clearance_mm - front.z_mm);
        }
        corridor
    }
}
