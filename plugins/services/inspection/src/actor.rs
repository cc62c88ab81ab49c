use crate::{InspectionSettings, Model, ModelSettings, Plan, inspect};
use omm_formats::{Cloud, FileError, sha256_of};
use omm_kit::Arguments;
use omm_node::{BusError, Node};
use omm_report::{Format, Report, trace_of};
use omm_schemas::*;
use std::{
    collections::BTreeMap,
    convert::Infallible,
    io,
    path::{Path, PathBuf},
    time::Duration,
};

struct Loaded {
    model: Model,
    sha256: String,
    settings: ModelSettings,
}

pub struct Service {
    /// By the argument B. The site's own model has none.
    models: BTreeMap<Option<String>, Loaded>,
    storage: Name,
    data_directory: PathBuf,
}

impl Service {
    /// Every model is read now, so that a bad one stops the site and not a cycle.
    pub fn load(settings: &InspectionSettings, directory: &Path, data_directory: &Path) -> Result<Self, FileError> {
        let named = settings
            .model
            .iter()
            .map(|model| (None, model))
            .chain(settings.models.iter().map(|(number, model)| (Some(number.clone()), model)));
        let load = |(number, settings): (_, &ModelSettings)| {
            let path = directory.join(&settings.file);
            Ok((
                number,
                Loaded {
                    sha256: sha256_of(&path)?,
                    model: Model::read_trusting(&path, settings.units, settings.trust())?,
                    settings: settings.clone(),
                },
            ))
        };
        Ok(Self {
            models: named.map(load).collect::<Result<_, FileError>>()?,
            storage: settings.storage.clone(),
            data_directory: data_directory.to_owned(),
        })
    }

    pub async fn run(self, node: Node) -> Result<Infallible, BusError> {
        let mut plans = node.serve::<PlanInspection>().await?;
        let mut orders = node.serve::<InspectRun>().await?;
        node.set_healthy(format!("models loaded: {}", self.models.len()));
        loop {
            tokio::select! {
                request = plans.next() => {
                    let planned = self.plan(&request.body.arguments).map(|_| Done {});
                    request.reply(planned).await;
                }
                request = orders.next() => {
                    let result = self.inspect_run(&node, &request.body).await;
                    request.reply(result.map(|result| Inspected { result })).await;
                }
            }
        }
    }

    /// `None` when neither the cycle nor the site asks for a verdict.
    fn plan(&self, arguments: &BTreeMap<String, f64>) -> Result<Option<(&Loaded, Plan)>, Fault> {
        let arguments = Arguments(arguments.clone());
        let (number, tolerance_mm) = (
            arguments.optional('B', 1.0..=1e8)?.map(|number| number.to_string()),
            arguments.optional('T', 1e-6..=1e3)?,
        );
        let refuse = |letter, cause: String| Err(Fault::refusal(Alarm::argument(letter), cause));
        match (self.models.get(&number), number) {
            (None, Some(number)) => refuse('B', format!("the site file has no models.{number}")),
            (None, None) if tolerance_mm.is_some() => {
                refuse('B', "T needs a model: give B, or name one in the site file".into())
            }
            (None, None) => Ok(None),
            (Some(loaded), number) => match tolerance_mm.or(loaded.settings.tolerance_mm) {
                Some(tolerance_mm) => Ok(Some((loaded, loaded.settings.plan(tolerance_mm)))),
                None if number.is_none() => Ok(None),
                None => {
                    refuse('T', format!("{} has no tolerance_mm in the site file, so T is needed", loaded.model.name))
                }
            },
        }
    }

