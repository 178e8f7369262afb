//! A study before it is run, and its results afterwards.

use std::path::{Path, PathBuf};

use super::file::{Overrides, StudyFile};
use super::runner::{Runner, first_settings};
use super::{Journal, SafetyPart, Section, Sensitivity, Sweep, Task, ranks, traps};
use crate::base::{Control, Error, with_deep_stack};
use crate::check::{Model, ModelSource};
use crate::formats::uppaal::lint::LintWarning;
use crate::query::Settings;
use crate::safety::Analysis;
use crate::smc::cluster;

/// Work that has been checked and is ready to be run: a study file, a sweep, a list of queries, or a
/// sensitivity or safety analysis. All its queries share one seed.
///
/// ```no_run
/// use hysmc::{Control, Folder, Study};
///
/// let results = Study::open("queries/tank/study.toml")?.run(&Control::new())?;
/// println!("{results}");
/// results.write_report(&Folder::create("out")?)?;
/// # Ok::<(), hysmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Study {
    origin: Origin,
    title: String,
    text: Option<String>,
    seed: u64,
    saved_seed: Option<u64>,
    out: Option<PathBuf>,
    sections: Vec<Section>,
    warnings: Vec<LintWarning>,
}

/// What a study was made from, which decides the shape of its JSON document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    File,
    /// There is one section for each query.
    Queries,
    /// The only section is a sweep or an analysis.
    Single,
}

