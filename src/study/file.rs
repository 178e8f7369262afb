//! Study files: TOML to sections, with every mistake found before any run starts.

use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use toml::Spanned;

use super::overlay::Selection;
use super::requirement::Requirement;
use super::schema::{AnyPart, AxisText, Case, File, Part};
use super::{Axis, Grid, Section, Sensitivity, SweepLayout, Task};
use crate::base::{Diagnostic, Error, ErrorKind, FileId, Sources, Span};
use crate::check::{ModelSource, Query, SavedQuery};
use crate::query::Settings;

const FORMAT: u32 = 1;

/// A study file that has been parsed.
pub struct StudyFile {
    file: File,
    folder: PathBuf,
    sources: Sources,
    id: FileId,
}

/// What the caller lays over every part of a study.
pub struct Overrides<'a> {
    pub adjust: &'a dyn Fn(&mut Settings),
    pub constants: &'a [(&'a str, &'a str)],
    pub prepare: &'a dyn Fn(ModelSource) -> Result<ModelSource, Error>,
}

impl Overrides<'_> {
    pub(super) fn settings(&self, mut settings: Settings) -> Result<Settings, Error> {
        (self.adjust)(&mut settings);
        settings.validate().map(|()| settings)
    }

    /// The constants of a part and then those of the caller, which therefore win.
    pub(super) fn constants_over<'t>(
        &self,
        table: impl IntoIterator<Item = (&'t String, &'t toml::Value)>,
    ) -> Vec<(String, String)> {
        let own = self.constants.iter().map(|&(name, value)| (name.to_owned(), value.to_owned()));
        pairs(table).into_iter().chain(own).collect()
    }
}

/// A value as a model's language would have it.
pub(super) fn as_typed(value: &toml::Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

pub(super) fn pairs<'t>(
    table: impl IntoIterator<Item = (&'t String, &'t toml::Value)>,
) -> Vec<(String, String)> {
    table.into_iter().map(|(name, value)| (name.clone(), as_typed(value))).collect()
}

