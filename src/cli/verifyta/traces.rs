//! Where a trace goes, and in which form.

use std::path::{Path, PathBuf};

use hysmc::Folder;
use hysmc::verifyta::Reply;

use super::super::console::{print_error, print_line};
use super::super::failure::Failure;
use super::Flags;

pub fn show(flags: &Flags, number: usize, reply: &Reply) -> Result<(), Failure> {
    let Some((concrete, symbolic)) = reply.trace.as_ref().zip(reply.symbolic_trace.as_ref()) else {
        return Ok(());
    };
    let title = if reply.is_witness { "witness trace" } else { "counter example" };
    let write = |file: PathBuf, text: String| {
        Folder::write_file(&file, text.as_bytes())?;
        print_line(format_args!(" -- Writing {title} to {}", file.display()))
    };
    if let Some(prefix) = &flags.xml_trace {
        write(with_suffix(prefix, &format!("{number}.xml")), symbolic.to_xml())?;
    }
    match &flags.prefix {
        // PyUPPAAL gives such a prefix, and reads the file of exactly that name.
        Some(prefix) if prefix.to_string_lossy().ends_with("xtr") => {
            write(with_suffix(prefix, &format!("-{number}")), symbolic.to_xtr())
        }
        Some(prefix) => {
            Folder::write_file(
                with_suffix(prefix, &format!("-{number}.xtr")),
                symbolic.to_xtr().as_bytes(),
            )?;
            write(with_suffix(prefix, &format!("-{number}")), format!("{concrete}\n"))
        }
        None if flags.xml_trace.is_some() => Ok(()),
        // The scripts that ask for this form were written for UPPAAL 4, which has traces on stderr.
        None if flags.symbolic => {
            print_line(format_args!(" -- Showing {title}:")).map(|()| print_error(symbolic))
        }
        None => print_line(format_args!(" -- Showing {title}:\n{concrete}")),
    }
}

fn with_suffix(prefix: &Path, suffix: &str) -> PathBuf {
    let mut name = prefix.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}
