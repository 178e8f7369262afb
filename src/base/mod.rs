//! What every other module needs, and what knows nothing of models.
//!
//! - **Input.** [`read_text`] reads a file, [`Sources`] keeps the texts, and a [`Span`] points into
//!   one of them.
//! - **Errors.** Inside the crate a mistake is a [`Diagnostic`], which is small and holds only a
//!   span. Where it leaves the crate it is joined with its sources and becomes the one [`Error`].
//! - **Long work.** A caller watches and cancels through a [`Control`]. An engine makes a
//!   [`Watchdog`] from it, which also holds the limits on time and memory, and polls that.
//!   Its [`Fallback`] records why machine code could not be generated, for the answer to say.
//! - **Output.** A [`Folder`] writes files whole, and a [`Trace`] is a run as the user sees it.

mod control;
mod diagnostic;
mod encoding;
mod error;
mod fallback;
mod folder;
mod number;
mod source;
mod stack;
mod trace;
mod watchdog;

pub use control::{Control, Progress, WorkUnit};
pub use diagnostic::Diagnostic;
pub use encoding::{read_text, readings};
pub use error::{Error, ErrorKind, ErrorParts, Position};
pub use fallback::Fallback;
pub use folder::Folder;
pub use number::show_real;
pub use source::{FileId, Sources, Span, XmlElement, digest};
pub use stack::{deep_stack_pool, with_deep_stack};
pub use trace::{RunEvent, Trace, TraceEdge, TraceStep};
pub use watchdog::{Stop, Watchdog, default_memory_limit};
