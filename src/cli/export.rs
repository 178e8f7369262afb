//! `hysmc export`.

use std::path::PathBuf;

use clap::Args;
use hysmc::{Folder, MethodChoice, ModelSource, Settings};

use super::Status;
use super::arguments::{assignment, size};
use super::console::{self, print_line};
use super::failure::Failure;

#[derive(Args)]
pub struct Export {
    /// The model
    model: PathBuf,
    /// The query, which becomes the property of the file
    #[arg(short, long)]
    query: String,
    /// Replace a global constant; may be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Write MODEL-chain.jani into this folder, in place of printing it
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The memory that it may use, such as 500M or 8G [default: half of what is free]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    max_memory: Option<u64>,
}

pub fn run(arguments: &Export) -> Result<Status, Failure> {
    let model = ModelSource::open(&arguments.model)?.with_constants(&arguments.set)?.build()?;
    let mut settings = Settings::default();
    (settings.method, settings.max_memory) = (MethodChoice::Exact, arguments.max_memory);
    let text = model.query(&arguments.query)?.to_jani(&settings, &console::catch_interrupts())?;
    match &arguments.out {
        Some(folder) => {
            let stem = arguments.model.file_stem().unwrap_or_default().to_string_lossy();
            Folder::create(folder)?.write(&format!("{stem}-chain.jani"), text.as_bytes())?
        }
        None => print_line(text)?,
    }
    Ok(Status::Answered)
}
