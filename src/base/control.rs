//! The caller's side of long work: watching its progress, and cancelling it.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// A handle on work that is under way. Clones share one cancellation, so a clone that is given to
/// another thread can cancel the work.
///
/// Cancelled work returns what it knows so far, marked as partial. If it knows nothing yet, it
/// returns an error of the kind [`Cancelled`](super::ErrorKind::Cancelled).
///
/// ```
/// use hysmc::{Control, Model, Settings};
///
/// let model = Model::from_text("lamp.xta", "
///     process Lamp() { state On { ; 0.5 }, Broken; init On; trans On -> Broken { }; }
///     system Lamp;
/// ")?;
/// let mut settings = Settings::default();
/// settings.runs = Some(u64::MAX);
///
/// let canceller = Control::new();
/// let control = canceller.clone().on_progress(move |progress| {
///     if progress.done >= 1000 {
///         canceller.cancel();
///     }
/// });
/// let answer = model.query("Pr[<=2](<> Lamp.Broken)")?.check(&settings, &control)?;
/// assert!(answer.partial && answer.runs >= 1000);
/// # Ok::<(), hysmc::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Control {
    is_cancelled: Arc<AtomicBool>,
    observer: Option<Arc<dyn Fn(Progress) + Send + Sync>>,
}

impl Control {
    /// A handle that has no observer and has not been cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Has `observer` called several times a second while work goes on, in place of any earlier
    /// observer. The calls may come from any thread.
    #[must_use]
    pub fn on_progress(self, observer: impl Fn(Progress) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..self }
    }

    /// Asks all work under this handle and its clones to stop. It cannot be undone.
    pub fn cancel(&self) {
        self.is_cancelled.store(true, Ordering::Relaxed);
    }

    /// Whether this handle or a clone of it has been cancelled.
    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }

    /// The cancellation as a bare flag, which the loop of a run can afford to read.
    pub(crate) fn flag(&self) -> &AtomicBool {
        &self.is_cancelled
    }

    pub(crate) fn report(&self, progress: Progress) {
        if let Some(observer) = &self.observer {
            observer(progress);
        }
    }
}

impl fmt::Debug for Control {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Control").field("is_cancelled", &self.is_cancelled).finish_non_exhaustive()
    }
}

/// How far some work has come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// What is being counted.
    pub unit: WorkUnit,
    /// How many are done.
    pub done: u64,
    /// A forecast of how many are needed, where one can be made.
    pub expected: Option<u64>,
}

/// What [`Progress`] counts. It displays as a plural noun.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WorkUnit {
    /// The runs of a statistical query.
    Runs,
    /// The independent estimates of a method for rare events or for the long run, each from many runs.
    Replications,
    /// The symbolic states that an exhaustive query has explored.
    States,
    /// The steps of a safety analysis.
    Steps,
    /// The queries of a sweep or a study.
    Queries,
}

impl fmt::Display for WorkUnit {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_lowercase())
    }
}
