//! A model's file, parsed but not yet instantiated.

use std::path::Path;
use std::sync::Arc;

use super::library::Allowed;
use super::{Library, Model};
use crate::base::{Diagnostic, Error, ErrorKind, FileId, Sources, with_deep_stack};
use crate::formats::jani;
use crate::formats::uppaal::syntax::{self, ast};
use crate::formats::uppaal::{Override, System, WarningKind};

/// A model that has been parsed, and whose constants can still be replaced. Cheap to clone.
///
/// [`Model::open`] does for most uses. This type is for a model that cannot be built as it is
/// written, or that is too large to be built twice.
///
/// ```
/// use hysmc::ModelSource;
///
/// let source = ModelSource::from_text("pumps.xta", "
///     const int N = 0;
///     process Pump(const int[1, N] id) { state On; init On; }
///     system Pump;
/// ")?;
/// assert!(source.clone().build().is_err());
/// assert!(source.with_constants(&[("N", "3")])?.build().is_ok());
/// # Ok::<(), hysmc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct ModelSource {
    pub(crate) sources: Sources,
    pub(crate) tree: Arc<ast::Model>,
    /// The file, if it is in JANI. The tree is then empty.
    pub(super) jani: Option<Arc<jani::Document>>,
    pub(super) overrides: Vec<Override>,
    max_spawned: u32,
    libraries: Vec<Library>,
    pub(super) silenced: Vec<WarningKind>,
    /// The finished system, for a model that was given as a network. Its tree is empty.
    prebuilt: Option<Arc<System>>,
}

impl ModelSource {
    /// How many processes of each dynamic template can exist at once, unless that is changed.
    pub const DEFAULT_MAX_SPAWNED: u32 = 256;
    const MOST_SPAWNED: u32 = 20_000;