    async fn inspect_run(&self, node: &Node, order: &InspectRun) -> Result<Option<InspectionResult>, Fault> {
        let (run_id, patience) =
            (order.run_id.clone(), Duration::try_from_secs_f64(order.timeout_s.min(1e6) / 3.0).unwrap_or_default());
        let no_verdict = |cause: String| Fault::refusal(Alarm::NO_VERDICT, cause);
        let run = self.ask_storage(node, DescribeRun { run_id: run_id.clone() }, patience).await?;
        let Some((loaded, plan)) = self.plan(&run.header.call.arguments)? else { return Ok(None) };
        if !run.complete {
            return Err(no_verdict(format!("run {run_id} is incomplete")));
        } else if run.points == 0 {
            let misses = self.misses(node, &run_id, patience).await?;
            return Err(Fault::refusal(Alarm::ALL_MISSED, format!("of {} points, {misses}", run.missed)));
        }
        let (mut cloud, mut next) = (Cloud { missed: run.missed as usize, ..Cloud::default() }, Some(0));
        while let Some(from_record) = next {
            let page = self.ask_storage(node, ReadPoints { run_id: run_id.clone(), from_record }, patience).await?;
            for &[x, y, z, uncertainty] in page.points_mm.0.as_chunks().0 {
                cloud.points.push([x, y, z]);
                cloud.uncertainties_mm.get_or_insert_default().push(uncertainty);
            }
            next = page.next_record.filter(|next| *next > from_record);
        }
        let beam = run.header.calibration.as_ref().map(|calibration| calibration.fit.mounting.direction.to_array());
        let plan = Plan { seen_from: Some(beam.map_or([0.0, 0.0, 1.0], |beam| beam.map(|part| -part))), ..plan };
        let file = format!("reports/{}.html", run_id.parse::<Name>().map_err(no_verdict)?);
        let report = tokio::task::block_in_place(|| {
            let inspection =
                inspect(&loaded.model, cloud.into(), &plan).map_err(|error| no_verdict(error.to_string()))?;
            let report = inspection.report(&format!("Run {run_id}"), &loaded.sha256, trace_of(&run.header));
            let report = Report {
                part_number: run.header.call.part_number.clone(),
                simulated: run.header.sensor.simulated,
                ..report
            };
            let unwritten = |error| Fault::refusal(Alarm::STORAGE_FAULT, format!("{file} cannot be written: {error}"));
            save(&report, &self.data_directory.join(&file)).map_err(unwritten).map(|()| report)
        })?;
        let page = std::fs::read(self.data_directory.join(&file)).unwrap_or_default();
        for part in AttachFile::parts(&run_id, REPORT_FILE, &page) {
            // A run that is inspected again keeps its first report in the store.
            match self.ask_storage(node, part, patience).await {
                Err(fault) if fault.kind == FaultKind::Refused => break,
                stored => stored?,
            };
        }
        let result = InspectionResult {
            run_id,
            model: loaded.model.name.clone(),
            model_sha256: loaded.sha256.clone(),
            tolerance_mm: report.tolerance_mm.unwrap_or_default(),
            alignment: plan.align.as_str().into(),
            verdict: report.verdict.unwrap_or(Verdict::Undecided),
            largest_deviation_mm: report.statistics.largest_mm(),
            profile_mm: report.profile_mm,
            rms_mm: report.statistics.rms_mm,
            report: file,
        };
        self.ask_storage(node, SaveInspection { result: result.clone() }, patience).await?;
        Ok(Some(result))
    }

    async fn misses(&self, node: &Node, run_id: &str, patience: Duration) -> Result<Misses, Fault> {
        let mut misses = Misses::default();
        let mut from_record = 0;
        loop {
            let page = self.ask_storage(node, ReadRecords { run_id: run_id.into(), from_record }, patience).await?;
            if page.records.is_empty() {
                return Ok(misses);
            }
            page.records.iter().for_each(|record| misses.count(record));
            from_record += page.records.len() as u32;
        }
    }

    async fn ask_storage<C: Command>(&self, node: &Node, command: C, patience: Duration) -> Result<C::Reply, Fault> {
        node.request_once(&self.storage, &command, patience)
            .await
            .map_err(|error| error.into_fault(Alarm::STORAGE_FAULT))
    }
}

fn save(report: &Report, path: &Path) -> io::Result<()> {
    std::fs::create_dir_all(path.parent().unwrap_or(path))?;
    omm_formats::write_whole(path, |out| report.write(Format::Html, out))
}
