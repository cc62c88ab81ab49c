//! What a job has been told, in its order. A service that restarts does the job again from these answers,
//! without moving or measuring, until it is where it was.

use omm_schemas::{Alarm, BeginCycle, Bytes, Fault, NextLegs};
use serde::{Deserialize, Serialize, de::DeserializeOwned};
use std::{
    collections::VecDeque,
    fs::{self, File},
    hash::{DefaultHasher, Hash, Hasher},
    io::{BufReader, Write},
    path::{Path, PathBuf},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

/// A longer job cannot be taken up within a macro's timeout anyway.
const MAX_BYTES: usize = 512 << 20;

#[derive(Serialize, Deserialize)]
enum Entry {
    Call(BeginCycle),
    Report(NextLegs),
    /// With the hash of its question.
    Answer(u64, Bytes),
}

/// The default keeps nothing.
#[derive(Clone, Default)]
pub(crate) struct Journal(Arc<Mutex<Pages>>);

#[derive(Default)]
struct Pages {
    file: Option<(PathBuf, File)>,
    bytes: usize,
    /// Those that the job has yet to be told again.
    answers: VecDeque<(u64, Bytes)>,
}

impl Journal {
    fn pages(&self) -> MutexGuard<'_, Pages> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn begin(path: &Path, call: &BeginCycle) -> Self {
        let journal = Self::default();
        journal.pages().file = File::create(path).ok().map(|file| (path.to_owned(), file));
        journal.write(&Entry::Call(call.clone()));
        journal
    }

    /// With the job's call, and what the control had reported. `None` if the file is not of this run.
    pub fn reopen(path: &Path, run_id: &str) -> Option<(Self, BeginCycle, Vec<NextLegs>)> {
        let file = File::options().read(true).append(true).open(path).ok()?;
        let (mut input, mut pages, mut reports) = (BufReader::new(&file), Pages::default(), Vec::new());
        let mut next = || {
            let entry = rmp_serde::from_read::<_, Entry>(&mut input).ok()?;
            pages.bytes = std::io::Seek::stream_position(&mut input).ok()? as usize;
            Some(entry)
        };
        let Some(Entry::Call(call)) =
            next().filter(|entry| matches!(entry, Entry::Call(call) if call.run_id == run_id))
        else {
            return None;
        };
        for entry in std::iter::from_fn(next) {
            match entry {
                Entry::Report(report) => reports.push(report),
                Entry::Answer(question, answer) => pages.answers.push_back((question, answer)),
                Entry::Call(_) => return None,
            }
        }
        // The last entry may have been cut short.
        file.set_len(pages.bytes as u64).ok()?;
        pages.file = Some((path.to_owned(), file));
        Some((Self(Arc::new(Mutex::new(pages))), call, reports))
    }

    /// The job goes on without a journal that cannot be written.
    fn write(&self, entry: &Entry) {
        let pages = &mut *self.pages();
        let Some((path, file)) = &mut pages.file else { return };
        let bytes = rmp_serde::to_vec_named(entry).unwrap_or_default();
        pages.bytes += bytes.len();
        if pages.bytes > MAX_BYTES || file.write_all(&bytes).is_err() {
            tracing::warn!("{} is too large or cannot be written, so a restart would end this job", path.display());
            let _ = fs::remove_file(path);
            pages.file = None;
        }
    }

    pub fn note(&self, report: &NextLegs) {
        self.write(&Entry::Report(report.clone()));
    }

    /// The answer from before the restart, or else what `ask` gives.
    pub async fn recall<T: Serialize + DeserializeOwned>(
        &self,
        question: &(impl Serialize + Sync),
        ask: impl Future<Output = Result<T, Fault>>,
    ) -> Result<T, Fault> {
        if self.pages().file.is_none() {
            return ask.await;
        }
        let mut hasher = DefaultHasher::new();
        rmp_serde::to_vec(question).unwrap_or_default().hash(&mut hasher);
        let earlier = self.pages().answers.pop_front();
        if let Some((asked, answer)) = earlier {
            let same = rmp_serde::from_slice(&answer.0).ok().filter(|_| asked == hasher.finish());
            return same.ok_or_else(|| {
                Fault::refusal(Alarm::RUN_LOST, "after its restart the service does the job otherwise")
            });
        }
        let answer = ask.await?;
        self.write(&Entry::Answer(hasher.finish(), Bytes(rmp_serde::to_vec_named(&answer).unwrap_or_default())));
        Ok(answer)
    }
}