    /// Reads a model file: UPPAAL's XML, `.xta`, or JANI.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("q")) {
            let message = format!("{} is a query file: the model comes first", path.display());
            return Err(Error::invalid(message));
        }
        let mut sources = Sources::default();
        let file = sources.read(path).map_err(Error::unplaced)?;
        Self::parse(sources, file)
    }

    /// Reads a model from text. `name` stands for the file in errors.
    pub fn from_text(name: &str, text: &str) -> Result<Self, Error> {
        let mut sources = Sources::default();
        let file = sources.add(name, text);
        Self::parse(sources, file)
    }

    fn parse(mut sources: Sources, file: FileId) -> Result<Self, Error> {
        let (tree, jani) = with_deep_stack(|| {
            let parsed = match jani::is_jani(sources.name(file), sources.text(file)) {
                true => jani::Document::parse(&sources, file)
                    .map(|it| (Arc::default(), Some(Arc::new(it)))),
                false => syntax::parse_model(&mut sources, file).map(|tree| (Arc::new(tree), None)),
            };
            parsed.map_err(|mistake| Error::new(&mistake, &sources))
        })?;
        Ok(Self { tree, jani, ..Self::empty(sources) })
    }

    pub(super) fn of_system(system: Arc<System>) -> Self {
        let sources = system.network.sources.clone();
        Self { prebuilt: Some(system), ..Self::empty(sources) }
    }

    fn empty(sources: Sources) -> Self {
        let (tree, jani, overrides, libraries, silenced, prebuilt) = Default::default();
        let max_spawned = Self::DEFAULT_MAX_SPAWNED;
        Self { sources, tree, jani, overrides, max_spawned, libraries, silenced, prebuilt }
    }

    /// The same model with global constants replaced, each by the value of an expression. If a
    /// constant is given twice, the later value counts.
    pub fn with_constants(
        mut self,
        constants: &[(impl AsRef<str>, impl AsRef<str>)],
    ) -> Result<Self, Error> {
        for (name, text) in constants {
            let (name, text) = (name.as_ref().to_owned(), text.as_ref());
            let value = with_deep_stack(|| {
                syntax::parse_expression(&mut self.sources, &format!("value of {name}"), text)
                    .map_err(|mistake| Error::new(&mistake, &self.sources))
            })?;
            self.overrides.push(Override { name, value });
        }
        Ok(self)
    }

    /// The same model with room for this many processes of each dynamic template, from 1 to 20,000.
    pub fn with_max_spawned(self, max_spawned: u32) -> Result<Self, Error> {
        if (1..=Self::MOST_SPAWNED).contains(&max_spawned) {
            return Ok(Self { max_spawned, ..self });
        }
        let most = Self::MOST_SPAWNED;
        let message = format!("`max_spawned` must be from 1 to {most}, but it is {max_spawned}");
        let mistake = Diagnostic::new(message).of_kind(ErrorKind::Setting);
        Err(Error::unplaced(mistake.about_setting("max_spawned")))
    }

    /// The same model, with leave to load these libraries if it imports functions from them.
    #[must_use]
    pub fn with_libraries(mut self, libraries: impl IntoIterator<Item = Library>) -> Self {
        self.libraries.extend(libraries);
        self
    }

    /// The same model without the warnings of these [kinds](crate::LintWarning::kind), or `all`.
    pub fn without_warnings(mut self, kinds: &[impl AsRef<str>]) -> Result<Self, Error> {
        for kind in kinds {
            self.silenced.extend(WarningKind::named(kind.as_ref()).map_err(Error::unplaced)?);
        }
        Ok(self)
    }

    /// Checks the model and instantiates its processes.
    pub fn build(self) -> Result<Model, Error> {
        let system = with_deep_stack(|| {
            self.system().map_err(|mistake| Error::new(&mistake, &self.sources))
        })?;
        Ok(Model::new(self, system))
    }

    fn system(&self) -> Result<Arc<System>, Diagnostic> {
        match (&self.prebuilt, self.overrides.first()) {
            _ if let Some(document) = &self.jani => self.jani_system(document).map(Arc::new),
            (None, _) => {
                let folder = Path::new(self.name()).parent().unwrap_or(Path::new(""));
                let allowed = Allowed { libraries: &self.libraries, folder };
                System::new(&self.sources, &self.tree, &self.overrides, self.max_spawned, &allowed)
                    .map(Arc::new)
            }
            (Some(system), None) => Ok(system.clone()),
            (Some(_), Some(Override { name, .. })) => Err(Diagnostic::new(format!(
                "the model has no global constant `{name}`: it was given as a network"
            ))),
        }
    }

    /// The name of the file, as it was given.
    pub fn name(&self) -> &str {
        self.sources.name(FileId::default())
    }

    /// The text of the file, or the listing of a network that was built without one.
    pub fn text(&self) -> &str {
        self.sources.text(FileId::default())
    }

    /// The replaced constants with their values as written, in the order in which they were given.
    pub fn constants(&self) -> Vec<(&str, &str)> {
        self.overrides
            .iter()
            .map(|set| (set.name.as_str(), self.sources.text(set.value.span.file)))
            .collect()
    }

    /// How many processes of each dynamic template can exist at once.
    pub fn max_spawned(&self) -> u32 {
        self.max_spawned
    }

    /// The libraries that it may load.
    pub fn libraries(&self) -> &[Library] {
        &self.libraries
    }

    pub(crate) fn allows_stateful_library(&self) -> bool {
        self.libraries.iter().any(|library| !library.is_pure())
    }

    /// The warnings are about UPPAAL's language.
    pub(crate) fn can_have_traps(&self) -> bool {
        !self.tree.system.is_empty()
    }

    /// Whether its format allows constants with no value.
    pub(crate) fn allows_open_constants(&self) -> bool {
        self.jani.is_some()
    }

    /// The global constants that the file declares, in its order.
    pub(crate) fn declared_constants(&self) -> impl Iterator<Item = &str> {
        self.tree.constants().chain(self.jani.iter().flat_map(|document| document.constants()))
    }

    /// The name without its folder and its extension.
    pub(crate) fn stem(&self) -> String {
        Path::new(self.name()).file_stem().unwrap_or_default().to_string_lossy().into_owned()
    }
}

impl From<&Model> for ModelSource {
    fn from(model: &Model) -> Self {
        model.source().clone()
    }
}