impl Study {
    /// Reads a study file, and checks every model and query in it.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::open_with(path, &[], |_| {})
    }

    /// The same with `constants` replaced in every model, and with `adjust` applied to the settings
    /// of every part after those of the file.
    pub fn open_with(
        path: impl AsRef<Path>,
        constants: &[(&str, &str)],
        adjust: impl Fn(&mut Settings) + Sync,
    ) -> Result<Self, Error> {
        Self::open_prepared(path, constants, adjust, Ok)
    }

    /// The same with each model passed through `prepare` before it is built. That is how a study gets
    /// [libraries](ModelSource::with_libraries), which its file can never ask for.
    pub fn open_prepared(
        path: impl AsRef<Path>,
        constants: &[(&str, &str)],
        adjust: impl Fn(&mut Settings) + Sync,
        prepare: impl Fn(ModelSource) -> Result<ModelSource, Error> + Sync,
    ) -> Result<Self, Error> {
        let path = path.as_ref();
        with_deep_stack(|| {
            let file = StudyFile::open(path)?;
            let overrides = Overrides { adjust: &adjust, constants, prepare: &prepare };
            let usual = Settings::default();
            let seed = file.seed().unwrap_or(usual.seed);
            let seed = overrides.settings(Settings { seed, ..usual })?.seed;
            let study = Self::new(Origin::File, file.title(), seed, file.sections(&overrides)?);
            let text = file.text().map(str::to_owned);
            Ok(Self { text, saved_seed: file.seed(), out: Some(file.out()), ..study })
        })
    }

    /// A study whose only section is a sweep.
    pub fn of_sweep(sweep: &Sweep, settings: &Settings) -> Result<Self, Error> {
        settings.validate()?;
        with_deep_stack(|| sweep.section(settings)).map(Self::of_section)
    }

    /// A study whose only section is a sensitivity analysis.
    pub fn of_sensitivity(sensitivity: &Sensitivity, settings: &Settings) -> Result<Self, Error> {
        settings.validate()?;
        with_deep_stack(|| sensitivity.section(settings)).map(Self::of_section)
    }

    fn of_section(section: Section) -> Self {
        let Task { source, settings, .. } = section.tasks[0].clone();
        Self::new(Origin::Single, source.name(), settings.seed, vec![section])
    }

    /// A study of one model with a section for each task. It has the seed of the first.
    pub fn of_queries(model: &Model, tasks: Vec<Task>) -> Result<Self, Error> {
        tasks.iter().try_for_each(|task| task.settings.validate())?;
        let seed = tasks.first().map_or(0, |task| task.settings.seed);
        let section = |(number, task): (usize, Task)| Section {
            name: format!("{}-{number}", model.source().stem()),
            title: task.query.clone(),
            tasks: vec![task],
            ..Section::default()
        };
        let sections = (1..).zip(tasks).map(section).collect();
        Ok(Self::new(Origin::Queries, model.source().name(), seed, sections))
    }

    /// A study whose only section is a safety analysis, which gives its result as text, JSON and a
    /// report. [`Section::outcome`] has the result itself.
    ///
    /// A mistake in the request becomes the error of that section. [`Analysis::validate`] finds it
    /// earlier.
    ///
    /// ```
    /// use hysmc::safety::{CutSetRequest, FaultTree};
    /// use hysmc::{Control, Settings, Study};
    ///
    /// let request = CutSetRequest::new(&FaultTree::open("models/safety/cooling.xml")?);
    /// let results = Study::of_analysis(request, &Settings::default())?.run(&Control::new())?;
    /// assert!(results.to_string().contains("overheating: 5 minimal cut set(s)"));
    /// # Ok::<(), hysmc::Error>(())
    /// ```
    pub fn of_analysis(analysis: impl Into<Analysis>, settings: &Settings) -> Result<Self, Error> {
        settings.validate()?;
        let part = SafetyPart::new(analysis.into(), settings.clone());
        let (file, seed) = (part.analysis.input().0.to_owned(), part.settings.seed);
        let name = Path::new(&file).file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let title =
            if part.analysis.is_seeded() { format!("{file}, seed {seed}") } else { file.clone() };
        let section = Section { name, title, safety: Some(part), ..Section::default() };
        Ok(Self::new(Origin::Single, &file, seed, vec![section]))
    }

    fn new(origin: Origin, title: &str, seed: u64, sections: Vec<Section>) -> Self {
        let (title, warnings) = (title.to_owned(), traps::of(&sections));
        Self { origin, title, text: None, seed, saved_seed: None, out: None, sections, warnings }
            .with_seed(seed)
    }

    /// The same study with another seed.
    #[must_use]
    pub fn with_seed(mut self, seed: u64) -> Self {
        for section in &mut self.sections {
            section.tasks.iter_mut().for_each(|task| task.settings.seed = seed);
            section.safety.iter_mut().for_each(|part| part.settings.seed = seed);
        }
        Self { seed, ..self }
    }

    /// The title that the study file gives, or else the name of the file or of the model.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The seed that it will be run with.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The seed that the study file gives, if any.
    pub fn saved_seed(&self) -> Option<u64> {
        self.saved_seed
    }

    /// For a study file, the folder that it wants its report in.
    pub fn out(&self) -> Option<&Path> {
        self.out.as_deref()
    }

    /// The sections, in the order in which they will be run.
    pub fn sections(&self) -> &[Section] {
        &self.sections
    }

    /// The [traps](Model::traps) in its models.
    pub fn warnings(&self) -> &[LintWarning] {
        &self.warnings
    }

    /// Runs every section. A query that fails does not stop the others: its entry holds the error.
    pub fn run(self, control: &Control) -> Result<Results, Error> {
        self.run_with(control, None, |_| Ok(()))
    }

    /// The same, resuming from a journal and keeping finished answers in it, and showing each
    /// section to `on_section` as soon as it is done. An error from that ends the work.
    ///
    /// On a cluster, every rank uses the leader's seed and only the leader gets results.
    pub fn run_with<E: From<Error> + Send>(
        self,
        control: &Control,
        journal: Option<&Journal>,
        mut on_section: impl FnMut(&Section) -> Result<(), E> + Send,
    ) -> Result<Results, E> {
        with_deep_stack(|| {
            let Self { origin, title, text, seed, mut sections, warnings, .. } =
                self.agree_with_ranks()?;
            let runner = Runner::new(&sections, origin, journal, control)?;
            journal.iter().try_for_each(|journal| journal.keep_seed(seed))?;
            for section in &mut sections {
                runner.run(section)?;
                if !runner.workers.only_assist() {
                    on_section(section)?;
                }
            }
            let (resumed, journal_error) = runner.finish();
            Ok(Results { origin, title, text, seed, sections, warnings, resumed, journal_error })
        })
    }

    /// The study as all ranks of a cluster will run it, with the leader's seed. It is an error if
    /// they have different models, queries or settings. Outside a cluster it changes nothing.
    ///
    /// Running a study does this too, so it is only needed to learn of a difference early. If one
    /// rank calls it, all must.
    pub fn agree_with_ranks(self) -> Result<Self, Error> {
        if !(first_settings(&self.sections).all_ranks && cluster::is_joined()) {
            return Ok(self);
        }
        let seed = cluster::from_leader(self.seed);
        let study = self.with_seed(seed);
        ranks::require_same(&study.sections)?;
        Ok(study)
    }
}

/// All that a [`Study`] has found. It displays as every section in turn.
#[derive(Clone, Debug)]
pub struct Results {
    pub(crate) origin: Origin,
    pub(crate) title: String,
    pub(crate) text: Option<String>,
    pub(crate) seed: u64,
    pub(crate) sections: Vec<Section>,
    warnings: Vec<LintWarning>,
    resumed: u64,
    journal_error: Option<Error>,
}

impl Results {
    /// The title of the study.
    pub fn title(&self) -> &str {
        &self.title
    }

    /// The seed that repeats these results.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The sections, with their entries.
    pub fn sections(&self) -> &[Section] {
        &self.sections
    }

    /// The [traps](Model::traps) in the models.
    pub fn warnings(&self) -> &[LintWarning] {
        &self.warnings
    }

    /// Whether everything has an answer that is neither partial nor undecided.
    pub fn is_complete(&self) -> bool {
        self.sections.iter().all(Section::is_complete)
    }

    /// How many answers were taken from the journal.
    pub fn resumed(&self) -> u64 {
        self.resumed
    }

    /// The first failure to keep an answer in the journal. The results are none the worse for it.
    pub fn journal_error(&self) -> Option<&Error> {
        self.journal_error.as_ref()
    }
}
