//! Bytes on disk to text: the one place that reads an input file.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{
    Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252, WINDOWS_1253,
    WINDOWS_1254,
};

use super::{Diagnostic, ErrorKind};

const MAX_FILE_BYTES: u64 = 64 << 20;

/// Reads a file in any encoding that editors save, with every line ending turned into `\n`. Names and
/// operators are ASCII, so a wrong code page can only garble a comment.
pub fn read_text(path: &Path) -> Result<String, Diagnostic> {
    decode(&read_bytes(path)?, WINDOWS_1252).map_err(|why| unreadable(path, &why))
}

/// The texts that a file can be, the likeliest first. There are several if it is not in Unicode, since
/// nothing in it says which code page it has.
pub fn readings(path: &Path) -> Result<Vec<String>, Diagnostic> {
    let (bytes, mut detector) =
        (read_bytes(path)?, EncodingDetector::new(Iso2022JpDetection::Deny));
    detector.feed(&bytes, true);
    let mut texts = vec![decode(&bytes, WINDOWS_1252).map_err(|why| unreadable(path, &why))?];
    if str::from_utf8(&bytes).is_err() {
        let pages = [
            detector.guess(None, Utf8Detection::Deny),
            WINDOWS_1252,
            WINDOWS_1250,
            WINDOWS_1251,
            WINDOWS_1253,
            WINDOWS_1254,
        ];
        texts = pages.into_iter().flat_map(|page| decode(&bytes, page)).collect();
    }
    Ok(texts)
}

fn unreadable(path: &Path, why: &str) -> Diagnostic {
    Diagnostic::new(format!("cannot read {}: {why}", path.display())).of_kind(ErrorKind::Io)
}

fn read_bytes(path: &Path) -> Result<Vec<u8>, Diagnostic> {
    let refuse = |why: String| unreadable(path, &why);
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| refuse(error.to_string()))?;
    if bytes.len() as u64 > MAX_FILE_BYTES {
        return Err(refuse(format!("it is larger than the limit of {} MiB", MAX_FILE_BYTES >> 20)));
    }
    Ok(bytes)
}

/// `code_page` is taken for what is not Unicode.
fn decode(bytes: &[u8], code_page: &'static Encoding) -> Result<String, String> {
    let (encoding, mark) =
        Encoding::for_bom(bytes).unwrap_or_else(|| (guess_encoding(bytes, code_page), 0));
    let text = encoding
        .decode_without_bom_handling_and_without_replacement(&bytes[mark..])
        .ok_or_else(|| format!("it starts as {} and does not go on so", encoding.name()))?;
    if text.contains('\0') {
        return Err("it is not text in UTF-8, UTF-16 or Windows-1252".into());
    }
    // DOS editors end a file with Ctrl-Z.
    Ok(text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n"))
}

fn guess_encoding(bytes: &[u8], code_page: &'static Encoding) -> &'static Encoding {
    match bytes {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ if str::from_utf8(bytes).is_ok() => UTF_8,
        _ => code_page,
    }
}

#[cfg(test)]
mod tests {
    fn decode(bytes: &[u8]) -> Result<String, String> {
        super::decode(bytes, super::WINDOWS_1252)
    }

    #[test]
    fn every_encoding_gives_the_same_text() {
        let text = "// café\nint n;\n";
        let wide =
            |unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect::<Vec<_>>();
        let files = [
            b"\xEF\xBB\xBF// caf\xC3\xA9\r\nint n;\r\n".to_vec(),
            b"// caf\xE9\rint n;\r".to_vec(),
            [vec![0xFF, 0xFE], wide(u16::to_le_bytes)].concat(),
            [vec![0xFE, 0xFF], wide(u16::to_be_bytes)].concat(),
            wide(u16::to_le_bytes),
        ];
        for bytes in files {
            assert_eq!(decode(&bytes).as_deref(), Ok(text));
        }
    }

    #[test]
    fn a_binary_file_is_refused() {
        assert!(decode(b"\x7fELF\x02\x01\0\0").unwrap_err().contains("not text"));
    }
}