impl StudyFile {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let mut sources = Sources::default();
        let id = sources.read(path).map_err(Error::unplaced)?;
        let file = toml::from_str(sources.text(id))
            .map_err(|error| Error::new(&toml_error(&error, sources.text(id), id), &sources))?;
        let study = Self { file, folder: path.parent().unwrap_or(path).to_owned(), sources, id };
        match &study.file.format {
            Some(format) if *format.get_ref() != FORMAT => Err(study
                .mistake(format.span(), format!("this version of hysmc reads format {FORMAT}"))),
            _ if study.file.parts().is_empty() => Err(Error::invalid(format!(
                "{} has no [[check]], [[sweep]] or other part",
                path.display()
            ))),
            _ => Ok(study),
        }
    }

    pub fn title(&self) -> &str {
        self.file.title.as_deref().unwrap_or(self.sources.name(self.id))
    }

    pub fn text(&self) -> Option<&str> {
        self.file.text.as_deref()
    }

    pub fn seed(&self) -> Option<u64> {
        self.file.seed
    }

    pub fn out(&self) -> PathBuf {
        self.path(self.file.out.as_deref().unwrap_or("out"))
    }

    /// Paths are relative to the study file. A `..` is worked out where that names the same place.
    pub(super) fn path(&self, written: &str) -> PathBuf {
        let mut path = self.folder.clone();
        for component in Path::new(&written.replace('\\', "/")).components() {
            if component == Component::ParentDir && path.file_name().is_some() && !path.is_symlink()
            {
                path.pop();
            } else {
                path.push(component);
            }
        }
        if path.as_os_str().is_empty() { ".".into() } else { path }
    }

    fn mistake(&self, bytes: Range<usize>, message: impl Into<String>) -> Error {
        Error::new(&Diagnostic::at(Span::new(self.id, bytes), message), &self.sources)
    }

    /// Adds to an error where in the study it comes from.
    fn at<T>(&self, bytes: Range<usize>, result: Result<T, Error>) -> Result<T, Error> {
        result.map_err(|error| error.within(self.sources.place(Span::new(self.id, bytes))))
    }

    /// The sections in the order of the file.
    pub fn sections(&self, overrides: &Overrides) -> Result<Vec<Section>, Error> {
        if let Some((name, _)) = overrides.constants.first()
            && !self.file.has_constants()
        {
            return Err(Error::invalid(format!(
                "this study has only fault trees, so it has no constant `{name}`"
            )));
        }
        let mut sections: Vec<Section> = Vec::new();
        for (written, kind) in self.file.parts() {
            let (name, place) = (written.get_ref(), written.span());
            if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c)) {
                return Err(self.mistake(
                    place,
                    "files are named after this, so it may have only letters, digits, `-` and `_`",
                ));
            }
            if sections.iter().any(|other| other.name.eq_ignore_ascii_case(name)) {
                return Err(self.mistake(place, format!("there is already a part named `{name}`")));
            }
            sections.push(match kind {
                AnyPart::Check(part) | AnyPart::Sweep(part) | AnyPart::Sensitivity(part) => {
                    self.section(part, &kind, overrides)
                }
                AnyPart::CutSets(part) => self.at(place, part.section(self, overrides)),
                AnyPart::Allocate(part) => self.at(place, part.section(self, overrides, &sections)),
                AnyPart::Design(part) => self.at(place, part.section(self, overrides)),
            }?);
        }
        Ok(sections)
    }

    fn section(
        &self,
        part: &Part,
        kind: &AnyPart,
        overrides: &Overrides,
    ) -> Result<Section, Error> {
        if let Some(why) = part.misplaced_key(kind) {
            return Err(self.mistake(part.name.span(), why));
        }
        let (only, mut tasks) = ([Case::default()], Vec::new());
        for case in if part.case.is_empty() { &only[..] } else { &part.case } {
            tasks.extend(self.tasks(part, case, overrides)?);
        }
        let section = match kind {
            AnyPart::Sweep(_) => self.sweep(part, tasks)?,
            AnyPart::Sensitivity(_) => self.sensitivity(part, &tasks)?,
            _ => Section { tasks, ..Section::default() },
        };
        let read = |selection: &Spanned<Selection>| {
            self.at(
                selection.span(),
                selection
                    .get_ref()
                    .read(&self.path(&selection.get_ref().file))
                    .map_err(Error::unplaced),
            )
        };
        let overlays = part.overlay.iter().map(read).collect::<Result<Vec<_>, _>>()?.concat();
        let (name, text) = (part.name.get_ref().clone(), part.text.clone());
        Ok(Section {
            title: part.title.clone().unwrap_or(name.clone()),
            name,
            text,
            x: self.axis(part.x.as_ref())?,
            y: self.axis(part.y.as_ref())?,
            overlays,
            ..section
        })
    }

    fn sweep(&self, part: &Part, mut bases: Vec<Task>) -> Result<Section, Error> {
        let (Some(vary), Some(first), 0 | 1) =
            (&part.vary, bases.first().cloned(), part.case.len())
        else {
            let message = "a sweep needs `vary` and a query, and has at most one `case`";
            return Err(self.mistake(part.name.span(), message));
        };
        let checked = |text: &str| Task { query: text.to_owned(), ..first.clone() }.query();
        for query in &part.also {
            self.at(query.span(), checked(query.get_ref()))?;
            bases.push(Task { query: query.get_ref().clone(), ..first.clone() });
        }
        let requirement = |text: &Spanned<String>| {
            let requirement = Requirement::parse(text.get_ref());
            self.at(text.span(), requirement.and_then(|it| checked(&it.query).map(|_| it)))
        };
        let layout = SweepLayout {
            grid: Grid::parse(vary.get_ref()).map_err(|why| self.mistake(vary.span(), why))?.into(),
            goal: part.goal,
            objective: part.objective.map_or(0, |number| number.get() - 1),
            requirements: part.require.iter().map(requirement).collect::<Result<_, _>>()?,
            baseline: part.baseline.as_ref().map(|it| (it.value, it.label.clone())),
            second_label: part.second_label.clone(),
            queries: Vec::new(),
        };
        self.at(vary.span(), layout.section(bases))
    }

    fn sensitivity(&self, part: &Part, tasks: &[Task]) -> Result<Section, Error> {
        let [Task { source, query, settings, .. }] = tasks else {
            return Err(self.mistake(part.name.span(), "a sensitivity needs exactly one query"));
        };
        let whole = Sensitivity::new(source.clone(), query)
            .step(part.step.unwrap_or(Sensitivity::DEFAULT_STEP));
        let chosen = part.of.iter().flatten().fold(whole, |so_far, name| so_far.of(name));
        self.at(part.name.span(), chosen.section(settings))
    }

    fn tasks(&self, part: &Part, case: &Case, overrides: &Overrides) -> Result<Vec<Task>, Error> {
        let missing = |what: &str| self.mistake(part.name.span(), format!("this needs {what}"));
        let path =
            case.model.as_ref().or(part.model.as_ref()).ok_or_else(|| missing("a `model`"))?;
        let source = self.at(path.span(), ModelSource::open(self.path(path.get_ref())))?;
        let source = (overrides.prepare)(source)?;
        let constants = overrides.constants_over(part.set.iter().chain(&case.set));
        let model = self
            .at(part.name.span(), source.with_constants(&constants).and_then(ModelSource::build))?;
        let over = |saved: Result<Settings, Error>| {
            self.at(
                part.name.span(),
                saved.and_then(|saved| overrides.settings(part.settings(saved))),
            )
        };
        let task = |query: Query, settings| Task {
            label: case.label.clone(),
            ..Task::deferred(model.source().clone(), query.text(), settings)
        };
        let usual = Settings::default();
        let settings = over(model.source().settings(usual.clone()))?;
        let queries = match (case.query.as_ref().or(part.query.as_ref()), &part.queries) {
            (Some(query), None) => vec![self.at(query.span(), model.query(query.get_ref()))?],
            (None, Some(file)) => {
                self.at(file.span(), model.queries_in(self.path(file.get_ref())))?
            }
            (None, None) if model.queries().next().is_some() => {
                let saved = |saved: SavedQuery| {
                    let own = over(saved.settings(usual.clone()))?;
                    Ok(task(self.at(path.span(), saved.query().cloned())?, own))
                };
                return model.saved_queries()?.into_iter().map(saved).collect();
            }
            _ => return Err(missing("either a `query` or a file of `queries`")),
        };
        Ok(queries.into_iter().map(|query| task(query, settings.clone())).collect())
    }

    fn axis(&self, axis: Option<&AxisText>) -> Result<Axis, Error> {
        let Some(AxisText { label, unit }) = axis else { return Ok(Axis::default()) };
        let size = |name: &Spanned<String>| match self.file.units.get(name.get_ref()) {
            Some(size) if size.get_ref().is_normal() && *size.get_ref() > 0.0 => {
                Ok((name.get_ref().clone(), *size.get_ref()))
            }
            Some(size) => {
                Err(self
                    .mistake(size.span(), "a unit must be a positive number of the model's units"))
            }
            None => {
                let unknown = Diagnostic::at(
                    Span::new(self.id, name.span()),
                    format!("[units] has no `{}`", name.get_ref()),
                );
                Err(Error::new(
                    &unknown.suggest(name.get_ref(), self.file.units.keys().map(String::as_str)),
                    &self.sources,
                ))
            }
        };
        Ok(Axis { label: label.clone(), unit: unit.as_ref().map(size).transpose()? })
    }
}

/// Turns the TOML parser's error into a diagnostic. Its message lists in backticks what it found and
/// what it would have accepted, which gives the names for a suggestion.
fn toml_error(error: &toml::de::Error, text: &str, id: FileId) -> Diagnostic {
    let bytes = error.span().unwrap_or(0..0);
    let diagnostic =
        Diagnostic::at(Span::new(id, bytes.clone()), error.message()).of_kind(ErrorKind::Syntax);
    if text
        .get(bytes.start..)
        .and_then(|rest| rest.lines().next())
        .is_some_and(|line| line.contains(['“', '”', '‘', '’']))
    {
        return diagnostic.label("TOML needs straight quotes");
    }
    let mut quoted = error.message().split('`').skip(1).step_by(2);
    diagnostic.suggest(quoted.next().unwrap_or_default(), quoted)
}
