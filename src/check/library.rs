//! Native libraries that a model may import functions from.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::codegen::SharedLibrary;
use crate::network::native::{self, CSignature, Linker, NativeFunction, NativeId};

/// Leave to load one native library, for [`ModelSource::with_libraries`](crate::ModelSource::with_libraries).
///
/// **Loading a library runs its code**, and a model that imports from it can call any of its functions
/// with any arguments. It is loaded when a model that names it is built, and is never unloaded.
///
/// As in UPPAAL, a function's result must depend only on its arguments, and on what `void` functions
/// were told earlier in the same transition. By default it is called by one thread at a time, and no
/// two transitions are interleaved.
#[derive(Clone, Debug)]
pub struct Library {
    path: PathBuf,
    is_pure: bool,
    linked: Arc<Mutex<Linked>>,
}

#[derive(Debug, Default)]
struct Linked {
    library: Option<SharedLibrary>,
    functions: HashMap<(String, CSignature), NativeId>,
}

/// Held through each call into a library that is not pure. A process has only one copy of a library's
/// data, however many models use it.
static CALL: Mutex<()> = Mutex::new(());
/// Held through each query on a model with such a library.
static QUERY: Mutex<()> = Mutex::new(());

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Waits until no other query uses a library that is not pure.
pub(super) fn take_turn() -> MutexGuard<'static, ()> {
    lock(&QUERY)
}

impl Library {
    /// The library at this path. A bare name that is no file here is left to the system to find.
    pub fn new(path: impl Into<PathBuf>) -> Self {
        Self { path: path.into(), is_pure: false, linked: Arc::default() }
    }

    /// The same library, with the promise that its functions keep no state and may run on many threads
    /// at once.
    #[must_use]
    pub fn pure(self) -> Self {
        Self { is_pure: true, ..Self::new(self.path) }
    }

    /// The path as it was given.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Whether it has been promised to be [`pure`](Self::pure).
    pub fn is_pure(&self) -> bool {
        self.is_pure
    }

    /// Whether a model in `folder` means this library. A path that leads to no file is taken to be
    /// that on the author's machine, and then the name of the file decides.
    pub(super) fn is_named(&self, written: &str, folder: &Path) -> bool {
        let spellings = [written.to_owned(), format!("{written}{}", std::env::consts::DLL_SUFFIX)];
        let places = spellings.iter().flat_map(|it| [folder.join(it), PathBuf::from(it)]);
        let files = Vec::from_iter(
            places.filter_map(|it| it.canonicalize().ok()).filter(|it| it.is_file()),
        );
        match files.is_empty() {
            true => spellings.iter().any(|it| {
                it.rsplit(['/', '\\']).next().map(AsRef::as_ref) == self.path.file_name()
            }),
            false => self.path.canonicalize().is_ok_and(|own| files.contains(&own)),
        }
    }

    fn link(&self, symbol: &str, signature: &CSignature) -> Result<NativeId, String> {
        let (mut linked, key) = (lock(&self.linked), (symbol.to_owned(), signature.clone()));
        if let Some(id) = linked.functions.get(&key) {
            return Ok(*id);
        }
        let loaded = linked.library.map_or_else(|| self.load(), Ok)?;
        let function = linked.library.insert(loaded).function(symbol, signature);
        let function = function.map_err(|why| format!("cannot import `{symbol}`: {why}"))?;
        let id = native::register(if self.is_pure { function } else { one_at_a_time(function) });
        Ok(*linked.functions.entry(key).or_insert(id))
    }

    fn load(&self) -> Result<SharedLibrary, String> {
        let path = self.path.canonicalize().unwrap_or_else(|_| self.path.clone());
        SharedLibrary::load(path.as_os_str())
            .map_err(|why| format!("cannot load {}: {why}", self.path.display()))
    }
}

fn one_at_a_time(function: NativeFunction) -> NativeFunction {
    Arc::new(move |values| {
        let _alone = lock(&CALL);
        function(values)
    })
}

/// The libraries that the model in a folder may use.
pub(super) struct Allowed<'a> {
    pub libraries: &'a [Library],
    pub folder: &'a Path,
}

impl Allowed<'_> {
    fn find(&self, written: &str) -> Option<&Library> {
        self.libraries.iter().find(|library| library.is_named(written, self.folder))
    }
}

impl Linker for Allowed<'_> {
    fn allows(&self, library: &str) -> bool {
        self.find(library).is_some()
    }

    fn link(
        &self,
        library: &str,
        symbol: &str,
        signature: &CSignature,
    ) -> Result<NativeId, String> {
        self.find(library)
            .ok_or_else(|| format!("`{library}` may not be loaded"))?
            .link(symbol, signature)
    }
}
